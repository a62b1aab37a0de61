"""Pictures of particles whose true places are known, and what the readers make of them."""

import warnings

import numpy as np
import tifffile
from scipy.spatial import KDTree

from nrcrystal.io import read_frames

SHAPE = 150, 190  # rows and columns
KNOWN = {"diameter": 11, "dark": False}


def lattice(spacing=16.0, jitter=0.03, shape=SHAPE):
    """Return a turned hexagonal crystal that fills the picture and reaches beyond it."""
    rng = np.random.default_rng(0)
    row, column = np.indices((80, 80)).reshape(2, -1) - 40
    z = (column + row % 2 / 2 + 1j * row * 0.75**0.5) * np.exp(0.2j)
    z = spacing * (z + jitter * rng.normal(size=(len(z), 2)) @ [1, 1j])
    return within(z + shape[1] / 2 + 0.5j * shape[0], -spacing, shape)


def within(z, margin, shape=SHAPE):
    """Return the places that are at least `margin` from the picture's sides."""
    along_x = np.abs(z.real - shape[1] / 2) < shape[1] / 2 - margin
    along_y = np.abs(z.imag - shape[0] / 2) < shape[0] / 2 - margin
    return z[along_x & along_y]


def spots(z, heights, shape=SHAPE):
    """Return Gaussian spots that are about 11 pixels wide."""
    across = np.exp(-((np.arange(shape[1]) - z.real[:, None]) ** 2) / 9.7)
    down = np.exp(-((np.arange(shape[0]) - z.imag[:, None]) ** 2) / 9.7)
    return (down.T * heights) @ across


def discs(z, radius, shape=SHAPE):
    """Return evenly bright discs of height 1."""
    distance, _ = KDTree(np.column_stack([z.imag, z.real])).query(np.indices(shape).T)
    return (1 - np.tanh(distance.T - radius)) / 2


def noise(size, shape=SHAPE):
    return np.random.default_rng(1).normal(0, size, shape)


def read(path, **options):
    """Return the frames of a file, and all that was said of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frames = list(read_frames(path, **options))
    return frames, " | ".join(str(each.message) for each in caught)


def read_stack(folder, pixels, **options):
    """Save pictures as a TIFF file, and read that."""
    tifffile.imwrite(folder / "a.tif", pixels, photometric="minisblack")
    return read(folder / "a.tif", **options)


def assert_found(frame, true, error=0.3, margin=12, shape=SHAPE):
    """Away from the sides, each particle is found, and nothing else is."""
    inner = within(true, margin, shape)
    assert np.abs(inner[:, None] - frame.positions).min(axis=1).max() < error
    found = within(frame.positions, margin, shape)
    assert np.abs(found[:, None] - true).min(axis=1).max() < error


# A small movie in which each picture differs, and which no turn or mirror leaves the same.
SMALL = 64, 96
PLACES = np.array([20 + 18j, 45 + 20j, 70 + 24j, 24 + 42j]) + 0.25 * np.arange(30)[:, None]
MOVIE = np.array([20 + spots(z, 200, SMALL) for z in PLACES]).round().astype(np.uint8)


def assert_shows(frames, indices, error=0.15):
    """The frames are these pictures of `MOVIE`."""
    assert len(frames) == len(indices)
    for frame, index in zip(frames, indices, strict=True):
        assert_found(frame, PLACES[index], error, margin=0, shape=SMALL)
