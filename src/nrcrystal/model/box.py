"""The periodic simulation box."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.lattice import CELL_AREA


class Box(NamedTuple):
    """The rectangle [0, lx) × [0, ly), in lattice spacings."""

    lx: float
    ly: float

    @property
    def area(self) -> float:
        return self.lx * self.ly

    @property
    def cutoff(self) -> float:
        """Where forces are cut: half the shorter side, which is the paper's Ly/2."""
        return min(self.lx, self.ly) / 2

    def spacing(self, particles: int) -> float:
        """The spacing of a hexagonal lattice that is as dense as so many particles in the box."""
        return math.sqrt(self.area / particles / CELL_AREA)

    def nearest_image(self, separation: ComplexArray) -> ComplexArray:
        """The shortest periodic copy of each separation."""
        turns_x, turns_y = np.rint(separation.real / self.lx), np.rint(separation.imag / self.ly)
        return np.asarray(separation - (turns_x * self.lx + 1j * turns_y * self.ly))
