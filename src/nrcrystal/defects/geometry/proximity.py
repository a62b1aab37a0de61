"""Which points are close to which, under any boundaries, in linear time."""

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.geometry.grid import binned, search, square
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell

Pairs = tuple[IntArray, IntArray, ComplexArray]

_FEW = 1000  # pairs, up to which trying them all is quicker than loading a kernel


def close_pairs(cell: Cell, ones: ComplexArray, others: ComplexArray, radius: float) -> Pairs:
    """Each i, j and others[j] − ones[i] that is shorter than `radius`, in no particular order."""
    if len(ones) * len(others) > _FEW:
        centres = np.ascontiguousarray(cell.compact.wrap(ones), complex)
        return _in_reach(centres, *cell.with_images(others, radius), float(radius))
    i, j = np.indices((len(ones), len(others))).reshape(2, -1)
    separations = cell.nearest_image(others[j] - ones[i])
    near = np.abs(separations) < radius
    return i[near], j[near], separations[near]


def nearest_first(points: ComplexArray, cell: Cell, radius: float) -> Pairs:
    """The `close_pairs` among `points`, each once."""
    i, j, separations = close_pairs(cell, points, points, radius)
    once = np.flatnonzero(i < j)
    order = once[np.argsort(np.abs(separations[once]), kind="stable")]
    return i[order], j[order], separations[order]


@kernel
def _in_reach(
    centres: ComplexArray, images: ComplexArray, owners: IntArray, radius: float
) -> Pairs:
    """Of two images of one point that are in reach, the nearer counts."""
    grid, found, room = binned(images, radius / 2), np.empty(len(images) + 1, np.int64), 0
    for centre in centres:
        room += search(grid, centre, radius, found)
    ones, others = np.empty(room, np.int64), np.empty(room, np.int64)
    separations, entry, count = np.empty(room, np.complex128), np.full(len(images), -1), 0
    for i, centre in enumerate(centres):
        first = count
        for k in found[: search(grid, centre, radius, found)]:
            j, separation = owners[grid.names[k]], grid.points[k] - centre
            if entry[j] < first:
                ones[count], others[count], separations[count] = i, j, separation
                entry[j], count = count, count + 1
            elif square(separation) < square(separations[entry[j]]):
                separations[entry[j]] = separation
    return ones[:count], others[:count], separations[:count]
