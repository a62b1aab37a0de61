"""Snapshots, and how the crystal moves from one to the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.cell import OPEN, Cell

Carry = Callable[[ComplexArray], ComplexArray]


@dataclass(frozen=True)
class Frame:
    """Positions (N,), complex, in any unit. `ids` (N,) name the particles if their order does not.

    `number` defaults to the frame's place in the trajectory, and `time` to its number.
    """

    positions: ComplexArray
    cell: Cell = OPEN
    number: int | None = None
    time: float | None = None
    ids: NDArray[Any] | None = None


def crystal_motion(old: Frame, new: Frame, spacing: float) -> tuple[Carry, complex]:
    """The map that takes points of the old crystal to the new one, and the drift within it.

    It is the deformation of the cell, then the mean displacement of the particles. That drift is
    NaN, and left out, if the particles cannot be told apart from frame to frame.
    """
    cell = new.cell
    if cell.periodic[0]:  # simulators flip a tilt that has grown too large
        cell = replace(cell, b=cell.b - round(((cell.b - old.cell.b) / cell.a).real) * cell.a)

    def deformed(points: ComplexArray) -> ComplexArray:
        if not any(cell.periodic):
            return points
        u, v = old.cell.fractions(points - old.cell.origin)
        moved_u, moved_v = cell.fractions(points - cell.origin)
        u, v = (u if cell.periodic[0] else moved_u), (v if cell.periodic[1] else moved_v)
        return np.asarray(cell.origin + u * cell.a + v * cell.b)

    before, after = old.positions, new.positions
    if old.ids is not None and new.ids is not None:
        _, in_old, in_new = np.intersect1d(old.ids, new.ids, return_indices=True)
        before, after = before[in_old], after[in_new]
    if len(before) == len(after) > 0:
        moves = cell.nearest_image(after - deformed(before))
        usual = np.abs(moves - complex(np.median(moves.real), np.median(moves.imag))) < spacing
        if usual.mean() > 0.8:
            drift = complex(moves[usual].mean())
            return lambda points: deformed(points) + drift, drift
    return deformed, complex(math.nan, math.nan)
