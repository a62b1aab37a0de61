"""From moments to coefficients: which orders are there, and what smooth shape each has.

The moments give a Gaussian likelihood for the coefficients. Each part gets a Gaussian prior: a
smooth curve under a decaying envelope. Its size, decay and smoothness are those that make the data
most likely.
"""

import cmath
import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.inference.basis import ORDERS, SPLINES, Basis, Pairings
from nrcrystal.inference.felt import Response
from nrcrystal.inference.parts import Part, Row

SIGNIFICANT = 1e-4  # the chance that a row which is not there is taken for real
_BROAD = 3.0  # spacings a frame: a force far beyond any that a movie can follow
_POWERS, _GAUSSIANS, _LENGTHS = (0, 1.5, 3, 4.5, 7, 10, 14), (0, 0.2, 0.5), (0.2, 0.4, 0.8)
_SIZES = np.geomspace(1e-5, 1e3, 65)
_ROUGH = 0.02  # the share of a prior that is not smooth at all
_TURN = 0.3  # radians, by which a phase that has been fitted may yet be off


class Moments(NamedTuple):
    """Those of one kind of receiver are `at_zero` − `slopes` · response(c), with this `scatter`."""

    at_zero: ComplexArray
    slopes: ComplexArray
    scatter: ComplexArray


class Likelihood:
    def __init__(self, moments: list[Moments], response: Response) -> None:
        self._response, self._precisions, self._scores = response, [], []
        for at_zero, slopes, scatter in moments:
            own = np.diag(scatter).real
            steadied = scatter + np.diag(1e-5 * own + 1e-10 * own.mean())
            weighted = np.linalg.solve(steadied, slopes).conj().T
            self._precisions.append(weighted @ slopes)
            self._scores.append(weighted @ at_zero)

    def of(self, directions: list[tuple[Row, complex]]) -> tuple[FloatArray, FloatArray]:
        """Λ and η, where the logarithm of the likelihood is η · θ − θ Λ θ / 2 for these parts."""
        kinds, size = len(self._scores), len(directions) * SPLINES
        design = np.zeros((kinds, kinds, len(ORDERS), SPLINES, size), complex)
        precision, score = np.zeros((size, size)), np.zeros(size)
        for index, (row, phase) in enumerate(directions):
            (a, b), order, own = row.pair, ORDERS.index(row.n), _block(index)
            design[a, b, order, :, own] += phase * np.eye(SPLINES)
            design[b, a, order, :, own] += row.back * phase * np.eye(SPLINES)
            if row.reciprocal:
                tie = self._response.of(row.pair).core
                precision[own, own] = np.outer(tie, tie)
        for receiver, shown in enumerate(self._response(design)):
            felt = np.flatnonzero(shown.any(axis=0))
            adjoint = shown[:, felt].conj().T
            precision[np.ix_(felt, felt)] += (
                adjoint @ self._precisions[receiver] @ shown[:, felt]
            ).real
            score[felt] += (adjoint @ self._scores[receiver]).real
        return precision, score


def _directions(rows: list[Row]) -> list[tuple[Row, complex]]:
    return [(row, phase) for row in rows for phase in row.phases]


def _block(index: int) -> slice:
    return slice(index * SPLINES, (index + 1) * SPLINES)


def _posterior(precision: FloatArray, priors: list[FloatArray]) -> FloatArray:
    """Its covariance. The mean is that times η."""
    prior = linalg.block_diag(*priors)
    return np.asarray(np.linalg.solve(np.eye(len(prior)) + prior @ precision, prior))


def p_values(likelihood: Likelihood, rows: list[Row]) -> dict[Row, float]:
    """For each row, the chance of so large an estimate if it were not there.

    The least likely row is dropped and the rest are tested again, until all that are left are
    significant. The reciprocal rows always stay.
    """
    directions, chances = _directions(rows), {}
    precision, score = likelihood.of(directions)
    covariance = np.linalg.inv(precision + np.eye(len(score)) / _BROAD**2)
    owners, left = np.repeat([rows.index(row) for row, _ in directions], SPLINES), list(rows)
    while True:
        mean = covariance @ score
        for row in left:
            own = owners == rows.index(row)
            spread = covariance[np.ix_(own, own)]
            determined = max(own.sum() - np.trace(spread) / _BROAD**2, 1)
            chances[row] = float(
                stats.chi2.sf(mean[own] @ np.linalg.solve(spread, mean[own]), determined)
            )
        doubtful = [row for row in left if not row.reciprocal and chances[row] > SIGNIFICANT]
        if not doubtful:
            return chances
        left.remove(worst := max(doubtful, key=lambda row: (chances[row], abs(row.n))))
        kept = owners != rows.index(worst)
        covariance, score, owners = _given_zero(covariance, ~kept), score[kept], owners[kept]


def _given_zero(covariance: FloatArray, zero: BoolArray) -> FloatArray:
    """The covariance of the other coefficients, once these are known."""
    across = covariance[np.ix_(~zero, zero)]
    explained = across @ np.linalg.solve(covariance[np.ix_(zero, zero)], across.T)
    return np.asarray(covariance[np.ix_(~zero, ~zero)] - explained)


@functools.lru_cache(maxsize=8)
def _prior_roots(basis: Basis) -> FloatArray:
    """Return each candidate's L, where the prior's covariance is size² L Lᵀ."""
    r, roots = basis.centres, []
    for length in _LENGTHS:
        smooth = np.exp(-(np.log(r[:, None] / r) ** 2) / (2 * length**2))
        root = np.linalg.cholesky(smooth + _ROUGH**2 * np.eye(SPLINES))
        for power, width in itertools.product(_POWERS, _GAUSSIANS):
            envelope = (r / basis.shortest) ** -power * np.exp(-width * r**2)
            roots.append(envelope[:, None] * root)
    return np.array(roots)


def _likely_prior(precision: FloatArray, score: FloatArray, roots: FloatArray) -> FloatArray:
    """Return the mean of the candidates, each at its best size, and weighted by how well it does.

    The best one alone would be too sure of a force's tail, and so would sharper weights.
    """
    strengths, axes = np.linalg.eigh(roots.mT @ precision @ roots)
    scores = score @ (roots @ axes)
    gains = 1 + _SIZES**2 * np.maximum(strengths, 0)[:, :, None]  # (candidates, SPLINES, sizes)
    explained = _SIZES**2 * np.sum(scores[:, :, None] ** 2 / gains, axis=1)
    twice_the_log = explained - np.log(gains).sum(axis=1)
    evidences = twice_the_log.max(axis=1) / 2
    sizes = _SIZES[twice_the_log.argmax(axis=1)]
    shares = special.softmax(evidences / 2)
    return np.tensordot(shares * sizes**2, roots @ roots.mT, axes=1)


def _fitted_priors(
    precision: FloatArray, score: FloatArray, bases: list[Basis]
) -> list[FloatArray]:
    """Each part's in turn, given those of the others."""
    count = len(bases)
    priors: list[FloatArray] = [_BROAD**2 * np.eye(SPLINES)] * count
    for index in [*range(count)] * 2:
        own, others = _block(index), [0 * p if k == index else p for k, p in enumerate(priors)]
        through_others = precision[own] @ _posterior(precision, others)
        alone = precision[own, own] - through_others @ precision[:, own]
        priors[index] = _likely_prior(
            alone, score[own] - through_others @ score, _prior_roots(bases[index])
        )
    return priors


def _parts(
    directions: list[tuple[Row, complex]],
    precision: FloatArray,
    score: FloatArray,
    priors: list[FloatArray],
) -> list[Part]:
    mean = (covariance := _posterior(precision, priors)) @ score
    blocks = map(_block, range(len(directions)))
    return [
        Part(*where, mean[own], covariance[own, own])
        for where, own in zip(directions, blocks, strict=True)
    ]


def fitted(likelihood: Likelihood, rows: list[Row], pairings: Pairings) -> list[Part]:
    """The parts of these rows.

    Most forces have one phase at all distances. So each order is fitted again along the phase that
    it mostly has, and across it.
    """
    directions = _directions(rows)
    precision, score = likelihood.of(directions)
    bases = [pairings[row.pair].basis for row, _ in directions]
    first = _parts(directions, precision, score, _fitted_priors(precision, score, bases))
    directions, turns = [], list[FloatArray]()
    for row in rows:
        if len(row.phases) == 1:
            directions.append((row, row.phases[0]))
            turns.append(np.zeros(SPLINES))
            continue
        shape = sum(
            (part.phase * part.values for part in first if part.row == row),
            np.zeros(SPLINES, complex),
        )
        phase = cmath.exp(0.5j * cmath.phase(shape @ pairings[row.pair].weights @ shape))
        directions += [(row, phase), (row, 1j * phase)]
        turns += [np.zeros(SPLINES), _TURN * (shape / phase).real]
    precision, score = likelihood.of(directions)
    priors = _fitted_priors(precision, score, bases)
    return _parts(
        directions,
        precision,
        score,
        [p + np.outer(t, t) for p, t in zip(priors, turns, strict=True)],
    )


def left_out(
    likelihood: Likelihood, rows: list[Row], kept: list[Row], pairings: Pairings, size: float
) -> list[Part]:
    """The other rows, for what the data allows of them: smooth, and of up to about this `size`."""
    directions, priors = _directions(rows), list[FloatArray]()
    for row, _ in directions:
        r = pairings[row.pair].basis.centres
        smooth = size**2 * np.exp(-(np.log(r[:, None] / r) ** 2) / 0.5) / np.outer(r, r) ** 2
        priors.append(_BROAD**2 * np.eye(SPLINES) if row in kept else smooth)
    return [
        part
        for part in _parts(directions, *likelihood.of(directions), priors)
        if part.row not in kept
    ]
