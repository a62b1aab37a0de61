"""The forces that can be found: Σ c[n, k] g_k(r) e^{inθ}, with cubic B-splines g_k.

A particle's velocity is linear in the coefficients c. What multiplies each is a *feature*: the sum
of g_k(r) e^{inθ} over the particle's neighbours. In a mixture each ordered pair of species has
coefficients of its own.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.errors import InputError
from nrcrystal.inference.movie import AS_ONE_KIND, Movie

LOWEST, HIGHEST = -2, 6
ORDERS = list(range(LOWEST, HIGHEST + 1))
SPLINES = 14
SIZE = len(ORDERS) * SPLINES
_ALL_SPLINES = BSpline(np.arange(-3.0, SPLINES + 1), np.eye(SPLINES), 3)
_SAMPLED = 60  # frames for each species, whose pairs are looked at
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
    def scale(self) -> tuple[float, float]:
        """A distance r lies at (first − 1/√r) × density, in knots from the first."""
        first = self.shortest**-0.5
        return first, (SPLINES - 3) / (first - self.cutoff**-0.5)

    @property
    def centres(self) -> FloatArray:
        """The distance at which each spline peaks."""
        first, density = self.scale
        return np.asarray(np.maximum(first - (np.arange(SPLINES) - 1) / density, 0.1) ** -2.0)

    def values(self, r: FloatArray) -> FloatArray:
        """(distances, SPLINES). They are constant below the first knot."""
        first, density = self.scale
        places = np.clip((first - r**-0.5) * density, 0, SPLINES - 3)
        return np.asarray(_ALL_SPLINES(places))


class Pairing(NamedTuple):
    """What the movie shows of one pair of species, whichever of the two is the receiver."""

    basis: Basis
    distances: FloatArray  # of a sample of such pairs
    weights: FloatArray  # (SPLINES, SPLINES): they give a mean square over those
    usual: float  # the distance between close neighbours

    @classmethod
    def of(cls, distances: FloatArray, cutoff: float, density: float) -> "Pairing":
        basis = Basis.of(distances, cutoff)
        splines = basis.values(distances[:: len(distances) // 200_000 + 1])
        neighbours = math.pi * cutoff**2 * density
        usual = float(np.quantile(distances, min(2 / neighbours, 0.5)))  # to the second one
        return cls(basis, distances, splines.T @ splines / len(splines), usual)


Pair = tuple[int, int]  # the kinds of the receiver and of the source
Pairings = dict[Pair, Pairing]


def pairings_of(movie: Movie, cutoff: float) -> Pairings:
    found: Pairings = {}
    for a, b in itertools.product(movie.kinds, repeat=2):
        if (b, a) in found:
            found[a, b] = found[b, a]
            continue
        distances = np.abs(sampled_bonds(movie, cutoff, (a, b))[0])
        if len(distances) < 200 or distances.min() > 0.8 * cutoff:
            which = f" of {movie.names[a]} with {movie.names[b]}" if movie.names else ""
            raise InputError(
                f"hardly any pair{which} is within cutoff = {cutoff:g} spacings; raise it, or "
                + (f"film more of them. {AS_ONE_KIND}" if movie.names else "check spacing")
            )
        found[a, b] = Pairing.of(distances, cutoff, movie.density)
    return found


def sampled_bonds(
    movie: Movie, cutoff: float, pair: Pair | None = None
) -> tuple[ComplexArray, int]:
    """From the inner particles of some frames to their neighbours; and how many the former are."""
    bonds, centres = [np.zeros(0, complex)], 0
    for shot in movie.shots[:: len(movie.shots) // (_SAMPLED * len(movie.kinds)) + 1]:
        receivers, sources = shot.positions[shot.inner], shot.positions
        if pair:
            receivers = receivers[shot.kinds[shot.inner] == pair[0]]
            sources = sources[shot.kinds == pair[1]]
        found = close_pairs(shot.cell, receivers, sources, cutoff)[2]
        bonds.append(found[np.abs(found) > 1e-9])
        centres += len(receivers)
    return np.concatenate(bonds), centres
