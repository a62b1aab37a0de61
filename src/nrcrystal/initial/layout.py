"""How many particles each kind of state has, and the rows and columns of its crystals."""

import math
from dataclasses import dataclass

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.model import Box
from nrcrystal.model.lattice import CELL_AREA, ROW_HEIGHT

SHORTEST_SIDE = 10.0  # that holds two dislocations
MOST_PARTICLES = 20_000_000  # of a run in a config
MOST_SEED = 2**31 - 1  # NetCDF-3 has no longer integer
_CORE_WIDTH = 1.0  # spacings, of a dislocation as it is first laid out
DENSEST = 2.0  # as a multiple of the lattice's density


def lattice_count(box: Box) -> int:
    """The particles that give the box the lattice's density."""
    return max(round(box.area / CELL_AREA), 1)


def check_count(box: Box, particles: int) -> None:
    if particles > (most := math.ceil(DENSEST * max(box.area / CELL_AREA, lattice_count(box)))):
        raise InputError(
            f"particles = {particles:,} is too many for box = {list(box)}, which holds {most:,} at "
            "twice the lattice's density; take fewer, or a larger box"
        )


def most_grains(box: Box) -> int:
    """A grain of fewer than seven particles has no lattice."""
    return max(lattice_count(box) // 7, 1)


def clearance(box: Box, particles: int) -> float:
    """The least distance in a disordered state. Such disks cover at most 58 % of the box."""
    return min(0.8 * box.cell.spacing(particles), 2.5, box.cell.half_width / 2)


def perfect_shape(box: Box) -> tuple[int, int]:
    """The nearest even number of rows, and whole number of columns."""
    return max(2 * round(box.ly / ROW_HEIGHT / 2), 2), max(round(box.lx), 1)


def disc_sites(box: Box, radius: float) -> ComplexArray:
    """Those of the unit lattice within `radius` of the box's centre, row by row."""
    if checked_number("the radius of a disc", radius, 0, strict=True) > min(box) / 2:
        raise InputError(
            f"a disc of radius {radius:g} is larger than box = {list(box)}, which holds a radius "
            f"of {min(box) / 2:g} at most"
        )
    rows, columns = math.floor(radius / ROW_HEIGHT), math.ceil(radius) + 1
    row, column = np.mgrid[-rows : rows + 1, -columns : columns + 1]
    sites = (column + row % 2 / 2 + 1j * ROW_HEIGHT * row).ravel()
    return np.asarray(sites[np.abs(sites) <= radius * (1 + 1e-12)] + complex(*box) / 2)


def notch_sites(box: Box, length: int) -> slice:
    """Those that a notch takes out of the perfect crystal."""
    rows, columns = perfect_shape(box)
    length = checked_integer("the length of a notch", length, 1, MOST_PARTICLES)
    if length >= columns:
        raise InputError(
            f"a notch of length {length} is larger than box = {list(box)} allows: its rows have "
            f"{columns} particles, and one must stay"
        )
    first = rows // 2 * columns + (columns - length) // 2
    return slice(first, first + length)


@dataclass(frozen=True)
class PairLayout:
    """The starting crystal of a box, before relaxation.

    The upper rows hold one particle fewer than the lower ones, which leaves b = +1 at (0, 0) and
    b = −1 near the centre. The odd number of rows cancels the shear of the pair.
    """

    box: Box
    shift: int = 0  # with 1, the even rows are the ones that begin half a spacing in

    @property
    def rows(self) -> int:
        return 2 * math.floor(self.box.ly / ROW_HEIGHT / 2) + 1

    @property
    def columns(self) -> int:
        return math.ceil(self.box.lx)

    @property
    def particles(self) -> int:
        return int(self._row_length(np.arange(self.rows)).sum())

    def _row_length(self, row: IntArray) -> IntArray:
        return np.asarray(self.columns - (row > self.rows // 2))

    def sites(self) -> tuple[IntArray, IntArray]:
        """The row and the column of each particle."""
        row, column = np.indices((self.rows, self.columns)).reshape(2, -1)
        filled = column < self._row_length(row)
        return row[filled], column[filled]

    def positions(self) -> ComplexArray:
        row, column = self.sites()
        x = (column + (row + self.shift) % 2 / 2) * self.box.lx / self._row_length(row)
        return np.asarray(x + 1j * (row + 0.5) * self.box.ly / self.rows)

    def mirror(self) -> IntArray:
        """The index of each particle's image under x → −x."""
        row, column = self.sites()
        image = (-column - (row + self.shift) % 2) % self._row_length(row)
        return np.asarray(np.arange(self.particles) - column + image)


class StackedLayout(PairLayout):
    """With an even number of rows, the two cores lie above each other, at x = lx / 2."""

    @property
    def rows(self) -> int:
        return perfect_shape(self.box)[0]

    def _row_length(self, row: IntArray) -> IntArray:
        return np.asarray(self.columns - (row >= self.rows // 2))


class DislocationLayout(StackedLayout):
    """For a strip or channel. The lower half holds one particle fewer in each row: b = +1."""

    def _row_length(self, row: IntArray) -> IntArray:
        return np.asarray(self.columns - (row < self.rows // 2))

    def positions(self) -> ComplexArray:
        """Far from the core a row is evenly spaced. Near it, the misfit gathers in the middle."""
        (lx, ly), even = self.box, super().positions()
        above, wave = even.imag - ly / 2, 2 * np.pi / lx
        gathering, x = np.exp(-wave * (np.abs(above) + _CORE_WIDTH)), even.real
        for _ in range(30):  # the displacement is known by where a particle ends up
            slip = np.angle(1 + gathering * np.exp(-1j * wave * x)) / (2 * np.pi)
            x = even.real - np.sign(above) * slip
        return np.asarray(x + 1j * even.imag)
