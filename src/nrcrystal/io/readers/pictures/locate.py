"""Which spots of a picture are particles.

The picture is smoothed and loses its background. Each peak of what is left is a spot. A spot is a
particle if it stands clear of the noise near it. But real pictures also hold dirt, edges and things
out of focus, which are no noise. So a spot that is much fainter than most must also look like them.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.spatial import KDTree

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.io.readers.pictures.discs import rim_contrast
from nrcrystal.io.readers.pictures.filters import (
    in_single,
    interpolated,
    local_maxima,
    local_mean,
    smoothed,
)
from nrcrystal.io.readers.pictures.noise import NoiseMap, pixel_noise
from nrcrystal.io.readers.pictures.picture import Pixels

THRESHOLD = 6.0  # noise alone has a peak this high in one of a hundred pictures of 2048 × 2048
_SMOOTHING = 0.1  # the standard deviation of the smoothing, in diameters
_LEAST_BACKGROUND = 5  # pixels: the mean over fewer would be sharper than the smoothed picture
_CLIPPED = 0.3  # of the pixels: if so many are the darkest, the camera has cut off its noise
_SEPARATION = 0.7  # diameters: of two spots that are closer, only the brighter counts
_FAINT = 0.35  # of a typical particle's height: a spot below this must look like a particle
_GHOST = 0.15  # of its neighbours' height: a spot below this may be their diffraction rings
_ALIKE = 1.5  # the factor by which a spot may be sharper or blunter than a typical particle
_NEIGHBOURS = 9  # the spots that make a spot's surroundings, itself among them
_MOSTLY = 0.75  # the share of those that must look like particles
_LEAST_NOISE = 0.25  # grey levels: rounding and compression leave blotches of this height
_PRECISION = 1e-5  # of the greatest pixel: the rounding of single precision stays below this

# These five tell whether the background of a picture is Gaussian noise.
_STRIDE = 3  # pixels between those that are looked at
_LEAST_SAMPLE = 500  # of those
_PLAIN = 4  # standard deviations, above which a pixel belongs to a spot
_MISFIT = 0.04  # the greatest distance from the Gaussian's cumulative distribution
_SKEW = 0.2


class Spots(NamedTuple):
    """The particles of one picture."""

    points: FloatArray  # (N, 2), as x and y
    heights: FloatArray  # above the background, after smoothing
    clearances: FloatArray  # the heights over the noise near each
    doubtful: FloatArray  # the clearances of round spots that were left out for being faint


def locate(
    trackpy: Any,
    bright: Pixels,
    sizes: FloatArray,
    *,
    disc_sizes: FloatArray | None,
    grey_step: float,
    threshold: float | None,
    region: Pixels | None,
) -> Spots:
    """Find the bright spots whose diameters along y and x are `sizes`, within the `region`.

    `disc_sizes` are the measured diameters, if the particles are evenly bright discs.
    `grey_step` is the step between the picture's values. A `threshold` is the only test of a spot.
    """
    widths = np.maximum(2 * np.round(sizes / 2 - 0.499).astype(int) + 1, 3)  # odd
    if disc_sizes is None:
        smoothing = np.maximum(_SMOOTHING * sizes, 1)
        background = np.maximum(widths, _LEAST_BACKGROUND)
        band = _band_pass(bright, smoothing, background)
        gain = _noise_gain(smoothing, background)
        radii = widths // 2
    else:
        band, gain = rim_contrast(bright, disc_sizes)
        band = in_single(band)
        radii = widths // 8 + 1  # that peak is narrow
    darkest = float(bright.min())
    is_clipped = np.count_nonzero(bright == darkest) > _CLIPPED * bright.size
    noise = pixel_noise(bright, region, clipped=bool(is_clipped))
    least = max(_LEAST_NOISE * grey_step, _PRECISION * max(float(bright.max()), -darkest), 1e-30)
    noise = noise._replace(tiles=np.maximum(noise.tiles * gain, least))

    wanted = threshold or THRESHOLD
    peaks = _peaks(band, sizes, widths // 2, region, above=wanted * noise.tiles.min())
    clearances = band[*peaks.T] / noise.at(*peaks.T)
    if (clearances > wanted).any():
        is_alike = _compared(band, peaks[clearances > wanted], sizes)[1]
        if is_alike.mean() < _MOSTLY:
            clearances /= _hidden_noise(band, noise, widths, region)
    peaks = peaks[clearances > wanted]
    clearances = clearances[clearances > wanted]
    if not len(peaks):
        return Spots(np.zeros((0, 2)), np.zeros(0), np.zeros(0), np.zeros(0))

    heights = band[*peaks.T].astype(float)
    is_particle = np.ones(len(peaks), bool)
    is_round = is_particle
    if threshold is None:
        is_particle, is_round = _judged(band, peaks, sizes)
    doubtful = clearances[is_round & ~is_particle]

    np.maximum(band, 0, out=band)
    centres = trackpy.refine.refine_com_arr(
        band, band, tuple(radii.tolist()), peaks[is_particle], engine="numba", characterize=False
    )  # each row has y, x and the spot's light
    doubles = trackpy.find.where_close(centres[:, :2], tuple(_SEPARATION * sizes), centres[:, 2])
    single = np.delete(np.arange(len(centres)), doubles)
    return Spots(
        points=np.ascontiguousarray(centres[single, 1::-1]),
        heights=heights[is_particle][single],
        clearances=clearances[is_particle][single],
        doubtful=doubtful,
    )


def _band_pass(pixels: Pixels, smoothing: FloatArray, widths: IntArray) -> Pixels:
    """Return the smoothed picture, less its mean over a rectangle of these `widths`."""
    band = smoothed(pixels, smoothing)
    band -= local_mean(pixels, widths)
    return band


def _noise_gain(smoothing: FloatArray, widths: IntArray) -> float:
    """Return the share of white noise that passes `_band_pass`."""
    one_pixel = np.zeros(2 * widths + 1)
    one_pixel[*widths] = 1
    return float(np.linalg.norm(_band_pass(one_pixel, smoothing, widths)))


def _peaks(
    band: Pixels, sizes: FloatArray, margins: IntArray, region: Pixels | None, above: float
) -> IntArray:
    """Return the row and the column of each high peak whose spot lies wholly in the picture."""
    window = np.maximum((2**0.5 * _SEPARATION * sizes).astype(int), 3)  # a square in that circle
    peaks = local_maxima(band, window, above)
    if region is not None:
        peaks = peaks[region[*peaks.T]]
    is_inside = (peaks >= margins) & (peaks < band.shape - margins)
    return np.asarray(peaks[is_inside.all(axis=1)])


def _hidden_noise(band: Pixels, noise: NoiseMap, widths: IntArray, region: Pixels | None) -> float:
    """Return how many times noisier a band-passed picture is than its single pixels suggest.

    Compression and interpolation make neighbouring pixels share their noise. It then shows in the
    spread of the background, away from plain spots. That counts only if it is Gaussian: particles
    that fill the picture make it lopsided.
    """
    rows, columns = np.ogrid[: band.shape[0] : _STRIDE, : band.shape[1] : _STRIDE]
    sample = band[rows, columns] / noise.at(rows, columns)
    counts = np.ones(sample.shape, bool) if region is None else region[rows, columns]
    if counts.sum() < _LEAST_SAMPLE:
        return 1.0
    deviations = np.abs(sample[counts] - np.median(sample[counts]))
    spread = np.median(deviations) / special.ndtri(0.75)
    near_spot = ndimage.maximum_filter(sample > _PLAIN * spread, 2 * widths // _STRIDE + 1)
    background = sample[counts & ~near_spot]
    if len(background) < _LEAST_SAMPLE or background.std() <= 1:
        return 1.0
    return float(background.std()) if _is_gaussian(background) else 1.0


def _is_gaussian(values: FloatArray) -> bool:
    """Return whether the values have little skew, and nearly a Gaussian's distribution.

    The tests of `scipy.stats` take longer, and are not made for several threads.
    """
    scores = (values - values.mean()) / values.std()
    if abs(np.mean(scores * scores * scores)) >= _SKEW:
        return False
    shares = (np.arange(len(scores)) + 0.5) / len(scores)
    misfit = np.abs(special.ndtr(np.sort(scores)) - shares).max() + 0.5 / len(scores)
    return bool(misfit < _MISFIT)


def _typical_height(heights: FloatArray) -> float:
    """Return a median in which bright spots count most, but one or two glaring ones do not rule."""
    ordered = np.sort(heights).astype(float)
    weights = np.minimum(ordered, ordered[-min(3, len(ordered))]) ** 2
    return float(ordered[np.searchsorted(weights.cumsum(), weights.sum() / 2)])


def _compared(band: Pixels, peaks: IntArray, sizes: FloatArray) -> tuple[Pixels, Pixels, Pixels]:
    """Return which spots are bright, which have the shape of the bright ones, and which are round.

    A spot's shape is the share of its height that it loses within a quarter of a diameter, along
    each of four lines through its peak.
    """
    heights = band[*peaks.T]
    is_bright = heights > _FAINT * _typical_height(heights)
    angles = np.arange(4) * np.pi / 4
    steps = np.column_stack([np.sin(angles), np.cos(angles)]) * np.maximum(sizes / 4, 1)
    offsets = np.concatenate([steps, -steps])[:, ::-1]
    sides = interpolated(band, peaks[:, ::-1].astype(float), offsets).T
    drops = 1 - (sides[:4] + sides[4:]) / (2 * heights)
    usual = np.median(drops[:, is_bright], axis=1, keepdims=True)
    is_alike = ((drops < _ALIKE * usual) & (drops > usual / _ALIKE)).all(axis=0)
    is_round = drops.max(axis=0) < _ALIKE * drops.min(axis=0)
    return is_bright, is_alike, is_round


def _judged(band: Pixels, peaks: IntArray, sizes: FloatArray) -> tuple[Pixels, Pixels]:
    """Return which spots are particles, and which are round.

    Some dirt looks like a particle by chance, so most spots round a faint one must do so too.
    """
    is_bright, is_alike, is_round = _compared(band, peaks, sizes)
    heights = band[*peaks.T]
    in_doubt = np.flatnonzero(is_alike & ~is_bright)
    is_particle = is_bright.copy()
    if len(in_doubt):
        around = nearest_spots(peaks / sizes, of=in_doubt)
        in_good_company = is_alike[around].mean(axis=1) >= _MOSTLY
        is_no_ghost = heights[in_doubt] > _GHOST * np.median(heights[around], axis=1)
        is_particle[in_doubt] = in_good_company & is_no_ghost
    return is_particle, is_round


def nearest_spots(places: FloatArray, of: IntArray | slice = slice(None)) -> IntArray:
    """Return the indices of the few spots that are nearest to each, beginning with its own."""
    ranks = np.arange(min(_NEIGHBOURS, len(places))) + 1
    return np.asarray(KDTree(places).query(places[of], ranks)[1])
