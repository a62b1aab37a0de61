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
from nrcrystal.inference.basis import Pairings
from nrcrystal.inference.estimate import SIGNIFICANT, Likelihood, Moments
from nrcrystal.inference.felt import Felt, Noise, Response
from nrcrystal.inference.forces import force_of, rms
from nrcrystal.inference.moments import Receiver, Residuals, regression, residuals
from nrcrystal.inference.movie import Movie
from nrcrystal.inference.parts import Part, Row, fitted_rows, flattened, reciprocal_parts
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
    noises: list[Noise]  # of each species
    film: Movie  # of the last twin
    memories: FloatArray  # (2, lags): the residuals' correlations in time, of data and twin
    at_rest: bool  # whether the last round has changed the estimate by less than its error


class Estimator:
    """The regression on the data, which every round shares.

    Its arrays have a first axis for the kind of receiver. The first species has a mobility of 1.
    """

    def __init__(self, movie: Movie, pairings: Pairings) -> None:
        self._pairings, self._kinds, self._names = pairings, movie.kinds, movie.names
        self._receivers = [
            Receiver(a, [pairings[a, b].basis for b in movie.kinds]) for a in movie.kinds
        ]
        self._steps = np.array([movie.steps_of(kind) for kind in movie.kinds])
        at_zero, self._slopes = zip(*(regression(movie, r) for r in self._receivers), strict=True)
        # For a first guess, the steps count as pure noise, and the slopes stand in for the scatter.
        variances = np.array([_variance_of_steps(movie, kind) for kind in movie.kinds])
        guessed = np.array(
            [v / 2 * _positive(s) for v, s in zip(variances, self._slopes, strict=True)]
        )
        response = Response({}, variances / variances[0])
        self._first = self._fit(np.array(at_zero), guessed, response).parts
        self._reference = self._shown(self._first, response)
        self._data = self._residuals(movie, scatter=True)
        self._scatter = _OF_TWIN * (1 + _OF_LOSS * movie.loss) * self._data.scatter

    def settle(self, twin: Twin, advance: Callable[[float], object]) -> Settled:
        """`advance` is told how much of the `WORK` each round has done."""
        data, parts = self._data, self._first
        noise, least = _noise(data.covariances), np.outer(data.covariances[:, 0], [1e-3, 0])
        targets, noises, memories = list[ComplexArray](), list[FloatArray](), list[FloatArray]()
        for index, share in enumerate(_ROUGH + _FINE):
            noise = np.maximum(noise, least)
            force, steps = force_of(parts, self._pairings, self._names), self._steps.sum()
            film = twin.film(force, _each(noise), share * max(steps, _LEAST_STEPS))
            own = self._residuals(film, scatter=False)
            if index <= len(_ROUGH):  # it is not averaged with any round before it
                targets, noises, memories = [], [], []
                response = self._response(parts, noise)
            missing = self._steps[:, None] * (data.moments - own.moments)
            targets.append(
                np.einsum("aij,aj->ai", self._slopes, self._shown(parts, response)) + missing
            )
            noises.append(noise + _noise(data.covariances - own.covariances))
            memories.append(self._memory(own))
            scatter = self._scatter * (_OF_ROUGH if index < len(_ROUGH) else 1)
            found = self._fit(np.mean(targets, axis=0), scatter, response)
            before = reciprocal_parts(parts)
            at_rest = all(
                self._is_at_rest(before[pair], part)
                for pair, part in reciprocal_parts(found.parts).items()
            )
            parts = [
                self._restrained(part, before[part.row.pair], noise[0, 0])
                if part.row.reciprocal
                else part
                for part in found.parts
            ]
            noise = np.mean(noises, axis=0)
            advance(share)
        both = np.array([self._memory(data), np.mean(memories, axis=0)])
        return Settled(found, _each(np.maximum(noise, least)), film, both, at_rest)

    def _residuals(self, movie: Movie, scatter: bool) -> Residuals:
        each = (residuals(movie, r, self._reference[r.kind], scatter) for r in self._receivers)
        return Residuals(*map(np.array, zip(*each, strict=True)))

    def _memory(self, found: Residuals) -> FloatArray:
        return np.asarray(np.average(found.covariances / found.covariances[:, :1], 0, self._steps))

    def _shown(self, parts: list[Part], response: Response) -> ComplexArray:
        return response(flattened(parts, self._kinds)[..., None])[..., 0]

    def _response(self, parts: list[Part], noise: FloatArray) -> Response:
        mobilities, felt = noise[:, 0] / noise[0, 0], {}
        for pair, part in reciprocal_parts(parts).items():
            mean, mobility = Noise(*noise[list(pair)].mean(axis=0)), mobilities[list(pair)].mean()
            felt[pair] = Felt.under(part.values, self._pairings[pair], mean, mobility)
        return Response(felt, mobilities)

    def _fit(self, at_zero: ComplexArray, scatter: ComplexArray, response: Response) -> Estimate:
        likelihood = Likelihood(list(map(Moments, at_zero, self._slopes, scatter)), response)
        chances = estimate.p_values(likelihood, rows := fitted_rows(self._kinds))
        kept = [row for row in rows if row.reciprocal or chances[row] < SIGNIFICANT]
        return Estimate(estimate.fitted(likelihood, kept, self._pairings), chances, likelihood)

    def _restrained(self, part: Part, before: Part, temperature: float) -> Part:
        """A reciprocal force moves only a part of the way, if the whole way is long.

        Newton's method overshoots on a steep core, and a twin whose core gives way is useless.
        """
        basis, change = self._pairings[part.row.pair].basis, part.values - before.values
        splines = basis.values(np.linspace(basis.shortest, basis.cutoff, 300))
        allowed = _MOST_CHANGE * np.abs(splines @ before.values) + 0.1 * math.sqrt(temperature)
        overshoot = max(np.max(np.abs(splines @ change) / allowed), 1)
        return part._replace(values=before.values + change / overshoot)

    def _is_at_rest(self, before: Part, after: Part) -> bool:
        size, error = rms(after, weights := self._pairings[after.row.pair].weights)
        change, _ = rms(after._replace(values=after.values - before.values), weights)
        return change <= 2 * error + 0.01 * size


def _variance_of_steps(movie: Movie, kind: int) -> float:
    each = (shot.steps[shot.used_of(kind)] for shot in movie.shots)
    return float(np.mean([steps.var() for steps in each if len(steps)]))


def _positive(matrix: ComplexArray) -> ComplexArray:
    """Its Hermitian part, with each eigenvalue made positive."""
    values, axes = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    return np.asarray((axes * np.abs(values)) @ axes.conj().T)


def _noise(covariances: FloatArray) -> FloatArray:
    """(kinds, 2): kT and a position's variance, for Brownian steps between blurred ends."""
    return np.column_stack([covariances[:, 0] / 2 + covariances[:, 1], -covariances[:, 1]])


def _each(noise: FloatArray) -> list[Noise]:
    return [Noise(*row) for row in noise.tolist()]
