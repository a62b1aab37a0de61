"""The flow of the medium, and how far it has deformed a sample's cell."""

import math
from typing import NamedTuple

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.cell import Cell


class Flow(NamedTuple):
    """The medium moves as dx/dt = shear_rate · y and dy/dt = stretch_rate · y."""

    shear_rate: float = 0.0
    stretch_rate: float = 0.0

    @property
    def steps(self) -> float:
        """Those that it needs per unit time. A stretch needs more, since it grows on itself."""
        return 50 * abs(self.shear_rate) + 200 * abs(self.stretch_rate)

    def at(self, positions: ComplexArray) -> ComplexArray:
        """Return the velocity of the medium at these positions."""
        return complex(self.shear_rate, self.stretch_rate) * positions.imag


class Strain(NamedTuple):
    """The flow carries the top of the cell like any other point, to x = `tilt` and y = `height`.

    This tilt grows without bound, which keeps unwrapped positions simple. `Cell.flipped` has the
    small one that pictures and other programs want.
    """

    tilt: float
    height: float
    shear: float = 0.0  # the integral of the shear rate over time
    stretch: float = 0.0  # that of the stretch rate, which is ln(height / first height)

    @classmethod
    def none(cls, cell: Cell) -> "Strain":
        """That of a cell which the flow has not touched yet."""
        return cls(cell.tilt, cell.ly)

    def after(self, flow: Flow, time: float) -> "Strain":
        """Return the strain after so much more `time` in this flow."""
        shear, stretch = flow.shear_rate * time, flow.stretch_rate * time
        mean_height = self.height * (math.expm1(stretch) / stretch if stretch else 1.0)
        tilt, height = self.tilt + shear * mean_height, self.height * math.exp(stretch)
        return Strain(tilt, height, self.shear + shear, self.stretch + stretch)

    def of(self, cell: Cell) -> Cell:
        """What has become of the cell."""
        top = complex(self.tilt, self.height)
        return cell if top == cell.b else Cell(cell.a, top, cell.origin, cell.periodic, cell.walls)
