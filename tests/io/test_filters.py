"""The compiled filters for pictures, against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage, stats

from nrcrystal.io.readers.pictures import filters
from nrcrystal.io.readers.pictures.locate import _is_gaussian
from nrcrystal.io.readers.pictures.noise import pixel_noise

PICTURE = np.random.default_rng(0).normal(100, 30, (37, 53)).astype(np.float32)


@pytest.mark.parametrize("deviations", [0.7, (1.1, 2.5), 30.0])
def test_smoothing(deviations):
    expected = ndimage.gaussian_filter(PICTURE, deviations)
    np.testing.assert_allclose(filters.smoothed(PICTURE, deviations), expected, rtol=3e-7)


@pytest.mark.parametrize("widths", [3, (4, 9), (11, 6), (90, 131)])
def test_the_local_mean(widths):
    expected = ndimage.uniform_filter(PICTURE, widths)
    np.testing.assert_allclose(filters.local_mean(PICTURE, widths), expected, rtol=3e-7)


@pytest.mark.parametrize("window", [(3, 3), (4, 7), (9, 6)])
def test_local_maxima_with_ties(window):
    coarse = np.round(PICTURE / 20)
    expected = np.argwhere((coarse == ndimage.maximum_filter(coarse, window)) & (coarse > 6))
    assert np.array_equal(filters.local_maxima(coarse, np.array(window), above=6), expected)


def test_the_median_of_nine():
    expected = ndimage.median_filter(PICTURE.T, 3, mode="mirror")
    assert np.array_equal(filters.median_of_nine(PICTURE.T), expected)


def test_interpolation_also_beyond_the_sides():
    rng = np.random.default_rng(1)
    points = rng.uniform(-5, 60, (50, 2))
    offsets = rng.normal(0, 3, (7, 2))
    x, y = np.moveaxis(points[:, None] + offsets, 2, 0)
    expected = ndimage.map_coordinates(PICTURE, [y, x], float, order=1, mode="nearest")
    np.testing.assert_allclose(filters.interpolated(PICTURE, points, offsets), expected)


def test_white_noise_is_measured_where_the_region_is():
    pixels = np.random.default_rng(2).normal(0, 3, (100, 260))
    pixels[:, 130:] *= 10
    region = np.zeros(pixels.shape, bool)
    region[:, :120] = True
    assert pixel_noise(pixels).tiles[1, [0, -1]] == pytest.approx([3, 30], rel=0.2)
    assert pixel_noise(pixels, region).tiles.max() == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize("law", [stats.norm, stats.uniform, stats.laplace, stats.skewnorm(2)])
def test_only_gaussian_noise_counts_as_such(law):
    assert _is_gaussian(law.rvs(size=5000, random_state=0)) == (law is stats.norm)
