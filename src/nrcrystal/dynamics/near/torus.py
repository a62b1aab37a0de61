"""The periodic rectangle, or *torus*, in which the near field works.

Its kernels know nothing else. So any other cell is set inside one:

- Where a side is not periodic, the torus is larger than the sample. The gap is wider than the reach
  of the neighbour list, so no particle feels a false image.
- A tilted cell is treated in the same way along y. *Ghosts*, the images of the particles near its
  top and bottom, are added to the sample. They exert forces, and those on them are dropped.

        ┌───────────────────────┐
        │          gap          │
        │ o  o  o  o  o  o  o   │  ghosts of the lowest row, shifted by the tilt
        │ ●  ●  ●  ●  ●  ●  ●   │
        │   ●  ●  ●  ●  ●  ●  ● │  the cell
        │  ●  ●  ●  ●  ●  ●  ●  │
        │o  o  o  o  o  o  o    │  ghosts of the highest row
        └───────────────────────┘
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.rows import TURN, Seats, Shift, count_layers
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell

_FINER = 4  # times the sample's height, over which its layers are counted


def layers_in(cell: Cell, positions: ComplexArray) -> float:
    """How many layers of particles go into the height of the cell."""
    if all(cell.periodic):
        return count_layers(positions, cell.lx, cell.ly)
    height = float(np.ptp(positions.imag)) + 1
    width = cell.lx if cell.periodic[0] else float(np.ptp(positions.real)) + 1
    width = max(width, height / len(positions))  # no more layers than particles
    return count_layers(positions, width / _FINER, height * _FINER) * cell.ly / height / _FINER


class Torus:
    """For one neighbour list with this `reach`, which is built at these positions in this cell."""

    def __init__(self, cell: Cell, positions: ComplexArray, reach: float, layers: float) -> None:
        self._cell, self._reach = cell, reach
        self._lx, self._ly, self.layers = cell.lx, cell.ly, int(layers)
        self._middle, self._has_ghosts = 0.0, cell.periodic[1] and not cell.is_plain
        if cell.is_plain:
            return
        if self._has_ghosts:
            self._source, self._image = _with_ghosts(positions, cell.ly, reach)
            bottom, top = -reach, cell.ly + reach
        else:
            bottom, top = positions.imag.min(), positions.imag.max()
        if not cell.periodic[0]:
            self._lx = float(np.ptp(positions.real)) + 2 * reach
        self._middle, thickness = float(bottom + top) / 2, cell.ly / layers
        whole_layers = math.ceil((top - bottom + 2 * reach) / thickness)
        self._ly = whole_layers * thickness
        self.layers = min(whole_layers, 3 * len(positions))  # even if the sample has flown apart

    def unit(self, cell: Cell) -> complex:
        """Of its fixed-point coordinates. It is stretched with the cell."""
        return complex(self._lx, self._ly * (cell.ly / self._cell.ly)) / TURN

    def placed(self, positions: ComplexArray) -> ComplexArray:
        """The particles, and after them any ghosts."""
        if self._has_ghosts:
            positions = positions[self._source] + self._image * self._cell.b
        return positions - 1j * self._middle if self._middle else positions

    def seats(self, placed: IntArray) -> Seats:
        """For slots that hold these of the `placed` points."""
        if self._has_ghosts:
            return Seats(self._source[placed], self._image[placed])
        return Seats(placed, np.zeros(0))

    def shift(self, cell: Cell) -> tuple[Shift, float]:
        """And how much nearer the flow has brought a pair that was just out of reach."""
        first = self._cell
        shear, squeezed = (cell.tilt - first.tilt) / cell.ly, max(1 - cell.ly / first.ly, 0)
        closing = self._reach * (abs(shear) / 2 + squeezed)
        if shear and first.is_plain:
            closing = math.inf  # it needs ghosts now
        return Shift(complex(cell.b), self._middle, shear), closing


@kernel
def _with_ghosts(positions: ComplexArray, ly: float, reach: float) -> tuple[IntArray, FloatArray]:
    """For each particle and then each ghost: whose it is, and by how many cells it is raised."""
    count = len(positions)
    source, image = np.empty(3 * count, np.uint32), np.empty(3 * count)
    for i in range(len(positions)):
        source[i], image[i] = i, -np.floor(positions[i].imag / ly)
        y = positions[i].imag + image[i] * ly
        if y < reach:
            source[count], image[count] = i, image[i] + 1
            count += 1
        if y > ly - reach:
            source[count], image[count] = i, image[i] - 1
            count += 1
    return source[:count], image[:count]
