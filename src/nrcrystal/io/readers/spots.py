"""Positions in a picture, freed from the light of each particle's neighbours.

trackpy takes the centre of a spot's light. A close neighbour shifts that by a percent of their
distance, which is enough to lower an inferred kT by 5 %. So the whole picture is fitted as a sum of
equal round spots, whose profile is learnt from the picture itself.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import FloatArray, IntArray

_RADII = np.linspace(0, 0.8, 17)  # of a profile, in diameters. It is zero at the last
_ALIKE = 0.85  # the share of a picture's variance that equal spots must explain
_ROUNDS = 3
_FURTHEST = 0.04  # diameters, by which one round may move a particle
_BACKGROUND = 3  # diameters, over which the background is taken to be even


class _Stamps(NamedTuple):
    """The pixels round each particle. Each array is (N, pixels)."""

    pixel: IntArray  # its place in the flattened picture
    dx: FloatArray  # from the particle, in diameters
    dy: FloatArray
    radius: FloatArray  # beyond the profile's end, for a pixel outside the picture


def _stamps(shape: tuple[int, ...], points: FloatArray, sizes: FloatArray) -> _Stamps:
    height, width = np.ceil(_RADII[-1] * sizes).astype(int)
    down, right = np.mgrid[-height : height + 1, -width : width + 1].reshape(2, -1)
    near = np.hypot(down / height, right / width) <= 1.05
    x, y = points[:, :1], points[:, 1:]
    columns, rows = np.rint(x).astype(int) + right[near], np.rint(y).astype(int) + down[near]
    inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    dx, dy = (columns - x) / sizes[1], (rows - y) / sizes[0]
    radius = np.where(inside, np.sqrt(dx * dx + dy * dy) + 1e-9, 1)
    return _Stamps(np.where(inside, rows * shape[1] + columns, 0), dx, dy, radius)


def _without_background(picture: FloatArray, sizes: FloatArray) -> FloatArray:
    background = ndimage.uniform_filter(picture, np.rint(_BACKGROUND * sizes).astype(int))
    return np.asarray(picture - background).ravel()


def _drawn(shape: tuple[int, ...], stamps: _Stamps, profile: FloatArray) -> FloatArray:
    light = np.interp(stamps.radius, _RADII, profile)
    sums = np.bincount(stamps.pixel.ravel(), light.ravel(), shape[0] * shape[1])
    return np.asarray(sums, float).reshape(shape)


def common_profile(picture: FloatArray, points: FloatArray, sizes: FloatArray) -> FloatArray | None:
    """The light of one spot at each of `_RADII`; None if the spots are not alike.

    `points` (N, 2) are x and y, and `sizes` the spots' diameters along y and x.
    """
    stamps, data = _stamps(picture.shape, points, sizes), _without_background(picture, sizes)
    rings = [_drawn(picture.shape, stamps, ring) for ring in np.eye(len(_RADII))[:-1]]
    design = np.column_stack([_without_background(ring, sizes) for ring in rings])
    profile = np.linalg.lstsq(design, data, rcond=1e-4)[0]
    left = ndimage.gaussian_filter((data - design @ profile).reshape(picture.shape), 1)
    smooth = ndimage.gaussian_filter(data.reshape(picture.shape), 1)  # noise does not count
    return np.append(profile, 0) if left.var() < (1 - _ALIKE) * smooth.var() else None


def fitted(
    picture: FloatArray, points: FloatArray, sizes: FloatArray, profile: FloatArray
) -> FloatArray:
    """The `points`, moved to where spots with this `profile` explain the picture best."""
    slopes = np.gradient(profile, _RADII)
    slopes[[0, -1]] = 0
    for _ in range(_ROUNDS):
        stamps = _stamps(picture.shape, points, sizes)
        left = _without_background(picture - _drawn(picture.shape, stamps, profile), sizes)
        slope = np.interp(stamps.radius, _RADII, slopes) / stamps.radius
        gradients = np.stack([slope * stamps.dx, slope * stamps.dy], axis=1)
        moves = -np.sum(gradients * left[stamps.pixel][:, None], 2) / np.sum(gradients**2, 2)
        points = points + np.clip(moves, -_FURTHEST, _FURTHEST) * sizes[::-1]
    return points
