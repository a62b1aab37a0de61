"""Pixels that say nothing of the scene: hot ones, dead ones, and those that are no number."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import IntArray
from nrcrystal.io.readers.pictures.filters import median_of_nine
from nrcrystal.io.readers.pictures.noise import pixel_noise
from nrcrystal.io.readers.pictures.picture import Pixels

_BEYOND_NOISE = 8  # noise never takes a pixel this many of its standard deviations off
# A Gaussian spot with a standard deviation of 0.6 pixels exceeds the median round its peak by
# three times that median's own height. A pixel that stands out more is no part of a wider spot.
_BEYOND_SPOTS = 3
_BEYOND_TINY_SPOTS = 30
_TINY = 5  # pixels: particles under this diameter may put most of their light into one pixel
_LARGEST_CLUSTER = 4  # bad pixels in a patch. More are a thin line, as between touching discs
_WHOLE_LINE = 0.9  # of a row or column: if so much of it is off, that is the camera's fault
_MOST_FLAWS = 0.01  # of a camera's pixels
_FILLED_DEPTH = 2  # pixels: a gap is filled this far from its rim
_AT_ONCE = 100_000  # pixels that are examined together, which bounds the memory


def fill_gaps(pixels: Pixels, note: Callable[[str], None]) -> Pixels | None:
    """Replace NaN and infinity, in place. Return where their neighbours are too far to help."""
    unknown = ~np.isfinite(pixels)
    if not unknown.any():
        return None
    note(
        "some pixels are not finite numbers (NaN or infinity). Small gaps are filled from their "
        "neighbours, and particles at larger ones are left out"
    )
    pixels[unknown] = 0
    for _ in range(_FILLED_DEPTH):
        share_known = ndimage.uniform_filter((~unknown).astype(np.float32), 3)
        rim = unknown & (share_known > 0.1)  # one neighbour is a ninth
        pixels[rim] = ndimage.uniform_filter(pixels, 3)[rim] / share_known[rim]
        unknown &= ~rim
    if not unknown.any():
        return None
    if not unknown.all():
        pixels[unknown] = np.median(pixels[~unknown])
    return unknown


def mend_outliers(
    pixels: Pixels, grey_step: float, diameter: float | None, note: Callable[[str], None]
) -> None:
    """Replace hot and dead pixels, rows and columns by the median round them, in place.

    Most real pictures have some specks of dust that are taken for such pixels. So a note comes only
    if one stands out by more than the picture's whole contrast.
    """
    medians = median_of_nine(pixels)
    excess = pixels - medians
    np.abs(excess, out=excess)
    excess -= _BEYOND_NOISE * max(float(np.median(pixel_noise(pixels).tiles)), grey_step)
    rows, columns = np.divmod(np.flatnonzero(excess > 0), pixels.shape[1])
    if not len(rows):
        return
    is_bad_row = np.bincount(rows) > _WHOLE_LINE * pixels.shape[1]
    is_bad_column = np.bincount(columns) > _WHOLE_LINE * pixels.shape[0]
    factor = _BEYOND_TINY_SPOTS if diameter and diameter < _TINY else _BEYOND_SPOTS
    is_flaw = np.zeros(pixels.shape, bool)
    for start in range(0, len(rows), _AT_ONCE):
        y = rows[start : start + _AT_ONCE]
        x = columns[start : start + _AT_ONCE]
        stands_out = excess[y, x] > factor * np.ptp(_patches(medians, y, x), axis=(1, 2))
        y = y[stands_out]
        x = x[stands_out]
        fellows = np.sum(_patches(excess, y, x) > excess[y, x, None, None] / 4, axis=(1, 2))
        is_bad = (fellows <= _LARGEST_CLUSTER) | is_bad_row[y] | is_bad_column[x]
        is_flaw[y[is_bad], x[is_bad]] = True
    flaws = np.count_nonzero(is_flaw)
    if not flaws:
        return
    if flaws > _MOST_FLAWS * pixels.size and np.mean(pixels == medians) > 0.5:
        return  # these are single photons on a black background
    pixels[is_flaw] = medians[is_flaw]
    if excess[is_flaw].max(initial=0) > np.ptp(medians):
        note("hot or dead pixels are replaced by the median of their neighbours")


def _patches(values: Pixels, rows: IntArray, columns: IntArray) -> Pixels:
    """Return the 5 × 5 values round each of these pixels. The picture is mirrored at its sides."""
    down, across = (np.pad(np.arange(count), 2, "reflect") for count in values.shape)
    offsets = np.arange(5)
    y = down[rows[:, None] + offsets]
    x = across[columns[:, None] + offsets]
    return np.asarray(values[y[:, :, None], x[:, None, :]])
