"""The rounds in which a twin corrects the regression.

Each round films a twin of the estimate, and takes one step of Newton's method from the twin's
moments towards the data's. Short *rough* rounds bring the estimate near, and end once it has come
to rest. The *fine* ones after them are averaged.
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
_RESTFUL = 2  # rough rounds in a row that leave the estimate at rest, after which no more are made
# The frames that pass before a twin is filmed: under a new force, and under nearly the last one.
_SETTLING, _RESETTLING = 40, 10
_LEAST_STEPS = 150_000  # that the data counts as, so that a short movie gets a longer twin
_OF_TWIN = 1.5  # the variance of the moments, with that of the twins, over that of the data alone
_OF_ROUGH = 3  # and so much more for a short twin
_OF_LOSS = 30  # and more for each share of missed particles, whose bias the twins must cancel
_MOST_CHANGE = 0.4  # of the repulsion, from one twin to the next


class Estimate(NamedTuple):
    parts: list[Part]
    chances: dict[Row, float]  # of each row, that it would arise by chance
    likelihood: Likelihood


class Guess(NamedTuple):
    """What the next twin is simulated with."""

    parts: list[Part]
    noise: FloatArray  # (species, 2): kT, and the variance of a position
    at_rest: bool  # whether the last round has changed the force by less than its error
    is_steep: bool  # whether any round so far had to be restrained


class Round(NamedTuple):
    """What the film of one twin says about the data. Each array has a row for each species."""

    target: ComplexArray  # the moments at zero force that the data would have without any bias
    noise: FloatArray  # kT, and the variance of a position
    memory: FloatArray  # (lags,): the correlations in time of the twin's residuals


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
        self._least_noise = np.outer(self._data.covariances[:, 0], [1e-3, 0])

    def settle(self, twin: Twin, advance: Callable[[float], object]) -> Settled:
        """`advance` is told how much of the `WORK` each round has done."""
        guess = self._approach(twin, advance)
        response = self._response(guess.parts, guess.noise)
        rounds = []
        for share in _FINE:
            last, film = self._round(twin, guess, response, share)
            rounds.append(last)
            found, guess = self._improved(guess, rounds, response, self._scatter)
            advance(share)
        of_twins = np.mean([each.memory for each in rounds], axis=0)
        memories = np.array([self._memory(self._data), of_twins])
        return Settled(found, _each(guess.noise), film, memories, guess.at_rest)

    def _approach(self, twin: Twin, advance: Callable[[float], object]) -> Guess:
        """Make rough rounds, until some in a row have left the estimate at rest.

        Those are averaged, since Newton's method swings a little to either side of its goal. A
        steep force gets all its rounds: its core goes on creeping when the rest has settled.
        """
        noise = np.maximum(_noise(self._data.covariances), self._least_noise)
        guess = Guess(self._first, noise, at_rest=False, is_steep=False)
        restful: list[Round] = []
        for share in _ROUGH:
            if len(restful) < _RESTFUL:
                if not restful:
                    response = self._response(guess.parts, guess.noise)
                last, _ = self._round(twin, guess, response, share)
                rounds = [*restful, last]
                _, guess = self._improved(guess, rounds, response, _OF_ROUGH * self._scatter)
                restful = rounds if guess.at_rest and not guess.is_steep else []
            advance(share)
        return guess

    def _round(
        self, twin: Twin, guess: Guess, response: Response, share: float
    ) -> tuple[Round, Movie]:
        """Film a twin for a `share` of the data's length. Return what it says, and its film."""
        film = twin.film(
            force_of(guess.parts, self._pairings, self._names),
            _each(guess.noise),
            steps=share * max(self._steps.sum(), _LEAST_STEPS),
            settling=_RESETTLING if guess.at_rest else _SETTLING,
        )
        own = self._residuals(film, scatter=False)
        expected = np.einsum("aij,aj->ai", self._slopes, self._shown(guess.parts, response))
        missing = self._steps[:, None] * (self._data.moments - own.moments)
        noise = guess.noise + _noise(self._data.covariances - own.covariances)
        return Round(expected + missing, noise, self._memory(own)), film

    def _improved(
        self, guess: Guess, rounds: list[Round], response: Response, scatter: ComplexArray
    ) -> tuple[Estimate, Guess]:
        """Return the estimate from the mean of these rounds, and the guess for the next twin."""
        found = self._fit(np.mean([each.target for each in rounds], axis=0), scatter, response)
        noise = np.maximum(np.mean([each.noise for each in rounds], axis=0), self._least_noise)
        before = reciprocal_parts(guess.parts)
        at_rest = all(
            self._is_at_rest(before[pair], part)
            for pair, part in reciprocal_parts(found.parts).items()
        )
        parts = [
            self._restrained(part, before[part.row.pair], guess.noise[0, 0])
            if part.row.reciprocal
            else part
            for part in found.parts
        ]
        is_restrained = any(
            not np.array_equal(part.values, wanted.values)
            for part, wanted in zip(parts, found.parts, strict=True)
        )
        return found, Guess(parts, noise, at_rest, is_steep=guess.is_steep or is_restrained)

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
        overshoot = np.max(np.abs(splines @ change) / allowed)
        if overshoot <= 1:
            return part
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
