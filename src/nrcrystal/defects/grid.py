"""Points sorted into bins, for kernels that look round each of them."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.jit import inline, kernel


@inline
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


class Grid(NamedTuple):
    """Points sorted into square bins, row by row."""

    corner: complex
    per_bin: float
    nx: int
    ny: int
    bin_start: IntArray
    points: ComplexArray
    names: IntArray


@kernel
def binned(points: ComplexArray, size: float) -> Grid:
    left, bottom = points.real.min(), points.imag.min()
    width, height = points.real.max() - left, points.imag.max() - bottom
    per_bin = 1 / max(size, (width + height) / len(points), math.sqrt(width * height / len(points)))
    nx, ny = int(width * per_bin) + 1, int(height * per_bin) + 1
    bins, start = np.empty(len(points), np.int64), np.zeros(nx * ny + 2, np.int64)
    for j, point in enumerate(points):
        bins[j] = int((point.imag - bottom) * per_bin) * nx + int((point.real - left) * per_bin)
        start[bins[j] + 2] += 1
    for k in range(1, len(start)):
        start[k] += start[k - 1]
    ordered, names = np.empty_like(points), np.empty_like(bins)
    for j, point in enumerate(points):
        ordered[start[bins[j] + 1]], names[start[bins[j] + 1]] = point, j
        start[bins[j] + 1] += 1
    return Grid(complex(left, bottom), per_bin, nx, ny, start, ordered, names)


@inline
def search(grid: Grid, centre: complex, radius: float, found: IntArray) -> int:
    """List in `found` the grid's points within `radius` of `centre`, and count them."""
    place, span, count = (centre - grid.corner) * grid.per_bin, radius * grid.per_bin, 0
    first, last = max(int(place.real - span), 0), min(int(place.real + span) + 1, grid.nx)
    for row in range(max(int(place.imag - span), 0), min(int(place.imag + span) + 1, grid.ny)):
        for k in range(grid.bin_start[row * grid.nx + first], grid.bin_start[row * grid.nx + last]):
            found[count] = k
            count += square(grid.points[k] - centre) < radius * radius
    return count


@kernel
def pair_histograms(
    points: ComplexArray, values: ComplexArray, count: int, reach: float, bins: int
) -> FloatArray:
    """(2, bins), by distance: the pairs of the first `count` points with all, and Σ Re v v*."""
    grid, sums = binned(points, 1.0), np.zeros((2, bins))
    sorted_values, span, per_length = (
        values[grid.names],
        int(reach * grid.per_bin) + 1,
        bins / reach,
    )
    for own in np.flatnonzero(grid.names < count):
        place = (grid.points[own] - grid.corner) * grid.per_bin
        first, last = max(int(place.real) - span, 0), min(int(place.real) + span + 1, grid.nx)
        for row in range(int(place.imag), min(int(place.imag) + span + 1, grid.ny)):
            for k in range(
                grid.bin_start[row * grid.nx + first], grid.bin_start[row * grid.nx + last]
            ):
                offset = grid.points[k] - grid.points[own]
                above = offset.imag > 0 or (offset.imag == 0 and offset.real > 0)
                if above and square(offset) < reach * reach:  # it counts for the one below too
                    index = min(int(math.sqrt(square(offset)) * per_length), bins - 1)
                    sums[0, index] += 2
                    sums[1, index] += 2 * (sorted_values[own] * sorted_values[k].conjugate()).real
    return sums
