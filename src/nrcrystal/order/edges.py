"""The edges of a sample, which are no disorder."""

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.model.cell import Cell

_ROUGH = 1.3  # times the particles of a smooth rim, which a rough one has
_MOST_RIM = 0.6  # of all particles; with more at an edge, they are a gas or small clusters


def inner(neighbours: Neighbours, cell: Cell) -> BoolArray:
    """The particles that count for order. With an edge, those at it do not, unless all are."""
    if all(cell.periodic) or neighbours.edge.all():
        return np.ones(len(neighbours.positions), bool)
    return ~neighbours.edge


def rim_share(positions: ComplexArray, cell: Cell, spacing: float) -> float:
    """The share of particles that would be at an edge, if the sample were in one piece."""
    if all(cell.periodic) or not spacing > 0:
        return 0.0
    length = 2 * cell.lx
    if not cell.periodic[0]:
        length = min(_least_rectangle(positions), 2 * (cell.lx + cell.ly))
    return min(_ROUGH * length / spacing / len(positions), _MOST_RIM)


def _least_rectangle(positions: ComplexArray) -> float:
    """Return the perimeter of the smallest rectangle round the positions, turned to any degree."""
    turned = (positions * turn for turn in np.exp(1j * np.radians(np.arange(90))))
    return min(2 * float(np.ptp(z.real) + np.ptp(z.imag)) for z in turned)


def depths(neighbours: Neighbours, cell: Cell) -> FloatArray:
    """How far each particle is from the nearest one at an edge."""
    from scipy.spatial import KDTree

    rim, _ = cell.with_images(neighbours.positions[neighbours.edge], cell.lx / 2)
    inside = cell.wrap(neighbours.positions)
    tree = KDTree(np.column_stack([rim.real, rim.imag]))
    return np.asarray(tree.query(np.column_stack([inside.real, inside.imag]))[0])
