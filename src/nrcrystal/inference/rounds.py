"""The rounds in which a twin corrects the regression.

Each round films a twin of the estimate, and takes one step of Newton's method from the twin's
moments towards the data's. Short *rough* rounds bring the estimate near. The *fine* ones after them
are averaged.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.inference import estimate
from nrcrystal.inference.basis import Basis
from nrcrystal.inference.estimate import SIGNIFICANT, Likelihood
from nrcrystal.inference.felt import Felt, Noise
from nrcrystal.inference.forces import force_of, rms
from nrcrystal.inference.moments import regression, residuals
from nrcrystal.inference.movie import Movie
from nrcrystal.inference.parts import CENTRAL, ROWS, Part, Row, central_of, flattened
from nrcrystal.inference.twin import Twin

# The length of each twin, as a share of the data's.
_ROUGH, _FINE = (0.1, 0.1, 0.15, 0.15, 0.2, 0.3), (0.5, 0.5, 0.5)
WORK = 1 + sum(_ROUGH + _FINE)
_LEAST_STEPS = 150_000  # that the data counts as, so that a short movie gets a longer twin
_OF_TWIN = 1.5  # the variance of the moments, with that of the twins, over that of the data alone
_OF_ROUGH = 3  # and so much more for a short twin
_OF_LOSS = 30  # and more for each share of missed particles, whose bias the twins must cancel
_MOST_CHANGE = 0.4  # of the repulsion, from one twin to the next


class Estimate(NamedTuple):
    parts: list[Part]
    chances: dict[Row, float]  # of each row, that it would arise by chance
    likelihood: Likelihood


class Settled(NamedTuple):
    """What the rounds end with."""

    estimate: Estimate
    noise: Noise
    film: Movie  # of the last twin
    memories: FloatArray  # (2, lags): the residuals' correlations in time, of data and twin
    at_rest: bool  # whether the last round has changed the estimate by less than its error


class Estimator:
    """The regression on the data, which every round shares. `distances` sample its pairs."""

    def __init__(self, movie: Movie, basis: Basis, distances: FloatArray) -> None:
        self._basis, self._steps = basis, movie.steps
        splines = basis.values(distances[:: len(distances) // 200_000 + 1])
        self.weights = splines.T @ splines / len(splines)
        neighbours = math.pi * basis.cutoff**2 * movie.density
        self._usual = float(np.quantile(distances, min(2 / neighbours, 0.5)))  # to the second one
        at_zero, self._slopes = regression(movie, basis)
        # For a first guess, the steps count as pure noise, and the slopes stand in for the scatter.
        variances = [shot.steps[shot.used].var() for shot in movie.shots if len(shot.used)]
        values, axes = np.linalg.eigh((self._slopes + self._slopes.conj().T) / 2)
        guessed = np.mean(variances) / 2 * (axes * np.abs(values)) @ axes.conj().T
        self._first = self._fit(Likelihood(at_zero, self._slopes, guessed)).parts
        self._reference = flattened(self._first)
        self._data = residuals(movie, basis, self._reference, scatter=True)
        self._scatter = _OF_TWIN * (1 + _OF_LOSS * movie.loss) * self._data.scatter

    def settle(self, twin: Twin, advance: Callable[[float], object]) -> Settled:
        """`advance` is told how much of the `WORK` each round has done."""
        basis, data, parts = self._basis, self._data, self._first
        noise = _noise(data.covariances)
        targets, noises, memories = list[ComplexArray](), list[FloatArray](), list[FloatArray]()
        for index, share in enumerate(_ROUGH + _FINE):
            noise = np.maximum(noise, [1e-3 * data.covariances[0], 0])
            steps = share * max(self._steps, _LEAST_STEPS)
            film = twin.film(force_of(parts, basis, self.weights), Noise(*noise), steps)
            own = residuals(film, basis, self._reference, scatter=False)
            if index <= len(_ROUGH):  # it is not averaged with any round before it
                targets, noises, memories = [], [], []
                felt = Felt.under(central_of(parts).values, basis, Noise(*noise), self._usual)
            missing = self._steps * (data.moments - own.moments)
            targets.append(self._slopes @ felt(flattened(parts)) + missing)
            noises.append(noise + _noise(data.covariances - own.covariances))
            memories.append(own.covariances / own.covariances[0])
            scatter = self._scatter * (_OF_ROUGH if index < len(_ROUGH) else 1)
            found = self._fit(Likelihood(np.mean(targets, axis=0), self._slopes, scatter, felt))
            at_rest = self._is_at_rest(central_of(parts), central_of(found.parts))
            parts = self._restrained(found.parts, central_of(parts), noise[0])
            noise = np.mean(noises, axis=0)
            advance(share)
        both = np.array([data.covariances / data.covariances[0], np.mean(memories, axis=0)])
        return Settled(found, Noise(*np.maximum(noise, 0).tolist()), film, both, at_rest)

    def _fit(self, likelihood: Likelihood) -> Estimate:
        chances = estimate.p_values(likelihood)
        rows = [row for row in ROWS if row == CENTRAL or chances[row] < SIGNIFICANT]
        parts = estimate.fitted(likelihood, rows, self._basis, self.weights)
        return Estimate(parts, chances, likelihood)

    def _restrained(self, parts: list[Part], before: Part, temperature: float) -> list[Part]:
        """The central force moves only a part of the way, if the whole way is long.

        Newton's method overshoots on a steep core, and a twin whose core gives way is useless.
        """
        splines = self._basis.values(np.linspace(self._basis.shortest, self._basis.cutoff, 300))
        change = central_of(parts).values - before.values
        allowed = _MOST_CHANGE * np.abs(splines @ before.values) + 0.1 * math.sqrt(temperature)
        values = before.values + change / max(np.max(np.abs(splines @ change) / allowed), 1)
        return [part._replace(values=values) if part.row == CENTRAL else part for part in parts]

    def _is_at_rest(self, before: Part, after: Part) -> bool:
        size, error = rms(after, self.weights)
        change, _ = rms(after._replace(values=after.values - before.values), self.weights)
        return change <= 2 * error + 0.01 * size


def _noise(covariances: FloatArray) -> FloatArray:
    """kT and a position's variance, if residuals were Brownian steps between blurred ends."""
    return np.array([covariances[0] / 2 + covariances[1], -covariances[1]])
