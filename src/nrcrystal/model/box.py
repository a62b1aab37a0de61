"""The two sides that users give for a simulation's cell."""

from typing import NamedTuple

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.cell import Cell


class Box(NamedTuple):
    """The rectangle [0, lx) × [0, ly), in lattice spacings."""

    lx: float
    ly: float

    @property
    def cell(self) -> Cell:
        """Its geometry if it is periodic, which is what the package itself works with."""
        return Cell.of(self)

    @property
    def area(self) -> float:
        return self.lx * self.ly

    @property
    def cutoff(self) -> float:
        """Where forces are cut by default: half the shorter side, which is the paper's Ly/2."""
        return self.cell.half_width

    def spacing(self, particles: int) -> float:
        """The spacing of a hexagonal lattice that is as dense as so many particles in the box."""
        return self.cell.spacing(particles)

    def nearest_image(self, separation: ComplexArray) -> ComplexArray:
        """The shortest periodic copy of each separation."""
        return self.cell.nearest_image(separation)
