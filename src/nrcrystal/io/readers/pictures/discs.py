"""Particles that are evenly bright discs. They have no peak, so their rims tell where they are."""

import numpy as np
import scipy  # which loads `signal` only when that is used

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.pictures.filters import interpolated, smoothed
from nrcrystal.io.readers.pictures.guesses import blurred, clear_peaks
from nrcrystal.io.readers.pictures.picture import Pixels
from nrcrystal.jit import unlocked_kernel

_RADII = np.linspace(0, 0.75, 31)  # of the circles on which a spot is examined, in diameters
_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_MOST_EXAMINED = 1000  # spots
_AT_ONCE = 100  # discs, whose circles then fit into the processor's cache
_FLAT = 0.92  # of its central light, which a disc has halfway to its rim. A Gaussian spot has 0.84
_LEAST_RADIUS = 2.5  # pixels: a smaller disc is located as well as any other spot
_RIM = 0.07  # diameters: half the width of the rim that is sought, which lets sizes differ
_NO_FALL = np.finfo(float).tiny
_ROUNDS = 3
_FURTHEST = 0.1  # diameters, by which one round may move a disc


def disc_diameter(bright: Pixels, sizes: FloatArray) -> float | None:
    """Return the particles' diameter along y if they are evenly bright discs, else None."""
    coarse = blurred(bright, sizes)
    peaks = clear_peaks(coarse, sizes)
    if not len(peaks):
        return None
    peaks = peaks[:: len(peaks) // _MOST_EXAMINED + 1]
    light = _on_circles(bright, peaks[:, ::-1].astype(float), sizes)
    profile = np.average(light.mean(axis=2), axis=0, weights=coarse[*peaks.T])
    profile -= profile.min()
    rim = np.argmax(profile <= profile[0] / 2)
    is_flat = _FLAT * profile[0] < profile[rim // 2] < profile[0] / _FLAT
    if is_flat and _RADII[rim] * sizes[0] > _LEAST_RADIUS:
        return float(2 * _RADII[rim] * sizes[0])
    return None


def rim_contrast(bright: Pixels, sizes: FloatArray) -> tuple[Pixels, float]:
    """Return how much brighter it is just inside a circle round each pixel than just outside.

    That peaks at the centre of each disc of these diameters, however many others touch it. Also
    return the share of white noise that is left in it.
    """
    width = max(_RIM, 0.7 / sizes.min())
    rows, columns = np.ceil((0.5 + 3 * width) * sizes).astype(int)
    down, right = np.ogrid[-rows : rows + 1, -columns : columns + 1]
    depth = (0.5 - np.hypot(down / sizes[0], right / sizes[1])) / width
    weights = depth * np.exp(-(depth**2) / 2)
    inside = np.maximum(weights, 0)
    outside = np.maximum(-weights, 0)
    kernel = (inside / inside.sum() - outside / outside.sum()).astype(np.float32)
    padded = np.pad(bright - bright.mean(), [(rows, rows), (columns, columns)], "edge")
    return scipy.signal.fftconvolve(padded, kernel, "valid"), float(np.linalg.norm(kernel))


def centred(bright: Pixels, points: FloatArray, sizes: FloatArray) -> FloatArray:
    """Return the centres of the circles that fit the rims of the discs near these `points`."""
    smooth = smoothed(bright, np.maximum(sizes / 30, 0.6))
    points = points.copy()
    for start in range(0, len(points), _AT_ONCE):
        some = points[start : start + _AT_ONCE]
        for _ in range(_ROUNDS):
            offsets = _offsets(_on_circles(smooth, some, sizes))
            some += np.clip(offsets, -_FURTHEST, _FURTHEST) * sizes[::-1]
    return points


def _on_circles(pixels: Pixels, points: FloatArray, sizes: FloatArray) -> FloatArray:
    """Return the light round each of the points (x, y), as (points, radii, angles)."""
    circles = _RADII[:, None] * np.exp(1j * _ANGLES)
    offsets = np.column_stack([sizes[1] * circles.real.ravel(), sizes[0] * circles.imag.ravel()])
    return interpolated(pixels, points, offsets).reshape(len(points), *circles.shape)


def _offsets(light: FloatArray) -> FloatArray:
    """Return how far each disc's centre is from that of its circles, along x and y in diameters.

    Along each ray the rim is where the light falls. If the centre is off by (dx, dy), that is at
    the radius R + dx cos θ + dy sin θ. A ray into a touching disc sees no fall, and counts little.
    """
    rims, strengths = _rims(light)
    weights = strengths / strengths.max(axis=1, keepdims=True)
    terms = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), np.ones(len(_ANGLES))])
    normal = terms.T @ (weights[:, :, None] * terms)
    normal[:, :2, :2] += 0.01 * np.eye(2)  # a disc with hardly any rim stays where it is
    solution = np.linalg.solve(normal, ((weights * rims) @ terms)[:, :, None])
    return np.asarray(solution[:, :2, 0])


@unlocked_kernel
def _rims(light: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the radius at which the light falls, and how strongly, each as (points, angles)."""
    points, circles, rays = light.shape
    rims = np.zeros((points, rays))
    strengths = np.full((points, rays), _NO_FALL)
    for point in range(points):
        for circle in range(circles - 1):
            middle = (_RADII[circle] + _RADII[circle + 1]) / 2
            for ray in range(rays):
                fall = max(light[point, circle, ray] - light[point, circle + 1, ray], 0.0)
                strengths[point, ray] += fall * fall
                rims[point, ray] += fall * fall * middle
        for ray in range(rays):
            rims[point, ray] /= strengths[point, ray]
    return rims, strengths
