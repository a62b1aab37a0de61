"""The one geometry: it alone knows the edges of a sample, their tilt, and which are periodic."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.errors import InputError
from nrcrystal.model.lattice import CELL_AREA

Boundary = Literal["periodic", "strip", "channel", "open", "dish"]
# For each: whether it repeats along x and along y, and whether its other sides are walls.
_SIDES: dict[Boundary, tuple[tuple[bool, bool], bool]] = {
    "periodic": ((True, True), False),
    "strip": ((True, False), False),
    "channel": ((True, False), True),
    "open": ((False, False), False),
    "dish": ((False, False), True),
}


@dataclass(frozen=True)
class Cell:
    """The region that particles live in: a parallelogram, given by complex numbers x + iy.

    A periodic rectangle is `Cell(lx, 1j * ly)`.

    - `a`, `b`: its two edges.
    - `origin`: the corner that they start from.
    - `periodic`: whether it repeats along `a`, and along `b`.
    - `walls`: with them, a cell that repeats along x is a channel between y = 0 and its height. One
      that does not repeat at all is a round dish, as wide as its shorter side.
    """

    a: complex
    b: complex
    origin: complex = 0j
    periodic: tuple[bool, bool] = (True, True)
    walls: bool = False

    def __post_init__(self) -> None:
        if not 0 < abs(self._signed_area) < math.inf:
            raise InputError(f"a cell with edges {self.a} and {self.b} has no finite area")

    @classmethod
    def of(
        cls, box: tuple[float, float], boundary: Boundary = "periodic", tilt: float = 0.0
    ) -> "Cell":
        """The rectangle with the sides (lx, ly), whose top is shifted along x by `tilt`."""
        return cls(box[0], complex(tilt, box[1]), 0j, *_SIDES[boundary])

    @property
    def boundary(self) -> Boundary | None:
        """None for a cell that repeats along its second edge alone, as another program's may."""
        return next((k for k, v in _SIDES.items() if v == (self.periodic, self.walls)), None)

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

    @property
    def tilt(self) -> float:
        """How far along x its top lies from its bottom."""
        return self.b.real

    @property
    def is_plain(self) -> bool:
        """Whether it is a periodic rectangle."""
        return all(self.periodic) and not self.tilt

    @property
    def flipped(self) -> "Cell":
        """The same images, with a tilt of at most half the length; none if y does not repeat."""
        tilt = math.remainder(self.tilt, self.lx) if self.periodic[1] else 0.0
        return self if tilt == self.tilt else replace(self, b=complex(tilt, self.ly))

    @property
    def longest_cutoff(self) -> float:
        """Half its shorter periodic side. At any tilt, just one image of a point is so near."""
        sides = zip((self.lx, self.ly), self.periodic, strict=True)
        return min((side for side, repeats in sides if repeats), default=math.inf) / 2

    @property
    def sample_area(self) -> float:
        """What a stress is taken over: the area of a dish, or else of the cell."""
        return math.pi * self.radius**2 if self.boundary == "dish" else self.area

    @property
    def centre(self) -> complex:
        """Of a dish, as is the next."""
        return complex(self.lx, self.ly) / 2

    @property
    def radius(self) -> float:
        return min(self.lx, self.ly) / 2

    def wall_gaps(self, positions: ComplexArray) -> tuple[FloatArray, ComplexArray]:
        """How far inside each wall the particles are, (walls, N); and the direction to it."""
        if self.periodic[0]:
            return np.array([positions.imag, self.ly - positions.imag]), np.array([[-1j], [1j]])
        outwards = (positions - self.centre)[None]
        distances = np.abs(outwards)
        return self.radius - distances, outwards / np.maximum(distances, 1e-300)

    def flow_since(self, earlier: "Cell", positions: ComplexArray) -> ComplexArray:
        """How far the flow has moved these points, while it made this cell of an `earlier` one."""
        return np.asarray(positions.imag * ((self.b - earlier.b) / earlier.ly))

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

    def spacing_of(self, positions: ComplexArray) -> float:
        """The same for these particles. With an edge they need not fill it, so it is measured."""
        if all(self.periodic) or len(positions) < 2:
            return self.spacing(len(positions))
        from scipy.spatial import KDTree  # slow to import

        inside = self.flipped.wrap(positions)
        points = np.column_stack([inside.real, inside.imag])
        distances, _ = KDTree(points).query(points[:: len(points) // 1000 + 1], k=2)
        return float(np.median(distances[:, 1])) or 1.0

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
        return self._about_zero.wrap(separations)

    @cached_property
    def _about_zero(self) -> "Cell":
        return replace(self.compact, origin=-(self.compact.a + self.compact.b) / 2)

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
