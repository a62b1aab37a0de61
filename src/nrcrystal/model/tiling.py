"""The periodic images of points that lie near a cell."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.jit import inline, kernel


@inline
def _copies(place: float, margin: float) -> tuple[float, int, int]:
    """The whole cells that wrapping takes off, and the first and last shift within the margin."""
    if not margin:
        return 0.0, 0, 0
    inside = place - np.floor(place)
    return np.floor(place), math.ceil(-margin - inside), math.floor(1 + margin - inside)


@kernel
def tiled(
    positions: ComplexArray, a: complex, b: complex, origin: complex, along_a: float, along_b: float
) -> tuple[ComplexArray, IntArray]:
    """The margins are shares of each edge, and zero along one that is not periodic."""
    per_area, count = 1 / (a.conjugate() * b).imag, len(positions)
    points, owners = positions[:0].copy(), np.empty(0, np.int64)
    for filling in (False, True):  # first count them
        total = count
        for i in range(count):
            offset = (positions[i] - origin).conjugate() * per_area
            turns_a, first_a, last_a = _copies((offset * b).imag, along_a)
            turns_b, first_b, last_b = _copies(-(offset * a).imag, along_b)
            if not filling:
                total += (last_a - first_a + 1) * (last_b - first_b + 1) - 1
                continue
            points[i], owners[i] = positions[i] - turns_a * a - turns_b * b, i
            for shift_a in range(first_a, last_a + 1):
                for shift_b in range(first_b, last_b + 1):
                    if shift_a or shift_b:
                        points[total], owners[total] = points[i] + shift_a * a + shift_b * b, i
                        total += 1
        if not filling:
            points, owners = np.empty(total, np.complex128), np.empty(total, np.int64)
    return points, owners
