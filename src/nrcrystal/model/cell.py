"""The one geometry: it alone knows the edges of a sample, their tilt, and which are periodic."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.errors import InputError
from nrcrystal.model.lattice import CELL_AREA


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

    @property
    def lx(self) -> float:
        """Its length, for a cell whose first edge lies along x."""
        return self.a.real

    @property
    def ly(self) -> float:
        """And its height."""
        return self.b.imag

    @cached_property
    def half_width(self) -> float:
        """Half the distance from a point to its nearest image. Within it, no image is in doubt."""
        cell = self.compact
        edges = [
            abs(e) for e, repeats in zip((cell.a, cell.b), cell.periodic, strict=True) if repeats
        ]
        return min(edges, default=math.inf) / 2

    def spacing(self, particles: int) -> float:
        """The spacing of a hexagonal lattice that is as dense as so many particles in the cell."""
        return math.sqrt(self.area / particles / CELL_AREA)

    def tree(self, positions: ComplexArray) -> Any:
        """SciPy's KDTree of the positions, for a periodic rectangle."""
        from scipy.spatial import KDTree  # slow to import, and rarely needed

        points, sides = np.column_stack([positions.real, positions.imag]), (self.lx, self.ly)
        return KDTree(points % sides % sides, boxsize=sides)  # twice, since −1e-20 % L is L

    def fractions(self, vectors: ComplexArray) -> tuple[FloatArray, FloatArray]:
        """(u, v) with vector = u a + v b."""
        a, b = self.a / self._signed_area, self.b / self._signed_area
        x, y = vectors.real, vectors.imag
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
        from nrcrystal.model.tiling import tiled  # numba is slow to import

        cell = self.compact
        along_a, along_b = (
            margin * abs(other) / cell.area if periodic else 0.0
            for periodic, other in zip(cell.periodic, (cell.b, cell.a), strict=True)
        )
        edges = complex(cell.a), complex(cell.b), complex(cell.origin)
        return tiled(np.ascontiguousarray(positions, complex), *edges, along_a, along_b)


OPEN = Cell(1, 1j, periodic=(False, False))
