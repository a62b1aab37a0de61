"""The boundaries of a snapshot: periodic, tilted, open, or a mixture."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.errors import InputError
from nrcrystal.jit import inline, kernel


@dataclass(frozen=True)
class Cell:
    """The parallelogram with edges `a` and `b` from `origin`, all complex numbers.

    A rectangle is `Cell(lx, 1j * ly)`. `periodic` says along which edges it repeats.
    """

    a: complex
    b: complex
    origin: complex = 0j
    periodic: tuple[bool, bool] = (True, True)

    def __post_init__(self) -> None:
        if not 0 < abs(self._signed_area) < math.inf:
            raise InputError(f"a cell with edges {self.a} and {self.b} has no finite area")

    @classmethod
    def of(cls, box: tuple[float, float]) -> "Cell":
        """The periodic rectangle with the sides (lx, ly)."""
        return cls(box[0], 1j * box[1])

    @property
    def _signed_area(self) -> float:
        return (self.a.conjugate() * self.b).imag

    @property
    def area(self) -> float:
        return abs(self._signed_area)

    def fractions(self, vectors: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """(u, v) with vector = u a + v b."""
        a, b, x, y = (
            self.a / self._signed_area,
            self.b / self._signed_area,
            vectors.real,
            vectors.imag,
        )
        return x * b.imag - y * b.real, y * a.real - x * a.imag

    def wrap(self, positions: ComplexArray) -> ComplexArray:
        if not any(self.periodic):
            return positions
        u, v = self.fractions(positions - self.origin)
        along_a, along_b = self.a * self.periodic[0], self.b * self.periodic[1]
        return np.asarray(positions - np.floor(u) * along_a - np.floor(v) * along_b)

    def nearest_image(self, separations: ComplexArray) -> ComplexArray:
        """Each separation's copy in a compact cell about zero: the shortest, if it is short."""
        cell = self.compact
        return replace(cell, origin=-(cell.a + cell.b) / 2).wrap(separations)

    @cached_property
    def compact(self) -> "Cell":
        """The same periodic images, from the shortest and least tilted edges."""
        a, b = self.a, self.b
        if self.periodic == (True, True):
            while abs(b := b - round((b / a).real) * a) < abs(a):
                a, b = b, a
        elif self.periodic[0]:
            b -= (b / a).real * a
        else:
            a -= (a / b).real * b
        return replace(self, a=a, b=b)

    def with_images(self, positions: ComplexArray, margin: float) -> tuple[ComplexArray, IntArray]:
        """The wrapped positions, then images within `margin` of the cell; and whose each is."""
        cell = self.compact
        along_a, along_b = (
            margin * abs(other) / cell.area if periodic else 0.0
            for periodic, other in zip(cell.periodic, (cell.b, cell.a), strict=True)
        )
        edges = complex(cell.a), complex(cell.b), complex(cell.origin)
        return _tiled(np.ascontiguousarray(positions, complex), *edges, along_a, along_b)


@inline
def _copies(place: float, margin: float) -> tuple[float, int, int]:
    """The whole cells that wrapping takes off, and the first and last shift within the margin."""
    if not margin:
        return 0.0, 0, 0
    inside = place - np.floor(place)
    return np.floor(place), math.ceil(-margin - inside), math.floor(1 + margin - inside)


@kernel
def _tiled(
    positions: ComplexArray, a: complex, b: complex, origin: complex, along_a: float, along_b: float
) -> tuple[ComplexArray, IntArray]:
    """The margins are shares of each edge, and zero along one that is not periodic."""
    per_area, count = 1 / (a.conjugate() * b).imag, len(positions)
    points, owners = positions[:0].copy(), np.empty(0, np.int64)
    for filling in (False, True):  # first count them
        total = count
        for i in range(count):
            offset = (positions[i] - origin).conjugate() * per_area
            turns_a, first_a, last_a = _copies((offset * b).imag, along_a)
            turns_b, first_b, last_b = _copies(-(offset * a).imag, along_b)
            if not filling:
                total += (last_a - first_a + 1) * (last_b - first_b + 1) - 1
                continue
            points[i], owners[i] = positions[i] - turns_a * a - turns_b * b, i
            for shift_a in range(first_a, last_a + 1):
                for shift_b in range(first_b, last_b + 1):
                    if shift_a or shift_b:
                        points[total], owners[total] = points[i] + shift_a * a + shift_b * b, i
                        total += 1
        if not filling:
            points, owners = np.empty(total, np.complex128), np.empty(total, np.int64)
    return points, owners


OPEN = Cell(1, 1j, periodic=(False, False))
