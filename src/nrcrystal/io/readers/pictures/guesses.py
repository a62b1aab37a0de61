"""The size and the shade of the particles in a picture, for a user who has not stated them."""

import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.io.readers.pictures.filters import local_maxima, local_mean, smoothed
from nrcrystal.io.readers.pictures.picture import Pixels

_OF_DISTANCE = 0.75  # a particle's diameter, over the distance to its neighbours
_CLEAR_RING = 0.03  # of the autocorrelation at one pixel, by which a ring must rise
_WEAK_RING = 0.6  # of the next ring's height: the nearest neighbours' ring is never so low
_SMOOTHING = 0.02  # diameters: more would blur the narrow gaps between touching discs
_SMOOTHING_OF_NOISE = 0.12  # diameters, for a picture whose edges are lost in its noise
_CROWDED = 0.3  # particles for each square of their diameter
_CLEAR_VOTE = 0.1  # of at most 0.5: with less, the edges leave the shade in doubt
_NO_VOTE = 0.03  # and with less than this, they say nothing
_TWICE = 1.6  # the least ratio of gaps to particles that counts as a hexagonal crystal's 2


def guess_diameter(pixels: Pixels, aspect: float) -> float | None:
    """Return an odd diameter, from the distance between neighbours; or None if that is unclear."""
    distance = _first_ring(_autocorrelation(pixels, aspect, min(pixels.shape) / 12))
    if distance is None:
        return None
    # Vacancies among touching discs hide the first ring, until all coarse features are gone.
    fine = _autocorrelation(pixels, aspect, distance / 12)
    nearer = _first_ring(fine)
    if nearer is not None and distance / 4 < nearer < 0.7 * distance:
        around_first = fine[round(0.8 * distance) : round(1.2 * distance)]
        if fine[nearer] > max(around_first.max(), _CLEAR_RING * fine[1]):
            distance = nearer
    return 2 * math.floor(_OF_DISTANCE * distance / 2) + 1.0


def _autocorrelation(pixels: Pixels, aspect: float, coarsest: float) -> FloatArray:
    """Return the autocorrelation by radius, without features wider than `coarsest` pixels."""
    even = pixels - smoothed(pixels, coarsest)
    even /= np.abs(even).max() or 1  # so that its square fits single precision
    correlation = fft.irfft2(np.abs(fft.rfft2(even)) ** 2, even.shape)
    dy, dx = (np.minimum(np.arange(n), n - np.arange(n)) for n in even.shape)
    rings = np.rint(np.hypot(dy[:, None], dx / aspect)).astype(int).ravel()
    profile = np.bincount(rings, correlation.ravel()) / np.maximum(np.bincount(rings), 1)
    return np.asarray(profile[: min(even.shape) // 4])


def _first_ring(profile: FloatArray) -> int | None:
    """Return the radius of an autocorrelation's first ring, which is at the nearest neighbours."""
    clear = []
    for radius in range(4, len(profile) - 1):
        is_peak = profile[radius] > max(profile[radius - 1], profile[radius + 1])
        if is_peak and profile[radius] - profile[:radius].min() > _CLEAR_RING * profile[1]:
            clear.append(radius)
    if not clear:
        return None
    # The gaps between touching discs make a weak ring of their own, at 0.6 to 0.7 spacings.
    strongest = max((r for r in clear if r < 2 * clear[0]), key=lambda r: profile[r])
    is_of_gaps = profile[clear[0]] < _WEAK_RING * profile[strongest]
    return strongest if is_of_gaps else clear[0]


def seem_dark(pixels: Pixels, sizes: FloatArray) -> bool:
    """Return whether the particles seem darker than what lies between them."""
    vote = _vote_of_edges(pixels, _SMOOTHING * sizes, sizes)
    if abs(vote) > _CLEAR_VOTE:
        return vote > 0
    # Discs that are pressed together have little rim, but leave two gaps for each disc.
    coarse = blurred(pixels, sizes)
    bright = len(clear_peaks(coarse, sizes))
    dark = len(clear_peaks(-coarse, sizes))
    is_crowded = min(bright, dark) * sizes.prod() > _CROWDED * pixels.size
    if is_crowded and max(bright, dark) > _TWICE * min(bright, dark):
        return dark < bright
    if abs(vote) < _NO_VOTE:
        vote = _vote_of_edges(pixels, _SMOOTHING_OF_NOISE * sizes, sizes)
    return vote > 0


def blurred(pixels: Pixels, sizes: FloatArray) -> Pixels:
    """Return the picture without its background, and so blurred that a particle has one peak."""
    coarse = smoothed(pixels, sizes / 4)
    coarse -= local_mean(pixels, np.rint(3 * sizes).astype(int))
    return np.asarray(coarse)


def clear_peaks(coarse: Pixels, sizes: FloatArray) -> IntArray:
    """Return the rows and columns of a blurred picture's peaks, away from its sides."""
    window = np.maximum(sizes // 2, 3).astype(int)
    peaks = local_maxima(coarse, window, above=0.3 * coarse.std(dtype=float))
    margins = 0.75 * sizes
    return np.asarray(peaks[((peaks >= margins) & (peaks < coarse.shape - margins)).all(axis=1)])


def _vote_of_edges(pixels: Pixels, smoothing: FloatArray, sizes: FloatArray) -> float:
    """Return up to 0.5 if the picture's edges curve round their dark side, or else down to −0.5.

    The rim of a particle curves round the particle, however little room the gaps have. Along the
    tangent to a rim, the light thus rises both ways if the particle is dark.
    """
    smooth = smoothed(pixels, np.maximum(smoothing, 0.7))
    smooth /= np.ptp(smooth) or 1
    dy, dx = np.gradient(smooth)
    along_tangent = np.gradient(dx, axis=1) * dy**2
    along_tangent += np.gradient(dy, axis=0) * dx**2
    along_tangent -= 2 * np.gradient(dx, axis=0) * dx * dy
    steepness = dx**2 + dy**2
    # The curvature of an edge, over that of a particle's rim, is bend / scale.
    bend = along_tangent * (sizes.mean() / 2)
    scale = steepness**1.5
    # Each edge votes by x / (1 + x²) of that, so the sharp tips of the gaps count little.
    votes = bend * scale / (bend**2 + scale**2 + np.finfo(np.float32).tiny)
    return float(np.sum(votes * steepness) / (steepness.sum() or 1))
