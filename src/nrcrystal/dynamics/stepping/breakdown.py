"""A motion that cannot go on, and the message that says when, where and why."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import core_of


class Breakdown(RuntimeError):
    """`status` is "collided", "non-finite" or "dispersed"."""

    def __init__(self, status: str, time: float, cause: str) -> None:
        super().__init__(f"{status} at t = {time:.6g}: {cause}")
        self.status = status


def closest_pair(positions: ComplexArray, cell: Cell) -> tuple[int, int, float]:
    """Two particles, and their distance."""
    from scipy.spatial import KDTree  # slow to import

    images, owners = cell.with_images(
        positions, min(cell.half_width, 2 * cell.spacing(len(positions)))
    )
    points = np.column_stack([images.real, images.imag])
    distances, others = KDTree(points).query(points[: len(positions)], k=2)
    one = int(np.argmin(distances[:, 1]))
    if np.isinf(distances[one, 1]):  # it is alone
        return one, one, math.inf
    other = int(owners[next(index for index in others[one] if index != one)])
    return min(one, other), max(one, other), float(distances[one, 1])


def place(position: complex, cell: Cell) -> str:
    with np.errstate(invalid="ignore"):
        inside = complex(cell.flipped.wrap(np.round([position], 2))[0])
    return f"({inside.real:.2f}, {inside.imag:.2f})"


def collision(time: float, positions: ComplexArray, pairs: Interaction) -> Breakdown:
    one, other, distance = closest_pair(positions, cell := pairs.cell)
    core = max((core_of(mode.law) for mode in pairs.force.modes), default=0.0)
    cause = "the forces are too steep to follow"
    if distance < core:
        cause = f"a law is not defined: it begins at r = {core:.4g}"
    return Breakdown(
        "collided",
        time,
        f"particles {one} and {other} at {place(positions[one], cell)} came within {distance:.2g} "
        f"of each other, where {cause}. The repulsion does not hold them apart: make it stronger "
        "or steeper, or weaken the drive",
    )


def overflow(time: float, before: ComplexArray, after: ComplexArray, cell: Cell) -> Breakdown:
    lost = np.flatnonzero(~np.isfinite(before))
    lost = lost if len(lost) else np.flatnonzero(~np.isfinite(after))
    return Breakdown(
        "non-finite",
        time,
        f"the position of particle {lost[0]}, last at {place(before[lost[0]], cell)}, stopped "
        "being a finite number. Is every law finite at all distances?",
    )


def dispersal(time: float, width: float) -> Breakdown:
    return Breakdown(
        "dispersed",
        time,
        f"the sample has flown apart, to a size of {width:.2g} spacings, where distances can no "
        "longer be resolved",
    )
