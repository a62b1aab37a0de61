"""Filters that give what SciPy's `ndimage` gives, several times sooner.

SciPy takes a picture's columns one at a time. These take whole rows, several pixels at once. Like
SciPy's, they add in double precision, and continue a picture by its mirror image.
"""

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.io.readers.pictures.picture import Pixels
from nrcrystal.jit import inline, unlocked_kernel

_REACH = 4  # standard deviations, at which a Gaussian is cut


def in_single(pixels: Pixels) -> Pixels:
    """Return the picture as every kernel takes it: row by row, in single precision."""
    return np.require(pixels, np.float32, ["C_CONTIGUOUS", "WRITEABLE"])


def smoothed(pixels: Pixels, deviations: ArrayLike) -> Pixels:
    """Return the picture under a Gaussian blur, with these standard deviations along y and x."""
    down, across = np.broadcast_to(deviations, 2).tolist()
    return _blurred(in_single(pixels), _half_gaussian(down), _half_gaussian(across))


def local_mean(pixels: Pixels, widths: ArrayLike) -> Pixels:
    """Return the mean over a rectangle round each pixel, with these `widths` along y and x."""
    height, width = np.broadcast_to(widths, 2).tolist()
    return _box_means(in_single(pixels), int(height), int(width))


def local_maxima(pixels: Pixels, window: IntArray, above: float) -> IntArray:
    """Return the row and column of each pixel `above` a level that none in its `window` exceeds."""
    is_peak = _are_maxima(in_single(pixels), int(window[0]), int(window[1]), float(above))
    return np.column_stack(np.divmod(np.flatnonzero(is_peak), pixels.shape[1]))


def median_of_nine(pixels: Pixels) -> Pixels:
    """Return what `ndimage.median_filter(pixels, 3, mode="mirror")` does."""
    return _medians(np.pad(in_single(pixels), 1, "reflect"))


def interpolated(pixels: Pixels, points: FloatArray, offsets: FloatArray) -> FloatArray:
    """Return the light (points, offsets) between the pixels, where both are given as x and y.

    It is linear along each axis. Beyond a side, it is that of the nearest pixel.
    """
    centres = np.ascontiguousarray(points, float)
    return _between_pixels(in_single(pixels), centres, np.ascontiguousarray(offsets, float))


def _half_gaussian(deviation: float) -> FloatArray:
    """Return the weights at distances of 0, 1, 2, … pixels."""
    weights = np.exp(-0.5 * (np.arange(int(_REACH * deviation + 0.5) + 1) / deviation) ** 2)
    return np.asarray(weights / (2 * weights.sum() - weights[0]))


@inline
def _mirrored(index: int, count: int) -> int:
    """Return the row or column that shows at `index`, which may lie beyond the picture."""
    index %= 2 * count
    return index if index < count else 2 * count - 1 - index


@inline
def _extend(values: FloatArray, margin: int, line: Pixels) -> None:
    """Copy a row into a longer `line`, in which it begins at `margin` and has mirrored ends."""
    count = len(values)
    middle = line[margin:]
    for column in range(count):
        middle[column] = values[column]
    for place in range(margin):
        line[place] = values[_mirrored(place - margin, count)]
    for place in range(count, len(middle)):
        middle[place] = values[_mirrored(place, count)]


@inline
def _add_pair(weight: float, one: Pixels, other: Pixels, sums: FloatArray) -> None:
    for column in range(len(sums)):
        sums[column] += weight * (np.float64(one[column]) + np.float64(other[column]))


@unlocked_kernel
def _blurred(pixels: Pixels, down: FloatArray, across: FloatArray) -> Pixels:
    rows, columns = pixels.shape
    result = np.empty_like(pixels)
    margin = len(across) - 1
    sums = np.empty(columns)
    line = np.empty(columns + 2 * margin, np.float32)
    for row in range(rows):
        sums[:] = 0
        _add_pair(down[0] / 2, pixels[row], pixels[row], sums)
        for k in range(1, len(down)):
            above = pixels[_mirrored(row - k, rows)]
            below = pixels[_mirrored(row + k, rows)]
            _add_pair(down[k], above, below, sums)
        _extend(sums, margin, line)
        sums[:] = 0
        _add_pair(across[0] / 2, line[margin:], line[margin:], sums)
        for k in range(1, len(across)):
            _add_pair(across[k], line[margin - k :], line[margin + k :], sums)
        for column in range(columns):
            result[row, column] = sums[column]
    return result


@inline
def _add_row(weight: float, values: Pixels, sums: FloatArray) -> None:
    for column in range(len(sums)):
        sums[column] += weight * values[column]


@unlocked_kernel
def _box_means(pixels: Pixels, height: int, width: int) -> Pixels:
    """As the rectangle slides on, its sum gains what enters and loses what leaves."""
    rows, columns = pixels.shape
    result = np.empty_like(pixels)
    share = 1 / (height * width)
    sums = np.zeros(columns)
    line = np.empty(columns + width)
    for k in range(height):
        _add_row(1.0, pixels[_mirrored(k - height // 2, rows)], sums)
    for row in range(rows):
        _extend(sums, width // 2, line)
        total = 0.0
        for k in range(width):
            total += line[k]
        entering = line[width:]
        for column in range(columns):
            result[row, column] = total * share
            total += entering[column] - line[column]
        top = row - height // 2
        _add_row(-1.0, pixels[_mirrored(top, rows)], sums)
        _add_row(1.0, pixels[_mirrored(top + height, rows)], sums)
    return result


@inline
def _is_highest(pixels: Pixels, row: int, column: int, height: int, width: int) -> bool:
    top = row - height // 2
    left = column - width // 2
    for y in range(max(top, 0), min(top + height, pixels.shape[0])):
        for x in range(max(left, 0), min(left + width, pixels.shape[1])):
            if pixels[y, x] > pixels[row, column]:
                return False
    return True


@unlocked_kernel
def _are_maxima(pixels: Pixels, height: int, width: int, above: float) -> Pixels:
    """The window is at least 3 × 3. A look at the four nearest pixels rules out most."""
    rows, columns = pixels.shape
    is_peak = np.empty(pixels.shape, np.bool_)
    line = np.empty(columns + 2, np.float32)
    for row in range(rows):
        upper = pixels[max(row - 1, 0)]
        lower = pixels[min(row + 1, rows - 1)]
        _extend(pixels[row], 1, line)
        for column in range(columns):
            own = line[column + 1]
            nearest = max(line[column], line[column + 2], upper[column], lower[column])
            is_peak[row, column] = (own > above) & (own >= nearest)
        for column in range(columns):
            if is_peak[row, column]:
                is_peak[row, column] = _is_highest(pixels, row, column, height, width)
    return is_peak


@inline
def _median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@unlocked_kernel
def _medians(padded: Pixels) -> Pixels:
    """Sort each column of three pixels.

    The median of all nine is then the median of the greatest of the lows, the median of the
    middles, and the least of the highs.
    """
    rows = padded.shape[0] - 2
    columns = padded.shape[1] - 2
    result = np.empty((rows, columns), np.float32)
    lows = np.empty(columns + 2, np.float32)
    middles = np.empty(columns + 2, np.float32)
    highs = np.empty(columns + 2, np.float32)
    for row in range(rows):
        for x in range(columns + 2):
            three = padded[row, x], padded[row + 1, x], padded[row + 2, x]
            lows[x] = min(three[0], three[1], three[2])
            middles[x] = _median_of_three(three[0], three[1], three[2])
            highs[x] = max(three[0], three[1], three[2])
        for x in range(columns):
            low = max(lows[x], lows[x + 1], lows[x + 2])
            middle = _median_of_three(middles[x], middles[x + 1], middles[x + 2])
            high = min(highs[x], highs[x + 1], highs[x + 2])
            result[row, x] = _median_of_three(low, middle, high)
    return result


@unlocked_kernel
def _between_pixels(pixels: Pixels, points: FloatArray, offsets: FloatArray) -> FloatArray:
    rows, columns = pixels.shape
    light = np.empty((len(points), len(offsets)))
    for point in range(len(points)):
        for k in range(len(offsets)):
            x = min(max(0.0, points[point, 0] + offsets[k, 0]), columns - 1.0)
            y = min(max(0.0, points[point, 1] + offsets[k, 1]), rows - 1.0)
            left = max(min(int(x), columns - 2), 0)
            top = max(min(int(y), rows - 2), 0)
            right_share = x - left
            left_share = 1 - right_share
            upper = left_share * pixels[top, left] + right_share * pixels[top, left + 1]
            lower = left_share * pixels[top + 1, left] + right_share * pixels[top + 1, left + 1]
            light[point, k] = upper + (y - top) * (lower - upper)
    return light
