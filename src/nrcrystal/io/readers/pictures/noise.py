"""The noise of a picture's pixels, from place to place."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.io.readers.pictures.filters import in_single
from nrcrystal.io.readers.pictures.picture import Pixels
from nrcrystal.jit import unlocked_kernel

_TILE = 32  # pixels along the side of a tile, whose noise is then known within a tenth
_LEAST_PIXELS = 50  # of a tile that a mask must leave, for its noise to be known
_GAIN = 6  # by which the second differences along both axes multiply white noise
_LOWER_QUARTILE = 0.3186  # of the size of a Gaussian number, in standard deviations


class NoiseMap(NamedTuple):
    """The standard deviation of a pixel, in each tile of a picture."""

    tiles: FloatArray
    side: int  # of a tile, in pixels

    def at(self, rows: IntArray, columns: IntArray) -> FloatArray:
        """Return the noise at these pixels."""
        down = np.minimum(rows // self.side, self.tiles.shape[0] - 1)
        across = np.minimum(columns // self.side, self.tiles.shape[1] - 1)
        return np.asarray(self.tiles[down, across])


def pixel_noise(pixels: Pixels, region: Pixels | None = None, *, clipped: bool = False) -> NoiseMap:
    """Measure the noise in a `region`, by how each pixel differs from what its neighbours predict.

    Smooth spots and slopes of the light hardly show in that. Sharp rims do, so the lower quartile
    is taken. But a background that is `clipped` to black has noise in few of its pixels, and needs
    the root mean square. Each tile gets the most of those round it, as noise may change abruptly.
    """
    side = min(_TILE, pixels.shape[0] - 2, pixels.shape[1] - 2)
    tiles = _roughness(in_single(pixels), side)
    down, across = tiles.shape[:2]
    counts = np.full((down, across), side * side)
    if region is not None:
        blocks = region[1 : down * side + 1, 1 : across * side + 1]
        counted = blocks.reshape(down, side, across, side).swapaxes(1, 2).reshape(tiles.shape)
        tiles[~counted] = np.nan
        counts = counted.sum(axis=2)
    if clipped:
        noise = np.sqrt(np.nansum(np.square(tiles, dtype=float), axis=2) / np.maximum(counts, 1))
    else:
        tiles.sort()
        quartiles = np.take_along_axis(tiles, counts[:, :, None] // 4, axis=2)
        noise = quartiles[:, :, 0].astype(float) / _LOWER_QUARTILE
    noise[counts < _LEAST_PIXELS] = 0
    return NoiseMap(ndimage.maximum_filter(noise / _GAIN, 3), side)


@unlocked_kernel
def _roughness(pixels: Pixels, side: int) -> Pixels:
    """Return the size of the second difference along both axes, as (down, across, pixels)."""
    down = (pixels.shape[0] - 2) // side
    across = (pixels.shape[1] - 2) // side
    tiles = np.empty((down, across, side * side), np.float32)
    bends = np.empty(pixels.shape[1], np.float32)  # the second differences along y
    for row in range(down * side):
        for x in range(len(bends)):
            middle = pixels[row + 1, x]
            bends[x] = (pixels[row + 2, x] - middle) - (middle - pixels[row, x])
        for tile in range(across):
            own = tiles[row // side, tile, row % side * side :]
            near = bends[tile * side :]
            for x in range(side):
                own[x] = abs((near[x + 2] - near[x + 1]) - (near[x + 1] - near[x]))
    return tiles
