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
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    for point in points:  # a kernel with array.min() makes each job import scipy.linalg
        left, right = min(left, point.real), max(right, point.real)
        bottom, top = min(bottom, point.imag), max(top, point.imag)
    width, height = right - left, top - bottom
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
    if first >= last:  # the centre is far outside
        return 0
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
    grid, sums = binned(points, 1.0), np.zeros((2, bins + 1))  # the last takes what does not count
    sorted_values, span, per_length = values[grid.names], reach * grid.per_bin, bins / reach
    indices, products = np.empty(len(points), np.uint32), np.empty(len(points))
    for own in np.flatnonzero(grid.names < count):
        centre, value = grid.points[own], sorted_values[own]
        place = (centre - grid.corner) * grid.per_bin
        for row in range(int(place.imag), min(int(place.imag + span) + 1, grid.ny)):
            chord = math.sqrt(max(span**2 - max(row - place.imag, 0) ** 2, 0))
            first, last = max(int(place.real - chord), 0), min(int(place.real + chord) + 1, grid.nx)
            start, end = grid.bin_start[row * grid.nx + first], grid.bin_start[row * grid.nx + last]
            near, others = grid.points[start:end], sorted_values[start:end]
            for k in range(len(near)):  # apart from the counting, this runs in SIMD registers
                offset = near[k] - centre
                above = (offset.imag > 0) | ((offset.imag == 0) & (offset.real > 0))
                indices[k] = min(math.sqrt(square(offset)) * per_length, bins) if above else bins
                products[k] = value.real * others[k].real + value.imag * others[k].imag
            for k in range(len(near)):
                sums[0, indices[k]] += 1
                sums[1, indices[k]] += products[k]
    return 2 * sums[:, :bins]  # each pair counts for the one below too
