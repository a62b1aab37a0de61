"""Positions in a picture, freed from the light of each particle's neighbours.

trackpy takes the centre of a spot's light. A close neighbour shifts that by a percent of their
distance, which is enough to lower an inferred kT by 5 %. So the whole picture is fitted as a sum of
round spots. Each has its own brightness, and all share a profile that is learnt from the picture.
"""

import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.pictures.filters import in_single, local_mean, smoothed
from nrcrystal.io.readers.pictures.locate import Spots, nearest_spots
from nrcrystal.io.readers.pictures.noise import pixel_noise
from nrcrystal.io.readers.pictures.picture import Pixels
from nrcrystal.jit import inline, unlocked_kernel

_END = 0.8  # diameters, from which on a profile is zero
_PIECES = 16  # of a profile, each of which is straight
_RADII = np.linspace(0, _END, _PIECES + 1)
# The kernels read a profile from a fine table over the squared radius, and so need no roots.
_ENTRIES = 4096
_TABLE_RADII = _END * np.sqrt((np.arange(_ENTRIES + 1) + 0.5) / _ENTRIES)
_ALIKE = 0.85  # the share of a picture's variance that spots of one profile must explain
_ROUNDS = 3
_FURTHEST = 0.04  # diameters, by which one round may move a particle
_BACKGROUND = 3  # diameters, over which the background is taken to be even
_CROWDING = 1.3  # the factor by which close neighbours can change the height of a spot
_SAMPLE = 768  # pixels along the side of the part that a profile is learnt from


def _without_background(picture: Pixels, sizes: FloatArray, region: Pixels | None) -> Pixels:
    """Return the picture less its local mean. Outside the `region` it is zero."""
    widths = np.rint(_BACKGROUND * sizes).astype(int)
    if region is None:
        background = local_mean(picture, widths)
        return np.subtract(picture, background, out=background)
    share = local_mean(region, widths)
    background = local_mean(picture * region, widths) / np.where(region, share, 1)
    return in_single((picture - background) * region)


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
    picture = in_single(picture[window])
    points = found.points - corner
    is_near = (np.abs(points - side / 2) < side / 2 + sizes.max()).all(axis=1)
    counts = None if region is None else region[window]
    brightness = _brightness(found)[is_near]
    points = points[is_near]

    data = _without_background(picture, sizes, counts)
    design = np.empty((_PIECES, picture.size))
    for row, ring in zip(design, np.eye(len(_RADII)), strict=False):
        drawn = np.zeros_like(picture)
        _draw(drawn, points, sizes, _table(ring), brightness)
        row[:] = _without_background(drawn, sizes, counts).ravel()
    # Unlike a product of matrices, einsum adds in one order however many cores there are.
    normal = np.einsum("ip,jp->ij", design, design)
    profile = np.linalg.lstsq(normal, np.einsum("ip,p->i", design, data.ravel()), rcond=1e-8)[0]
    explained = np.einsum("i,ip->p", profile, design).reshape(picture.shape)
    left = smoothed(data - explained, 1).astype(float)
    smooth = smoothed(data, 1).astype(float)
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
    light = _table(profile)
    steepness = _table(slopes) / _TABLE_RADII.astype(np.float32)
    points = found.points.copy()
    brightness = _brightness(found)
    for _ in range(_ROUNDS):
        left = in_single(picture).copy()
        _draw(left, points, sizes, light, -brightness)
        left = _without_background(left, sizes, region)
        changes = _changes(left, points, sizes, light, steepness)
        moves = -changes[:, :2] / brightness[:, None]
        points += np.clip(moves, -_FURTHEST, _FURTHEST) * sizes[::-1]
        brightness = np.maximum(brightness + changes[:, 2], brightness / 2)
    return points


def _table(values: FloatArray) -> Pixels:
    """Return a function of `_RADII` at the `_TABLE_RADII`."""
    return np.interp(_TABLE_RADII, _RADII, values).astype(np.float32)


@inline
def _span(centre: float, reach: float, count: int) -> tuple[int, int]:
    """Return the first of `count` rows or columns within reach, and the one after the last."""
    first = max(math.ceil(centre - reach), 0)
    return first, max(min(math.floor(centre + reach) + 1, count), first)


@inline
def _chord(x: float, dy: float, width: float, columns: int) -> tuple[int, int]:
    """Return the `_span` of a spot at `x`, in the row that is `dy` diameters from its centre."""
    return _span(x, width * math.sqrt(max(_END**2 - dy * dy, 0.0)), columns)


@inline
def _entry(dx: float, dy: float) -> np.uint64:
    """Return the place in a table of the pixel that is so many diameters from a spot's centre."""
    return np.uint64(min(int((dx * dx + dy * dy) * (_ENTRIES / _END**2)), _ENTRIES))


@unlocked_kernel
def _draw(
    picture: Pixels,
    points: FloatArray,
    sizes: FloatArray,
    light: Pixels,
    brightness: FloatArray,
) -> None:
    """Add a spot at each of the `points` to the picture. `light` is its profile's table."""
    per_column = 1 / sizes[1]
    for spot in range(len(points)):
        x, y = points[spot]
        height = brightness[spot]
        top, bottom = _span(y, _END * sizes[0], picture.shape[0])
        for row in range(top, bottom):
            dy = (row - y) / sizes[0]
            first, last = _chord(x, dy, sizes[1], picture.shape[1])
            line = picture[row, first:last]
            for k in range(len(line)):
                dx = (first + k - x) * per_column
                line[k] += height * light[_entry(dx, dy)]


@unlocked_kernel
def _changes(
    left: Pixels, points: FloatArray, sizes: FloatArray, light: Pixels, steepness: Pixels
) -> FloatArray:
    """Return what each spot can explain of the light that is `left`, as (N, 3).

    These are the multiples of three shapes that are nearest to that light: of the spot's slope
    along x, of its slope along y, and of the spot itself. `light` is the table of its profile,
    and `steepness` that of the profile's slope over the radius.
    """
    changes = np.empty((len(points), 3))
    per_column = 1 / sizes[1]
    for spot in range(len(points)):
        x, y = points[spot]
        with_x = with_y = with_own = 0.0  # the sums of each shape times the light,
        x_squared = y_squared = own_squared = 0.0  # and times itself
        top, bottom = _span(y, _END * sizes[0], left.shape[0])
        for row in range(top, bottom):
            dy = (row - y) / sizes[0]
            first, last = _chord(x, dy, sizes[1], left.shape[1])
            line = left[row, first:last]
            for k in range(len(line)):
                dx = (first + k - x) * per_column
                entry = _entry(dx, dy)
                slope = steepness[entry]
                own = light[entry]
                with_x += slope * dx * line[k]
                with_y += slope * dy * line[k]
                with_own += own * line[k]
                x_squared += (slope * dx) ** 2
                y_squared += (slope * dy) ** 2
                own_squared += own * own
        changes[spot, 0] = with_x / x_squared
        changes[spot, 1] = with_y / y_squared
        changes[spot, 2] = with_own / own_squared
    return changes
