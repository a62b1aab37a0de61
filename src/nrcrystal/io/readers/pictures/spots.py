"""Positions in a picture, freed from the light of each particle's neighbours.

trackpy takes the centre of a spot's light. A close neighbour shifts that by a percent of their
distance, which is enough to lower an inferred kT by 5 %. So the whole picture is fitted as a sum of
round spots. Each has its own brightness, and all share a profile that is learnt from the picture.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.pictures.locate import Spots, nearest_spots
from nrcrystal.io.readers.pictures.noise import pixel_noise
from nrcrystal.io.readers.pictures.picture import Pixels

_RADII = np.linspace(0, 0.8, 17)  # of a profile, in diameters. It is zero at the last
_ALIKE = 0.85  # the share of a picture's variance that spots of one profile must explain
_ROUNDS = 3
_FURTHEST = 0.04  # diameters, by which one round may move a particle
_BACKGROUND = 3  # diameters, over which the background is taken to be even
_CROWDING = 1.3  # the factor by which close neighbours can change the height of a spot
_SAMPLE = 768  # pixels along the side of the part that a profile is learnt from
_AT_ONCE = 50_000  # pixels of stamps that are worked on together, which bounds the memory


class _Stamps(NamedTuple):
    """The pixels round some of the particles. Each array is (particles, pixels)."""

    particles: slice
    pixel: Pixels  # its place in the flattened picture
    dx: Pixels  # from the particle, in diameters
    dy: Pixels
    radius: Pixels  # beyond the profile's end, for a pixel outside the picture


def _stamps(shape: tuple[int, ...], points: FloatArray, sizes: FloatArray) -> list[_Stamps]:
    height, width = np.ceil(_RADII[-1] * sizes).astype(int)
    down, right = np.mgrid[-height : height + 1, -width : width + 1].reshape(2, -1)
    near = np.hypot(down / height, right / width) <= 1.05
    down = down[near].astype(np.int32)
    right = right[near].astype(np.int32)
    count = _AT_ONCE // len(down) + 1
    batches = []
    for start in range(0, len(points), count):
        particles = slice(start, start + count)
        x = points[particles, :1]
        y = points[particles, 1:]
        columns = np.rint(x).astype(np.int32) + right
        rows = np.rint(y).astype(np.int32) + down
        inside = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
        dx = ((np.rint(x) - x) / sizes[1]).astype(np.float32) + (right / sizes[1]).astype(
            np.float32
        )
        dy = ((np.rint(y) - y) / sizes[0]).astype(np.float32) + (down / sizes[0]).astype(np.float32)
        radius = np.where(inside, np.sqrt(dx * dx + dy * dy) + 1e-9, 1)
        pixel = np.where(inside, rows * shape[1] + columns, 0)
        batches.append(_Stamps(particles, pixel, dx, dy, radius))
    return batches


def _without_background(picture: Pixels, sizes: FloatArray, region: Pixels | None) -> Pixels:
    """Return the flattened picture less its local mean. Outside the `region` it is zero."""
    widths = np.rint(_BACKGROUND * sizes).astype(int)
    if region is None:
        return np.asarray(picture - ndimage.uniform_filter(picture, widths)).ravel()
    share = ndimage.uniform_filter(region.astype(np.float32), widths)
    background = ndimage.uniform_filter(picture * region, widths) / np.where(region, share, 1)
    return np.asarray((picture - background) * region).ravel()


def _looked_up(table: FloatArray, radius: Pixels) -> Pixels:
    """Interpolate a table over `_RADII`. They are even, so this is faster than `np.interp`."""
    place = np.minimum(radius * np.float32(1 / _RADII[1]), len(_RADII) - 1)
    below = place.astype(np.intp)
    rises = np.diff(table, append=table[-1])
    starts = table - rises * np.arange(len(table))  # of each straight piece, at a radius of zero
    values = rises.astype(np.float32).take(below)
    values *= place
    values += starts.astype(np.float32).take(below)
    return np.asarray(values)


def _drawn(
    shape: tuple[int, ...], batches: list[_Stamps], profile: FloatArray, brightness: FloatArray
) -> FloatArray:
    picture = np.zeros(shape[0] * shape[1], np.float32)
    for stamps in batches:
        light = _looked_up(profile, stamps.radius)
        light *= brightness[stamps.particles, None].astype(np.float32)
        np.add.at(picture, stamps.pixel.ravel(), light.ravel())
    return picture.reshape(shape)


def _brightness(found: Spots) -> FloatArray:
    """Return the height that is usual round each spot, or its own if that is plainly another."""
    usual = np.median(found.heights[nearest_spots(found.points)], axis=1)
    is_usual = np.abs(np.log(found.heights / usual)) < np.log(_CROWDING)
    return np.where(is_usual, usual, found.heights)


def common_profile(
    picture: Pixels, found: Spots, sizes: FloatArray, region: Pixels | None
) -> FloatArray | None:
    """Return the light of a spot of unit height at each of `_RADII`; None if spots are not alike.

    `sizes` are the spots' diameters along y and x. Only the pixels of the `region` count.
    """
    middle = np.median(found.points, axis=0)
    central = found.points[np.linalg.norm(found.points - middle, axis=1).argmin()]
    side = max(_SAMPLE, round(10 * sizes.max()))
    last_corner = np.maximum(np.array(picture.shape[::-1]) - side, 0)
    corner = np.clip(central.astype(int) - side // 2, 0, last_corner)
    window = np.s_[corner[1] : corner[1] + side, corner[0] : corner[0] + side]
    picture = picture[window].astype(float)
    points = found.points - corner
    is_near = (np.abs(points - side / 2) < side / 2 + sizes.max()).all(axis=1)
    counts = None if region is None else region[window]
    brightness = _brightness(found)[is_near]
    batches = _stamps(picture.shape, points[is_near], sizes)

    data = _without_background(picture, sizes, counts)
    design = np.empty((len(_RADII) - 1, picture.size))
    for row, ring in zip(design, np.eye(len(_RADII)), strict=False):
        row[:] = _without_background(
            _drawn(picture.shape, batches, ring, brightness), sizes, counts
        )
    profile = np.linalg.lstsq(design @ design.T, design @ data, rcond=1e-8)[0]
    left = ndimage.gaussian_filter((data - profile @ design).reshape(picture.shape), 1)
    smooth = ndimage.gaussian_filter(data.reshape(picture.shape), 1)
    # Noise does not count. That smoothing has left 1/4π of its variance.
    share = 1.0 if counts is None else counts.mean()
    noise = share * np.median(pixel_noise(picture, counts).tiles) ** 2 / (4 * np.pi)
    are_alike = left.var() - noise < (1 - _ALIKE) * (smooth.var() - noise)
    return np.append(profile, 0) if are_alike else None


def fitted(
    picture: Pixels, found: Spots, sizes: FloatArray, profile: FloatArray, region: Pixels | None
) -> FloatArray:
    """Return the places at which spots with this `profile` explain the `region` best."""
    slopes = np.gradient(profile, _RADII)
    slopes[[0, -1]] = 0
    points = found.points.copy()
    brightness = _brightness(found)
    for _ in range(_ROUNDS):
        batches = _stamps(picture.shape, points, sizes)
        left = picture - _drawn(picture.shape, batches, profile, brightness)
        left = _without_background(left, sizes, region)
        while batches:
            stamps = batches.pop()
            own = stamps.particles
            unexplained = left.take(stamps.pixel)
            slope = _looked_up(slopes, stamps.radius) / stamps.radius
            for axis, offsets in enumerate([stamps.dx, stamps.dy]):
                move = -_best_multiple(slope * offsets, unexplained) / brightness[own]
                points[own, axis] += np.clip(move, -_FURTHEST, _FURTHEST) * sizes[1 - axis]
            brighter = _best_multiple(_looked_up(profile, stamps.radius), unexplained)
            brightness[own] = np.maximum(brightness[own] + brighter, brightness[own] / 2)
    return points


def _best_multiple(shapes: FloatArray, values: FloatArray) -> FloatArray:
    """Return the multiple of each row of `shapes` that is nearest to that row of `values`."""
    return np.asarray(np.vecdot(shapes, values) / np.vecdot(shapes, shapes), float)
