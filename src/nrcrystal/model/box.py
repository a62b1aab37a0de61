"""The two sides that users give for a simulation's cell."""

from typing import NamedTuple

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.cell import Cell


class Box(NamedTuple):
    """The rectangle from (0, 0) to (lx, ly). Wherever one is asked for, a pair of numbers will do.

    - `lx`, `ly`: its sides, in spacings.
    """

    lx: float
    ly: float

    @property
    def cell(self) -> Cell:
        """Its geometry if it is periodic, which is what the package itself works with."""
        return Cell.of(self)

    @property
    def area(self) -> float:
        """lx times ly."""
        return self.lx * self.ly

    @property
    def cutoff(self) -> float:
        """Where forces are cut by default: half the shorter side, which is the paper's Ly/2."""
        return self.cell.half_width

    def spacing(self, particles: int) -> float:
        """The spacing of a hexagonal lattice that is as dense as the particles in this box.

        - `particles`: their number.

        Returns a length.
        """
        return self.cell.spacing(particles)

    def nearest_image(self, separation: ComplexArray) -> ComplexArray:
        """Take the periodic boundaries into account.

        - `separation`: complex numbers x + iy, of any shape.

        Returns the shortest periodic copy of each.
        """
        return self.cell.nearest_image(separation)
