"""Sums over the hexagonal lattice: over a few shells, or converged."""

import cmath
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.errors import InputError
from nrcrystal.model import Power, ewald
from nrcrystal.model.functions import Function
from nrcrystal.model.lattice import (
    CELL_AREA,
    RECIPROCAL_SPACING,
    ROW_HEIGHT,
    lattice_vectors,
    shell_radius,
)
from nrcrystal.model.laws import Law, check_known, core_of

MOST_SHELLS = 100_000
_FURTHEST, _NEGLECTED = 200, 1e-5
_ETA = 1.9  # Ewald's parameter, at which both of his sums need about as many terms


class DivergentSum(InputError):
    """The law decays too slowly for the infinite lattice sum to exist."""


@dataclass(frozen=True)
class Radial:
    """The function r^power · (of_value f + of_slope r f′) of a radial law f."""

    law: Law
    power: int
    of_value: float = 1.0
    of_slope: float = 0.0

    def __call__(self, r: FloatArray) -> FloatArray:
        mixture = self.of_value * self.law(r) + self.of_slope * r * self.law.slope(r)
        return np.asarray(r**self.power * mixture)


@dataclass(frozen=True)
class Lattice:
    """A hexagonal lattice of unit spacing, over which the theory sums a force.

    - `shells`: how many distances count, such as 1 for nearest neighbours. By default all do. A sum
      that converges only conditionally is taken in circular shells.
    - `orientation_deg`: the angle of its rows from the x axis, in degrees.
    """

    shells: int | None = None
    orientation_deg: float = 0.0

    def __post_init__(self) -> None:
        if self.shells is not None and not 1 <= self.shells <= MOST_SHELLS:
            raise InputError(f"shells = {self.shells}: give 1 to {MOST_SHELLS:,}, or none for all")


INFINITE = Lattice()


def lattice_sum(lattice: Lattice, radial: Radial, m: int) -> complex:
    """Σ radial(r) e^{imθ} over the lattice without its origin."""
    if m % 6:
        return 0j
    return _sum_at_rest(lattice.shells, radial, m) * cmath.rect(1, m * _angle(lattice))


def wave_sum(lattice: Lattice, radial: Radial, m: int, q: ComplexArray) -> ComplexArray:
    """Σ (e^{−iq·R} − 1) radial(r) e^{imθ}, for wavevectors q of any shape."""
    turned = q.ravel() * cmath.rect(1, -_angle(lattice))
    waves = _bloch_sum(lattice.shells, radial, m, turned) * cmath.rect(1, m * _angle(lattice))
    return np.asarray(waves.reshape(q.shape) - lattice_sum(lattice, radial, m))


def _angle(lattice: Lattice) -> float:
    return math.radians(lattice.orientation_deg)


@functools.lru_cache(maxsize=4096)
def _sum_at_rest(shells: int | None, radial: Radial, m: int) -> float:
    if shells is None and isinstance(law := radial.law, Power):
        # With m ≠ 0 each shell nearly cancels, which holds the sum together down to r^−2/3.
        needed = radial.power + (2 / 3 if m else 2)
        if law.decay <= needed and radial.of_value != law.decay * radial.of_slope:
            raise DivergentSum(
                f"the lattice sum diverges for f = r^-{law.decay:g}: it needs a decay above "
                f"{needed:.3g}, or a finite number of shells"
            )
    return float(_bloch_sum(shells, radial, m, np.zeros(1, complex))[0].real)


def _bloch_sum(shells: int | None, radial: Radial, m: int, q: ComplexArray) -> ComplexArray:
    law = radial.law
    if shells is not None or not isinstance(law, Power):
        radius = _finite_reach(law) if shells is None else shell_radius(shells)
        check_known(law, radius)
        if core_of(law) > 1 + 1e-9:
            raise InputError(f"the law {law} is not defined at r = 1, the lattice's own spacing")
        return _within(radius, radial, m, q)
    weight, decay = radial.of_value - law.decay * radial.of_slope, law.decay - radial.power
    if not weight:
        return np.zeros_like(q)
    lengths = ewald.decay_lengths(m, decay)
    near = _within(
        lengths / _ETA, lambda r: r**-decay * (1 - ewald.smooth_share(m, decay, _ETA, r)), m, q
    )
    span = (2 * _ETA * lengths + np.abs(q).max()) / RECIPROCAL_SPACING
    k = q[:, None] + 1j * RECIPROCAL_SPACING * np.append(lattice_vectors(span), 0)
    k[np.abs(k) < 1e-12] = 0
    far = ewald.smooth_transform(m, decay, _ETA, k).sum(axis=1) / CELL_AREA
    return np.asarray(weight * (near + far - ewald.smooth_at_origin(m, decay, _ETA)))


def _finite_reach(law: Law) -> float:
    """Where to end the sum of a function that has no end, if what lies beyond is negligible."""
    if math.isfinite(law.reach) and (law.reach < _FURTHEST or not isinstance(law, Function)):
        return law.reach
    r = np.arange(1.0, _FURTHEST + 1)
    rings = np.abs(law(r)) * r**2  # what each ring of the lattice adds to the stress
    ended = np.flatnonzero(rings * r > _NEGLECTED * rings.sum()).max(initial=0) + 1
    if ended == len(r):
        raise DivergentSum(
            "the lattice sum of a plain function needs it to fall faster than about r^-6; give a "
            "finite number of shells, or a Power, whose sum is exact"
        )
    return float(r[ended])


def _within(
    radius: float, radial: Callable[[FloatArray], FloatArray], m: int, q: ComplexArray
) -> ComplexArray:
    """The plain sum up to `radius`. Its phases factorise along the two lattice axes."""
    steps = np.arange(-math.ceil(radius / ROW_HEIGHT), math.ceil(radius / ROW_HEIGHT) + 1)
    slant = complex(0.5, ROW_HEIGHT)
    vectors = steps[:, None] + steps * slant
    inside = (vectors != 0) & (np.abs(vectors) <= radius + 1e-9)
    terms = np.zeros_like(vectors)
    terms[inside] = radial(np.abs(vectors[inside])) * np.exp(1j * m * np.angle(vectors[inside]))
    first, second = (np.exp(-1j * np.outer((q.conj() * axis).real, steps)) for axis in (1, slant))
    return np.asarray((first @ terms * second).sum(axis=1))
