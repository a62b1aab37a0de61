"""A motion that cannot go on, and the message that says when, where and why."""

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.model import Box


class Breakdown(RuntimeError):
    """`status` is "collided" or "non-finite"."""

    def __init__(self, status: str, time: float, cause: str) -> None:
        super().__init__(f"{status} at t = {time:.6g}: {cause}")
        self.status = status


def closest_pair(positions: ComplexArray, box: Box) -> tuple[int, int, float]:
    """Two particles, and their distance."""
    from scipy.spatial import KDTree  # slow to import, and rarely needed

    points = np.column_stack([positions.real, positions.imag]) % box % box  # −1e-20 % L is L
    distances, others = KDTree(points, boxsize=box).query(points, k=2)
    one = int(np.argmin(distances[:, 1]))
    other = next(int(index) for index in others[one] if index != one)
    return min(one, other), max(one, other), float(distances[one, 1])


def place(position: complex, box: Box) -> str:
    x, y = (
        round(float(part), 2) % side
        for part, side in zip((position.real, position.imag), box, strict=True)
    )
    return f"({x:.2f}, {y:.2f})"


def collision(time: float, positions: ComplexArray, box: Box, core: float) -> Breakdown:
    """`core` is the distance below which a law is not defined."""
    one, other, distance = closest_pair(positions, box)
    cause = "the forces are too steep to follow"
    if distance < core:
        cause = f"a law is not defined: it begins at r = {core:.4g}"
    return Breakdown(
        "collided",
        time,
        f"particles {one} and {other} at {place(positions[one], box)} came within {distance:.2g} "
        f"of each other, where {cause}. The repulsion does not hold them apart: make it stronger "
        "or steeper, or weaken the drive",
    )


def overflow(time: float, before: ComplexArray, after: ComplexArray, box: Box) -> Breakdown:
    lost = np.flatnonzero(~np.isfinite(before))
    lost = lost if len(lost) else np.flatnonzero(~np.isfinite(after))
    return Breakdown(
        "non-finite",
        time,
        f"the position of particle {lost[0]}, last at {place(before[lost[0]], box)}, stopped being "
        "a finite number. Is every law finite at all distances?",
    )
