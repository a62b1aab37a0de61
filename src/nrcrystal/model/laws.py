"""Radial laws f(r), with r in lattice spacings.

Each law gives its value, its `slope` f′(r), and its `reach`: the distance past which it is zero
to double precision.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError

_PROBES = np.geomspace(0.05, 300, 4000)  # the distances at which a plain function is examined


@dataclass(frozen=True)
class Power:
    """f = r^−decay."""

    decay: float
    reach = math.inf

    def __call__(self, r: FloatArray) -> FloatArray:
        return r ** -float(self.decay)

    def slope(self, r: FloatArray) -> FloatArray:
        return -self.decay * self(r) / r

    def __str__(self) -> str:
        return f"power {self.decay:.12g}"


@dataclass(frozen=True)
class Gaussian:
    """f = exp(−r² / 2 width²)."""

    width: float = 1.0

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.exp(-0.5 * (r / self.width) ** 2)

    def slope(self, r: FloatArray) -> FloatArray:
        return -r / self.width**2 * self(r)

    @property
    def reach(self) -> float:
        return 1 + 9 * self.width

    def __str__(self) -> str:
        return f"gaussian {self.width:.12g}"


@dataclass(frozen=True)
class Exponential:
    """f = exp(−r / length)."""

    length: float = 1.0

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.asarray(np.exp(-r / self.length))

    def slope(self, r: FloatArray) -> FloatArray:
        return np.asarray(-self(r) / self.length)

    @property
    def reach(self) -> float:
        return 1 + 42 * self.length

    def __str__(self) -> str:
        return f"exponential {self.length:.12g}"


@dataclass(frozen=True)
class Yukawa:
    """f = −d/dr of exp(−r / length) / r: the force between screened charges."""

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

    def __str__(self) -> str:
        return f"yukawa {self.length:.12g}"


@dataclass(frozen=True)
class WCA:
    """f = 24 (2σ¹²/r¹³ − σ⁶/r⁷) up to 2^(1/6) σ: Lennard-Jones without its attraction."""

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
        return float(2 ** (1 / 6) * self.sigma)

    def __str__(self) -> str:
        return f"wca {self.sigma:.12g}"


@dataclass(frozen=True)
class Table:
    """A cubic spline through the points (r, f): constant before the first, zero past the last."""

    r: tuple[float, ...]
    f: tuple[float, ...]
    name: str = field(default="", compare=False, repr=False)  # of its file, for tables and plots

    def __post_init__(self) -> None:
        for key in ("r", "f"):  # lists and arrays are welcome, but a law must be hashable
            object.__setattr__(self, key, tuple(map(float, getattr(self, key))))
        if len(self.r) != len(self.f) or len(self.r) < 4:
            raise InputError("a radial table needs at least four pairs of r and f")
        if not np.isfinite([self.r, self.f]).all():
            raise InputError("a radial table must hold finite numbers only")
        if self.r[0] < 0 or (np.diff(self.r) <= 0).any():
            raise InputError("the distances of a radial table must rise from r ≥ 0, each once")

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

        return CubicSpline(self.r, self.f)

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.where(r <= self.reach, self._spline(np.clip(r, self.r[0], self.reach)), 0.0)

    def slope(self, r: FloatArray) -> FloatArray:
        return np.where((r >= self.r[0]) & (r <= self.reach), self._spline(r, 1), 0.0)

    @property
    def reach(self) -> float:
        return self.r[-1]

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr((self.r, self.f)).encode()).hexdigest()[:12]

    def __str__(self) -> str:
        return f"table {self._digest}"


@dataclass(frozen=True)
class Function:
    """Any function of r > 0. It may take an array, or one number at a time."""

    function: Callable[[Any], Any]

    def __call__(self, r: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(np.asarray(self.function(r), float), np.shape(r))
            except (TypeError, ValueError):
                values = np.vectorize(self.function, otypes=[float])(r)
        if np.isnan(values).any():
            raise InputError(f"the law {self._name} is NaN at r = {r[np.isnan(values)].min():.3g}")
        return values

    def slope(self, r: FloatArray) -> FloatArray:
        """By differences. Of the two sides the gentler counts if they disagree, as at a jump."""
        shift, here = 1e-6 * r, self(r)
        below, above = (here - self(r - shift)) / shift, (self(r + shift) - here) / shift
        gentler = np.where(np.abs(below) < np.abs(above), below, above)
        return np.where(np.isclose(below, above, rtol=0.01), (below + above) / 2, gentler)

    @cached_property
    def reach(self) -> float:
        sizes = np.abs(self(_PROBES))
        negligible = 1e-16 * sizes[_PROBES >= 1].max()
        felt = np.flatnonzero(sizes > negligible)
        if len(felt) and felt[-1] == len(_PROBES) - 1:
            return math.inf
        inside, outside = _PROBES[(felt[-1] if len(felt) else 0) + np.arange(2)]
        while outside - inside > 1e-12 * outside:
            middle = (inside + outside) / 2
            is_felt = abs(self(np.array([middle]))[0]) > negligible
            inside, outside = (middle, outside) if is_felt else (inside, middle)
        return float(inside)

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def __str__(self) -> str:
        digest = hashlib.sha256(self(_PROBES).tobytes()).hexdigest()[:12]
        return f"function {self._name} {digest}"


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


Law = Power | Gaussian | Exponential | Yukawa | WCA | Table | Function | Cut
AnyLaw = Law | Callable[[Any], Any]


def as_law(law: AnyLaw) -> Law:
    if isinstance(law, Law):
        return law
    if not callable(law):
        raise InputError(f"{law!r} is not a law; give one such as Power(4), or a function of r")
    return Function(law)


def uncut(law: Law) -> Law:
    return uncut(law.law) if isinstance(law, Cut) else law
