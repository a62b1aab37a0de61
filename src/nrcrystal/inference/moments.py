"""One pass over a movie: how well some coefficients explain its steps.

The *residual* of a step is the step, less the mean of the forces at its two ends. For the right
force it is noise, which knows nothing of where the step began. So each *moment*, the sum of the
residuals times a feature at the start, should be zero. Each frame has its mean taken off, so the
drift of a stage plays no part. A mixture has one pass for each kind of receiver.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.inference.basis import SPLINES, Basis
from nrcrystal.inference.harmonics import harmonics, to_features
from nrcrystal.inference.movie import Movie, Shot
from nrcrystal.jit import kernel

LAGS = 6
_BLOCK = 4  # frames, after which moments count as independent


class Receiver(NamedTuple):
    kind: int
    bases: list[Basis]  # for each kind of source


class _Step(NamedTuple):
    """From one frame to the next."""

    shot: Shot
    used: IntArray  # the receivers that have a step
    here: FloatArray  # the harmonics of all particles of this frame,
    ahead: FloatArray  # and of the next

    def centred(self) -> FloatArray:
        """Return the harmonics of the used particles at the start, less their mean."""
        start = self.here[self.used]
        start -= np.ones(len(start), np.float32) @ start / max(len(start), 1)
        return start


def _steps(movie: Movie, receiver: Receiver) -> Iterator[_Step]:
    ahead = harmonics(movie.shots[0], *receiver)
    for shot, following in itertools.pairwise(movie.shots):
        here = ahead
        ahead = harmonics(following, *receiver)
        yield _Step(shot, shot.used_of(receiver.kind), here, ahead)


def _as_columns(values: ComplexArray) -> FloatArray:
    """Return the real and the imaginary parts as (N, 2), in the precision of the harmonics."""
    return values.astype(np.complex64).view(np.float32).reshape(-1, 2)


def _as_complex(columns: FloatArray) -> ComplexArray:
    return columns.astype(float).view(complex)[:, 0]


class Regression(NamedTuple):
    """The moments are `at_zero` − `slopes` · c."""

    at_zero: ComplexArray  # (sources × SIZE,)
    slopes: ComplexArray  # a square of that side


def regression(movie: Movie, receiver: Receiver) -> Regression:
    features = to_features(len(receiver.bases))
    at_zero = np.zeros(len(features), complex)
    slopes = np.zeros((len(features), len(features)))
    for step in _steps(movie, receiver):
        start = step.centred()
        both_ends = step.ahead[step.shot.onward[step.used]]
        both_ends += start  # a mean that is left out here has no moment
        at_zero += _as_complex(start.T @ _as_columns(step.shot.steps[step.used]))
        slopes += start.T @ both_ends
    adjoint = features.conj().T
    return Regression(adjoint @ at_zero, adjoint @ slopes @ features / 2)


class Residuals(NamedTuple):
    moments: ComplexArray  # (sources × SIZE,), per step
    covariances: FloatArray  # (LAGS,): of one axis of a particle's residual, with its later ones
    scatter: ComplexArray  # the covariance of the summed moments' real parts


def residuals(
    movie: Movie, receiver: Receiver, coefficients: ComplexArray, scatter: bool
) -> Residuals:
    """The `scatter` takes longer, and is zero unless it is asked for.

    A twin knows its own noise, whose share of the moments is zero on average. It is taken off, so
    that a short twin is as good as a long one.
    """
    features = to_features(len(receiver.bases))
    weights = _as_columns(features @ coefficients)
    gram = np.zeros((len(features), len(features)))
    products = np.zeros(LAGS)
    counts = np.zeros(LAGS)
    earlier = np.full((len(movie.shots[0].positions), LAGS), np.nan, complex)
    of_frames = []
    for step in _steps(movie, receiver):
        shot, used = step.shot, step.used
        onward = shot.onward[used]
        forces = (step.here @ weights)[used] + (step.ahead @ weights)[onward]
        left = shot.steps[used] - _as_complex(forces) / 2
        if len(used) > 1:
            left = (left - left.mean()) * np.sqrt(len(used) / (len(used) - 1))
        later = np.full((len(step.ahead), LAGS), np.nan, complex)
        _correlate(left, used, onward, earlier, later, products, counts)
        earlier = later
        of_frames.append(_moments(step, left if shot.kicks is None else left - shot.kicks[used]))
        if scatter:
            weighted = step.centred()
            weighted *= np.abs(left).astype(np.float32)[:, None]
            gram += weighted.T @ weighted
    moments = np.array(of_frames) @ features.conj()
    covariance: ComplexArray = features.conj().T @ gram @ features / 2
    if scatter:
        covariance = _with_correlations(covariance, moments)
    return Residuals(moments.sum(axis=0) / counts[0], products / np.maximum(counts, 1), covariance)


def _moments(step: _Step, left: ComplexArray) -> ComplexArray:
    """Return the sums of the centred harmonics times these residuals of the used particles.

    It comes to the same, and is quicker, to take the mean off the residuals.
    """
    of_all = np.zeros(len(step.here), complex)
    if len(left):
        of_all[step.used] = left - left.mean()
    return _as_complex(step.here.T @ _as_columns(of_all))


@kernel
def _correlate(
    left: ComplexArray,
    used: IntArray,
    onward: IntArray,
    earlier: ComplexArray,
    later: ComplexArray,
    products: FloatArray,
    counts: FloatArray,
) -> None:
    """Add the products of each residual with the particle's `earlier` ones, and count them.

    `earlier` is (N, LAGS), with NaN where a particle had no step. `later` is filled with the same
    for the next frame.
    """
    for k, particle in enumerate(used):
        earlier[particle, 0] = left[k]
        for lag in range(LAGS):
            past = earlier[particle, lag]
            if not np.isnan(past.real):
                products[lag] += (past.real * left[k].real + past.imag * left[k].imag) / 2
                counts[lag] += 1
            if lag + 1 < LAGS:
                later[onward[k], lag + 1] = past


def _with_correlations(gram: ComplexArray, moments: ComplexArray) -> ComplexArray:
    """`gram` takes all residuals to be independent, but neighbours share their errors a little.

    So each order is scaled to the scatter that its `moments` (frames, …) show over time.
    """
    size = _BLOCK if len(moments) >= 10 * _BLOCK else 1
    blocks = np.add.reduceat(moments - moments.mean(axis=0), np.arange(0, len(moments), size))
    factors = []
    for order in range(len(gram) // SPLINES):
        own = slice(order * SPLINES, (order + 1) * SPLINES)
        inverse = np.linalg.pinv(gram[own, own], 1e-6, hermitian=True)
        seen = np.einsum("bi,ij,bj", blocks[:, own].conj(), inverse, blocks[:, own]).real / 2
        rank = np.trace(inverse @ gram[own, own]).real
        factors.append(seen / rank * len(blocks) / (len(blocks) - 1) if rank > 0.5 else 1.0)
    sizes = np.sqrt(np.repeat(factors, SPLINES))
    return np.asarray(gram * np.outer(sizes, sizes))
