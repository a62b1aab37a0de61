"""Which points are close to which, under any boundaries, in linear time."""

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.cell import Cell

_FEW = 10_000  # pairs, up to which trying them all is quicker than importing a tree


def as_rows(points: ComplexArray) -> FloatArray:
    return np.column_stack([points.real, points.imag])


def close_pairs(
    cell: Cell, ones: ComplexArray, others: ComplexArray, radius: float
) -> tuple[IntArray, IntArray, ComplexArray]:
    """Each i, j and others[j] − ones[i] that is shorter than `radius`; nearest first."""
    if len(ones) * len(others) <= _FEW:
        i, j = np.indices((len(ones), len(others))).reshape(2, -1)
    else:
        from scipy.spatial import KDTree

        images, owners = cell.with_images(others, radius)
        trees = KDTree(as_rows(cell.compact.wrap(ones))), KDTree(as_rows(images))
        found = trees[0].sparse_distance_matrix(trees[1], radius, output_type="ndarray")
        keys = np.sort(found["i"] * len(others) + owners[found["j"]])  # two images may be in reach
        i, j = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(others))
    separations = cell.nearest_image(others[j] - ones[i])
    distances = np.abs(separations)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] < radius]
    return i[order], j[order], separations[order]
