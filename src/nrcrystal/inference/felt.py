"""How much of a change in the force shows in a movie's steps.

A close pair springs back within a frame. That hides part of any force along its bond, and none of
that across it. The twin's rounds need to know how much is hidden, to correct by the right amount.
So do the error bands.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.inference.basis import ORDERS, SPLINES, Basis, Pair, Pairing
from nrcrystal.inference.forces import repulsion_at

_LEAST_FELT = 0.2
_POINTS = 260  # distances at which the lone pair can be
_HIGHEST = 16  # kT: it never climbs so high
_OFF_A_POWER, _STEEPEST = 0.2, 6.0  # shares and ratios of the innermost coefficients
_NUDGE = 1e-3  # of a force that matters, for derivatives


class Noise(NamedTuple):
    """In spacings and frames."""

    temperature: float  # times the mobility
    variance: float  # of a measured position, along one axis


class Felt(NamedTuple):
    along: FloatArray  # (SPLINES,): the share of a force along the bond that shows
    central: FloatArray  # (SPLINES, SPLINES): the same for the central force
    core: FloatArray  # (SPLINES,): times the central coefficients, it should be 0 ± 1

    @classmethod
    def under(cls, central: FloatArray, pairing: Pairing, noise: Noise, mobility: float) -> "Felt":
        """For these coefficients of the central force, and the mean `mobility` of the pair."""
        basis, speeds = pairing.basis, mobility * central
        stiffness = np.maximum(np.gradient(speeds, basis.centres), 1e-6)  # per frame
        stiffness = np.maximum.accumulate(stiffness[::-1])[::-1]
        along = np.maximum(np.tanh(stiffness) / stiffness, _LEAST_FELT)
        return cls(
            along, _of_a_lone_pair(speeds, basis, noise, pairing.usual), _core(central, basis)
        )

    def __call__(self, changes: ComplexArray, back: ComplexArray) -> ComplexArray:
        """What shows of these changes (orders, SPLINES, any), if the reverse pair has those `back`.

        As only one direction is hidden, a change of order n also shows a little in order 2 − n.
        """
        shown, along = np.zeros_like(changes), self.along[:, None]
        for index, n in enumerate(ORDERS):
            if n == 1:
                shared = (changes[index].real + back[index].real) / 2
                shown[index] += self.central @ shared + 1j * changes[index].imag
                shown[index] += (1 + along) / 2 * (changes[index].real - shared)
                continue
            shown[index] += (1 + along) / 2 * changes[index]
            if 2 - n in ORDERS:
                shown[ORDERS.index(2 - n)] -= (1 - along) / 2 * changes[index].conj()
        return shown


IN_FULL = Felt(np.ones(SPLINES), np.eye(SPLINES), np.zeros(SPLINES))


class Response(NamedTuple):
    """How forces show as steps, for all species."""

    felt: dict[Pair, Felt]  # with the lower kind first; a pair that is missing feels all in full
    mobilities: FloatArray

    def of(self, pair: Pair) -> Felt:
        return self.felt.get((min(pair), max(pair)), IN_FULL)

    def __call__(self, changes: ComplexArray) -> ComplexArray:
        """For changes (receivers, sources, orders, SPLINES, any); the middle three axes merge."""
        shown = np.empty_like(changes)
        for a, b in np.ndindex(changes.shape[:2]):
            shown[a, b] = self.mobilities[a] * self.of((a, b))(changes[a, b], changes[b, a])
        return shown.reshape(len(changes), -1, changes.shape[-1])


def _core(central: FloatArray, basis: Basis) -> FloatArray:
    """The innermost spline hardly shows. So it should continue the next two as a power of r."""
    tie, (_, second, third) = np.zeros(SPLINES), central[:3]
    if second < third < 0:
        inner, outer = np.diff(np.log(basis.centres[:3]))
        reach = inner / outer
        first = second * min(second / third, _STEEPEST) ** reach
        tie[:3] = np.array([1 / first, -(1 + reach) / second, reach / third]) / _OFF_A_POWER
        if second / third > _STEEPEST:  # as where a force changes its sign
            tie[1:3] = -1 / second / _OFF_A_POWER, 0
    return tie


def _of_a_lone_pair(central: FloatArray, basis: Basis, noise: Noise, usual: float) -> FloatArray:
    """A change in the central force also moves the wall at which pairs turn back.

    So we work out what the regression would find for one pair that moves along a line, and how that
    changes with each coefficient. The other particles press the pair together, just enough to
    cancel its repulsion at the `usual` distance.
    """
    r = basis.shortest * np.geomspace(0.6, 1.15 * basis.cutoff / basis.shortest, _POINTS)
    splines = basis.values(r) * (r < basis.cutoff)[:, None]
    repulsion = repulsion_at(r, central, basis)
    push = np.where(r < usual, repulsion - np.interp(usual, r, repulsion), 0)
    blur = np.exp(-((r[:, None] - r) ** 2) / (4 * noise.variance + 1e-12)) * np.gradient(r)
    blur /= blur.sum(axis=1, keepdims=True)
    nudge = _NUDGE * noise.temperature
    before = _regression(r, push, splines, blur, noise.temperature)
    after = []
    for change in nudge * np.eye(SPLINES):
        more = (repulsion_at(r, central + change, basis) - repulsion) * (r < basis.cutoff)
        after.append(_regression(r, push + more, splines, blur, noise.temperature))
    return np.asarray((np.transpose(after) - before[:, None]) / nudge)


def _regression(
    r: FloatArray, push: FloatArray, splines: FloatArray, blur: FloatArray, temperature: float
) -> FloatArray:
    """Return the coefficients that a movie of the pair would give, if it hops between the r.

    Each row of `blur` has the chances that one distance is seen as each of the others.
    """
    gaps, widths = np.diff(r), np.gradient(r)
    drops = np.clip((push[1:] + push[:-1]) / 2 * gaps / temperature, -_HIGHEST, _HIGHEST)
    energy = np.append(np.cumsum(drops[::-1])[::-1], 0)
    root = np.sqrt(widths * np.exp(-np.minimum(energy - energy.min(), 4 * _HIGHEST)))
    # Hops obey detailed balance, so their rates form a symmetric matrix with these two diagonals.
    beside = 2 * temperature / gaps / np.sqrt(widths[1:] * widths[:-1])
    ratio = root[1:] / root[:-1]
    leaving = np.append(beside * ratio, 0) + np.append(0, beside / ratio)
    rates, states = linalg.eigh_tridiagonal(-leaving, beside)
    seen = blur @ np.column_stack([splines, r])
    weighted = states.T @ (root[:, None] * seen)
    # Means of one quantity at the start of a step times another, at the start or at the end.
    across = weighted.T @ (np.exp(rates)[:, None] * weighted)
    chances = root**2 @ blur
    at_start = splines.T @ (chances[:, None] * np.column_stack([splines, r]))
    closing = (at_start[:, SPLINES] - across[:SPLINES, SPLINES]) / 2
    slopes = (at_start[:, :SPLINES] + across[:SPLINES, :SPLINES]) / 2
    return np.asarray(np.linalg.solve(slopes + 1e-14 * np.eye(SPLINES), closing))
