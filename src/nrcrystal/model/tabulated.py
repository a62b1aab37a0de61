"""A radial law that is given by a table of its values."""

import hashlib
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError

_COARSE = 0.02  # the error between two rows, as a share of the force, that gets a warning


@dataclass(frozen=True)
class Table:
    """A law from measured values: a smooth curve through the points (r, f).

    It is constant before the first point and zero past the last. Between two points it stays
    between their values. A table whose rows are too far apart for its steepness gets a warning.

    - `r`: the distances (rows,), rising, in spacings.
    - `f`: the law's values there (rows,).
    - `name`: what results call it.
    """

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
        place, error = _worst_row(np.array(self.r), np.array(self.f))
        if error > _COARSE:
            warnings.warn(
                f"the table {self.name or 'of a law'} is too coarse for its steepness: near r = "
                f"{place:g}, the force between its rows may be off by {min(error, 1):.0%}. Give "
                "more rows there",
                stacklevel=3,
            )

    @cached_property
    def _curve(self) -> Any:
        return _curve_through(np.array(self.r), np.array(self.f))

    def __call__(self, r: FloatArray) -> FloatArray:
        return np.where(r <= self.reach, self._curve(np.clip(r, self.r[0], self.reach)), 0.0)

    def slope(self, r: FloatArray) -> FloatArray:
        return np.where((r >= self.r[0]) & (r <= self.reach), self._curve(r, 1), 0.0)

    @property
    def reach(self) -> float:
        return self.r[-1]

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(repr((self.r, self.f)).encode()).hexdigest()[:12]

    def __str__(self) -> str:
        return f"table {self._digest}"


def _curve_through(r: FloatArray, f: FloatArray) -> Any:
    """A cubic spline, with the slopes of a monotone curve at the rows where it would ring.

    A cubic stays between two rows if its slope at each has the sign of the chord, and is at most
    three times as steep (Fritsch and Carlson, 1980).
    """
    from scipy import interpolate  # slow to import, and rarely needed

    spline = interpolate.CubicSpline(r, f)
    smooth, monotone = spline(r, 1), interpolate.PchipInterpolator(r, f)(r, 1)
    chords = np.abs(np.diff(f) / np.diff(r))
    steepest = 3 * np.minimum(np.append(chords, np.inf), np.append(np.inf, chords))
    gentle = (smooth * monotone > 0) & (np.abs(smooth) <= steepest)
    # A slope that fits neither guess from the rows beside it is an echo of steep rows further off.
    guesses = np.array([monotone, np.gradient(f, r, edge_order=2)])
    sound = gentle & (np.abs(smooth - guesses) <= 0.1 * np.abs(guesses)).any(axis=0)
    if sound.all():
        return spline
    return interpolate.CubicHermiteSpline(r, f, np.where(sound, smooth, monotone))


def _worst_row(r: FloatArray, f: FloatArray) -> tuple[float, float]:
    """Where the curve is least certain, and its likely error there as a share of the force.

    Half of the rows are used to predict the others. With all of them the error is about a sixth of
    that. Rows deep inside a core, where no two particles come, are not judged.
    """
    usual = min(1.0, 0.8 * r[f != 0].max(initial=0))  # a distance between neighbours
    size = np.abs(f[r >= usual]).max()
    errors = np.zeros_like(f)
    for first in (1, 2):
        left_out = np.arange(first, len(r) - 1, 2)
        curve = _curve_through(np.delete(r, left_out), np.delete(f, left_out))
        errors[left_out] = np.abs(curve(r[left_out]) - f[left_out]) / 6
    shares = np.where(r >= 0.7 * usual, errors / np.maximum(np.abs(f), size or 1.0), 0)
    return float(r[shares.argmax()]), float(shares.max())
