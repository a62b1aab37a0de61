"""The noise of a picture's pixels, from place to place."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.io.readers.pictures.picture import Pixels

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
    roughness = np.abs(np.diff(np.diff(pixels, 2, axis=0), 2, axis=1))
    side = min(_TILE, *roughness.shape)
    if region is not None:
        roughness[~region[1:-1, 1:-1]] = np.nan
    down = roughness.shape[0] // side
    across = roughness.shape[1] // side
    blocks = roughness[: down * side, : across * side].reshape(down, side, across, side)
    tiles = blocks.swapaxes(1, 2).reshape(down, across, -1)
    counts = np.isfinite(tiles).sum(axis=2)
    if clipped:
        noise = np.sqrt(np.nansum(np.square(tiles, dtype=float), axis=2) / np.maximum(counts, 1))
    else:
        quartiles = np.take_along_axis(np.sort(tiles), counts[:, :, None] // 4, axis=2)
        noise = quartiles[:, :, 0].astype(float) / _LOWER_QUARTILE
    noise[counts < _LEAST_PIXELS] = 0
    return NoiseMap(ndimage.maximum_filter(noise / _GAIN, 3), side)
