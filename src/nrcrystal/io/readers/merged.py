"""Signs that the rows of one frame are really several frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray, FloatArray

_FEWEST = 12
_CLOSER = 2.3  # a further sublattice, as in a honeycomb or a kagome, brings neighbours 2× closer
_EVEN = 0.65  # the lower quartile of the distances over the upper: 0.85 in a liquid
# The first few rows of one shuffled frame are a gas. Its ratio scatters by about 0.5 / √count.
_GAS, _BY_CHANCE = 0.46, 2.0


def _nearest(points: ComplexArray) -> FloatArray:
    from scipy.spatial import KDTree

    rows = np.column_stack([points.real, points.imag])
    return np.asarray(KDTree(rows).query(rows, k=[2])[0][:, 0])


def looks_merged(points: ComplexArray) -> bool:
    """Whether the first rows are evenly spaced, and the later ones fall in between them."""
    points = points[np.isfinite(points)]
    points = points[np.sort(np.unique(points, return_index=True)[1])]
    count = len(points) // 2
    whole = np.median(_nearest(points)) if count >= _FEWEST else np.inf
    while count >= _FEWEST:
        low, middle, high = np.quantile(_nearest(points[:count]), [0.25, 0.5, 0.75])
        if low > max(_EVEN, _GAS + _BY_CHANCE / count**0.5) * high and middle > _CLOSER * whole:
            return True
        count = 2 * count // 3
    return False


def repeats(ids: NDArray[Any] | None) -> bool:
    """Whether most particles that have an id share it with another."""
    named = np.zeros(0) if ids is None else ids[ids != ""]
    counts = np.unique(named, return_counts=True)[1]
    return len(counts) > _FEWEST and counts[counts > 1].sum() > len(named) / 2
