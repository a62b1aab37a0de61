"""The cell that a trajectory shows to other programs.

The AMBER convention says that a side of length zero is not periodic. But MDAnalysis cannot search
such a cell for neighbours, and OVITO cannot tessellate it. So each of the three sides is written as
periodic, and one that is not gets so much empty room that no particle is near a false image.
"""

import math
from typing import NamedTuple

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model.cell import Cell

# In spacings: the depth of the cell, and the least gap between a sample and its false image. It is
# over twice the 15 to which MDAnalysis takes g(r) by default.
EMPTY_ROOM = 40.0


class ViewerCell(NamedTuple):
    """The values of one frame's variables of these names."""

    cell_origin: tuple[float, float, float]
    cell_lengths: tuple[float, float, float]
    cell_angles: tuple[float, float, float]


def viewer_cell(cell: Cell, positions: ComplexArray) -> ViewerCell:
    """Return a cell in three dimensions, in which these particles have their true neighbours."""
    cell = cell.flipped
    left, length = (0.0, cell.lx) if cell.periodic[0] else _padded(positions.real)
    bottom, height = (0.0, abs(cell.b)) if cell.periodic[1] else _padded(positions.imag)
    lean_deg = math.degrees(math.atan2(cell.tilt, cell.ly))
    return ViewerCell(
        cell_origin=(left, bottom, -EMPTY_ROOM / 2),
        cell_lengths=(length, height, EMPTY_ROOM),
        cell_angles=(90, 90, 90 - lean_deg),
    )


def _padded(coordinates: FloatArray) -> tuple[float, float]:
    """Return the start and the length of a side that has these coordinates in its middle.

    The gap is at least as wide as the sample, so no false image is nearer than the particle itself.
    """
    lowest = float(coordinates.min())
    extent = float(coordinates.max()) - lowest
    gap = max(extent, EMPTY_ROOM)
    return lowest - gap / 2, extent + gap
