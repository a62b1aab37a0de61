"""Radial laws f(r), with r in lattice spacings.

Each law gives its value, its `slope` f′(r), and its `reach`: the distance past which it is zero
to double precision.
"""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError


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
class Table:
    """A cubic spline through the points (r, f): constant before the first, zero past the last."""

    r: tuple[float, ...]
    f: tuple[float, ...]

    def __post_init__(self) -> None:
        for name in ("r", "f"):  # lists and arrays are welcome, but a law must be hashable
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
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

    def __str__(self) -> str:
        return f"table {hashlib.sha256(repr((self.r, self.f)).encode()).hexdigest()[:12]}"


Law = Power | Gaussian | Exponential | Table
