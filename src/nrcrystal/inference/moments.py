"""One pass over a movie: how well some coefficients explain its steps.

The *residual* of a step is the step, less the mean of the forces at its two ends. For the right
force it is noise, which knows nothing of where the step began. So each *moment*, the sum of the
residuals times a feature at the start, should be zero. Each frame has its mean taken off, so the
drift of a stage plays no part. A mixture has one pass for each kind of receiver.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.inference.basis import SIZE, SPLINES, Basis, features
from nrcrystal.inference.movie import Movie, Shot

LAGS = 6
_BLOCK = 4  # frames, after which moments count as independent


class Receiver(NamedTuple):
    kind: int
    bases: list[Basis]  # for each kind of source


class _Step(NamedTuple):
    """Of the particles that are used in one frame."""

    shot: Shot
    used: IntArray
    start: ComplexArray  # (particles, sources × SIZE): their features,
    mean: ComplexArray  # and the mean of those at both ends


def _steps(movie: Movie, receiver: Receiver) -> Iterator[_Step]:
    ahead = features(movie.shots[0], *receiver)
    for shot, following in zip(movie.shots, movie.shots[1:], strict=False):
        here, ahead, used = ahead, features(following, *receiver), shot.used_of(receiver.kind)
        start = here[used]
        mean = (start + ahead[shot.onward[used]]) * 0.5
        if len(used):
            start -= start.mean(axis=0)
        yield _Step(shot, used, start, mean)


class Regression(NamedTuple):
    """The moments are `at_zero` − `slopes` · c."""

    at_zero: ComplexArray  # (sources × SIZE,)
    slopes: ComplexArray  # a square of that side


def regression(movie: Movie, receiver: Receiver) -> Regression:
    size = len(receiver.bases) * SIZE
    at_zero, slopes = np.zeros(size, complex), np.zeros((size, size), complex)
    for shot, used, start, mean in _steps(movie, receiver):
        tested = start.conj().T
        at_zero += tested @ shot.steps[used].astype(np.complex64)
        slopes += tested @ mean
    return Regression(at_zero, slopes)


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
    flat, gram = coefficients.astype(np.complex64), np.zeros((len(coefficients),) * 2, complex)
    each, products, counts = [], np.zeros(LAGS), np.zeros(LAGS)
    earlier = np.full((LAGS, len(movie.shots[0].positions)), np.nan, complex)
    for index, (shot, used, start, mean) in enumerate(_steps(movie, receiver)):
        left = shot.steps[used] - mean @ flat
        if len(used) > 1:
            left = (left - left.mean()) * np.sqrt(len(used) / (len(used) - 1))
        earlier[0, used] = left
        lagged = (earlier[:, used].conj() * left).real / 2
        products, counts = (
            products + np.nansum(lagged, axis=1),
            counts + np.isfinite(lagged).sum(axis=1),
        )
        later = np.full((LAGS, len(movie.shots[index + 1].positions)), np.nan, complex)
        later[1:, shot.onward[used]], earlier = earlier[:-1, used], later
        unexplained = left if shot.kicks is None else left - shot.kicks[used]
        each.append((unexplained.conj().astype(np.complex64) @ start).conj())
        if scatter:
            weighted = start * np.abs(left).astype(np.float32)[:, None]
            gram += weighted.conj().T @ weighted / 2
    if scatter:
        gram = _with_correlations(gram, np.array(each, complex))
    return Residuals(
        np.sum(each, axis=0, dtype=complex) / counts[0], products / np.maximum(counts, 1), gram
    )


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
