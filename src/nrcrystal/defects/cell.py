"""The boundaries of a snapshot: periodic, tilted, open, or a mixture."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.errors import InputError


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
        points, owners = cell.wrap(positions), np.arange(len(positions))
        for axis, edge, other in (0, cell.a, cell.b), (1, cell.b, cell.a):
            if cell.periodic[axis]:
                place = cell.fractions(points - cell.origin)[axis]
                share = margin * abs(other) / cell.area
                shifts = [s for s in range(-math.ceil(share), math.ceil(share) + 1) if s]
                near = [np.flatnonzero(abs(place + (s - 0.5)) <= 0.5 + share) for s in shifts]
                images = (points[i] + s * edge for i, s in zip(near, shifts, strict=True))
                points = np.concatenate([points, *images])
                owners = np.concatenate([owners, *(owners[i] for i in near)])
        return points, owners


OPEN = Cell(1, 1j, periodic=(False, False))
