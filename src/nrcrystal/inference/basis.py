"""The forces that can be found: Σ c[n, k] g_k(r) e^{inθ}, with cubic B-splines g_k.

A particle's velocity is linear in the coefficients c. What multiplies each is a *feature*: the sum
of g_k(r) e^{inθ} over the particle's neighbours.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.inference.movie import Movie, Shot
from nrcrystal.jit import kernel

LOWEST, HIGHEST = -2, 6
ORDERS = list(range(LOWEST, HIGHEST + 1))
SPLINES = 14
SIZE = len(ORDERS) * SPLINES
_COUNT = len(ORDERS)
_RARE = 2e-4  # this share of the pairs is closer than the first knot


class Basis(NamedTuple):
    """The knots are evenly spaced in 1/√r, so they lie closest where a force is steepest."""

    shortest: float
    cutoff: float

    @classmethod
    def of(cls, distances: FloatArray, cutoff: float) -> "Basis":
        rare = max(_RARE, 5 / len(distances))
        return cls(max(float(np.quantile(distances, rare)), cutoff / 12), cutoff)

    @property
    def _scale(self) -> tuple[float, float]:
        """A distance r lies at (first − 1/√r) × density, in knots from the first."""
        first = self.shortest**-0.5
        return first, (SPLINES - 3) / (first - self.cutoff**-0.5)

    @property
    def centres(self) -> FloatArray:
        """The distance at which each spline peaks."""
        first, density = self._scale
        return np.asarray(np.maximum(first - (np.arange(SPLINES) - 1) / density, 0.1) ** -2.0)

    def values(self, r: FloatArray) -> FloatArray:
        """(distances, SPLINES). They are constant below the first knot."""
        first, density = self._scale
        places = np.clip((first - r**-0.5) * density, 0, SPLINES - 3)
        return np.asarray(BSpline.design_matrix(places, np.arange(-3.0, SPLINES + 1), 3).toarray())

    def features(self, shot: Shot) -> ComplexArray:
        """(N, SIZE), in single precision. A flat vector of coefficients goes order by order."""
        owners, _, bonds = close_pairs(shot.cell, shot.positions, shot.positions, self.cutoff)
        return _features(owners, bonds, len(shot.positions), *self._scale).reshape(-1, SIZE)


def sampled_bonds(movie: Movie, cutoff: float, frames: int = 60) -> tuple[ComplexArray, int]:
    """From the inner particles of some frames to all their neighbours; and how many those are."""
    bonds, centres = [np.zeros(0, complex)], 0
    for shot in movie.shots[:: len(movie.shots) // frames + 1]:
        found = close_pairs(shot.cell, shot.positions[shot.inner], shot.positions, cutoff)[2]
        bonds.append(found[np.abs(found) > 1e-9])
        centres += int(shot.inner.sum())
    return np.concatenate(bonds), centres


@kernel
def _features(
    owners: IntArray, bonds: ComplexArray, count: int, first: float, density: float
) -> ComplexArray:
    sums = np.zeros((count, _COUNT, SPLINES), np.complex64)
    for pair, bond in enumerate(bonds):
        r = math.sqrt(bond.real**2 + bond.imag**2)
        if r < 1e-9:  # the particle itself
            continue
        place = min(max((first - 1 / math.sqrt(r)) * density, 0.0), SPLINES - 3 - 1e-9)
        knot, own = int(place), sums[owners[pair]]
        t, u = place - knot, 1 - (place - knot)
        weights = u**3 / 6, 2 / 3 - t * t + t**3 / 2, 2 / 3 - u * u + u**3 / 2, t**3 / 6
        direction = complex(bond.real / r, bond.imag / r)
        turn = (direction * direction).conjugate()  # that of the lowest order
        for order in range(_COUNT):
            for k in range(4):
                own[order, knot + k] += np.complex64(
                    complex(weights[k] * turn.real, weights[k] * turn.imag)
                )
            turn *= direction
    return sums
