"""Radial laws f(r), with r in lattice spacings.

Each law gives its value, its `slope` f′(r), and its `reach`: the distance past which it is zero
to double precision.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError, checked_number
from nrcrystal.model.functions import Function
from nrcrystal.model.tabulated import Table


class _Formula:
    """A law with one parameter. It is written as in a config, such as "power 4"."""

    def __post_init__(self) -> None:
        [(name, parameter)] = vars(self).items()
        is_a_length = name != "decay"
        what = f"{name} of {type(self).__name__}"
        checked_number(what, parameter, 0 if is_a_length else -math.inf, strict=is_a_length)

    def __str__(self) -> str:
        [parameter] = vars(self).values()
        return f"{type(self).__name__.lower()} {parameter:.12g}"


@dataclass(frozen=True)
class Power(_Formula):
    """The law f = r^−decay.

    - `decay`: the exponent. With 2 or less, the force is summed over all periodic images.
    """

    decay: float
    reach = math.inf

    def __call__(self, r: FloatArray) -> FloatArray:
        return r ** -float(self.decay)

    def slope(self, r: FloatArray) -> FloatArray:
        return -self.decay * self(r) / r


@dataclass(frozen=True)
class Gaussian(_Formula):
    """The law f = exp(−r² / 2 width²).

    - `width`: in spacings.
    """

    width: float = 1.0

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.exp(-0.5 * (r / self.width) ** 2)

    def slope(self, r: FloatArray) -> FloatArray:
        return -r / self.width**2 * self(r)

    @property
    def reach(self) -> float:
        return 1 + 9 * self.width


@dataclass(frozen=True)
class Exponential(_Formula):
    """The law f = exp(−r / length).

    - `length`: over which it falls by a factor e, in spacings.
    """

    length: float = 1.0

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.asarray(np.exp(-r / self.length))

    def slope(self, r: FloatArray) -> FloatArray:
        return np.asarray(-self(r) / self.length)

    @property
    def reach(self) -> float:
        return 1 + 42 * self.length


@dataclass(frozen=True)
class Yukawa(_Formula):
    """The force between screened charges: f = −d/dr of exp(−r / length) / r.

    - `length`: the screening length, in spacings.
    """

    length: float = 1.0

    def __call__(self, r: FloatArray) -> FloatArray:
        x = r / self.length
        return np.asarray(np.exp(-x) * (1 + x) / r**2)

    def slope(self, r: FloatArray) -> FloatArray:
        x = r / self.length
        return np.asarray(-np.exp(-x) * (2 + 2 * x + x**2) / r**3)

    @property
    def reach(self) -> float:
        return 1 + 42 * self.length


@dataclass(frozen=True)
class LennardJones(_Formula):
    """f = 24 (2σ¹²/r¹³ − σ⁶/r⁷), as far as the `reach` of `LJ` or of `WCA`."""

    sigma: float = 1.0

    @property
    def powers(self) -> dict[int, float]:
        """The factor of each r^−s, by s."""
        return {13: 48 * self.sigma**12, 7: -24 * self.sigma**6}

    def __call__(self, r: FloatArray) -> FloatArray:
        value = sum(factor * r ** -float(s) for s, factor in self.powers.items())
        return np.where(r <= self.reach, value, 0.0)

    def slope(self, r: FloatArray) -> FloatArray:
        slope = sum(-s * factor * r ** (-s - 1.0) for s, factor in self.powers.items())
        return np.where(r <= self.reach, slope, 0.0)

    @property
    def reach(self) -> float:
        return math.inf


class LJ(LennardJones):
    """Lennard-Jones's law f = 24 (2σ¹²/r¹³ − σ⁶/r⁷). As a repulsion, it attracts beyond 2^(1/6) σ.

    - `sigma`: σ, the particles' diameter in spacings.
    """


class WCA(LennardJones):
    """Nearly hard disks: the law of `LJ` up to r = 2^(1/6) σ, and so without its attraction.

    - `sigma`: σ, the particles' diameter in spacings.
    """

    @property
    def reach(self) -> float:
        return float(2 ** (1 / 6) * self.sigma)


@dataclass(frozen=True)
class Morse(_Formula):
    """The law f = 2a (e^(−2a(r−1)) − e^(−a(r−1))). As a repulsion, it has a well at r = 1.

    - `a`: the well is 1 deep and about 1/a wide, so a larger `a` makes a more brittle crystal.
    """

    a: float

    def __call__(self, r: FloatArray) -> FloatArray:
        decay = np.exp(-self.a * (r - 1))
        return np.asarray(2 * self.a * (decay**2 - decay))

    def slope(self, r: FloatArray) -> FloatArray:
        decay = np.exp(-self.a * (r - 1))
        return np.asarray(2 * self.a**2 * (decay - 2 * decay**2))

    @property
    def reach(self) -> float:
        return 1 + 42 / self.a


@dataclass(frozen=True)
class Cut:
    """Another law up to `reach`, and zero beyond. It is not shifted, so it jumps there."""

    law: "Law"
    reach: float

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.where(r <= self.reach, self.law(r), 0.0)

    def slope(self, r: FloatArray) -> FloatArray:
        return np.where(r <= self.reach, self.law.slope(r), 0.0)

    def __str__(self) -> str:
        return f"{self.law} cut at {self.reach:.12g}"


Law = Power | Gaussian | Exponential | Yukawa | WCA | LJ | Morse | Table | Function | Cut
AnyLaw = Law | Callable[[Any], Any]


def as_law(law: AnyLaw) -> Law:
    if isinstance(law, Law):
        return law
    if not callable(law):
        raise InputError(f"{law!r} is not a law; give one such as Power(4), or a function of r")
    return Function(law)


def uncut(law: Law) -> Law:
    return uncut(law.law) if isinstance(law, Cut) else law


def core_of(law: Law) -> float:
    """The distance below which a law is not defined."""
    return whole.core if isinstance(whole := uncut(law), Function) else 0.0


def check_known(law: Law, furthest: float) -> None:
    """Refuse a function that is needed further out than it is defined."""
    if isinstance(whole := uncut(law), Function):
        whole.check(min(furthest, law.reach))
