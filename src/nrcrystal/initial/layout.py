"""The rows and columns of the crystal with a pair of dislocations."""

import math
from dataclasses import dataclass

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.model import Box
from nrcrystal.model.lattice import ROW_HEIGHT


@dataclass(frozen=True)
class PairLayout:
    """The starting crystal of a box, before relaxation.

    The upper rows hold one particle fewer than the lower ones, which leaves b = +1 at (0, 0) and
    b = −1 near the centre. The odd number of rows cancels the shear of the pair.
    """

    box: Box

    @property
    def rows(self) -> int:
        return 2 * math.floor(self.box.ly / ROW_HEIGHT / 2) + 1

    @property
    def columns(self) -> int:
        return math.ceil(self.box.lx)

    @property
    def particles(self) -> int:
        return self.rows * self.columns - self.rows // 2

    def _row_length(self, row: IntArray) -> IntArray:
        return np.asarray(self.columns - (row > self.rows // 2))

    def sites(self) -> tuple[IntArray, IntArray]:
        """The row and the column of each particle."""
        row, column = np.indices((self.rows, self.columns)).reshape(2, -1)
        filled = column < self._row_length(row)
        return row[filled], column[filled]

    def positions(self) -> ComplexArray:
        row, column = self.sites()
        x = (column + row % 2 / 2) * self.box.lx / self._row_length(row)
        return np.asarray(x + 1j * (row + 0.5) * self.box.ly / self.rows)

    def mirror(self) -> IntArray:
        """The index of each particle's image under x → −x."""
        row, column = self.sites()
        image = (-column - row % 2) % self._row_length(row)
        return np.asarray(np.arange(self.particles) - column + image)
