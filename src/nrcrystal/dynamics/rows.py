"""The memory layout of the near field: particles in rows, sorted by x, in fixed point.

Each row fills consecutive *slots*, and then starts over for `WIDTH` more, so that a run of
`WIDTH` slots may begin at any of its particles.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.lanes import WIDTH
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model import Box
from nrcrystal.model.lattice import ROW_HEIGHT

TURN = 2**32  # fixed-point units across the box


class Rows(NamedTuple):
    """Who belongs to which row, and how rows divide into blocks. `*_start` has a closing entry."""

    members: IntArray
    member_start: IntArray
    slot_start: IntArray
    block_start: IntArray
    block_row: IntArray
    block_slot: IntArray
    block_size: IntArray

    @classmethod
    def of(cls, positions: ComplexArray, box: Box) -> "Rows":
        """Follow the crystal's own rows where it has them; any assignment gives the same forces."""
        height = positions.imag / box.ly
        guess = round(box.ly / ROW_HEIGHT)
        waves = {
            count: np.exp(2j * np.pi * count * height).sum()
            for count in range(max(guess - 1, 1), guess + 2)
        }
        count = max(waves, key=lambda count: abs(waves[count]))
        row = np.rint(height * count - np.angle(waves[count]) / (2 * np.pi)).astype(int) % count
        sizes = np.unique(row, return_counts=True)[1]
        blocks = -(-sizes // WIDTH)
        member_start, slot_start, block_start = (
            np.concatenate([[0], np.cumsum(counts)]) for counts in (sizes, sizes + WIDTH, blocks)
        )
        block_row = np.repeat(np.arange(len(sizes)), blocks)
        rank = (np.arange(len(block_row)) - block_start[block_row]) * WIDTH
        return cls(
            np.lexsort((positions.real % box.lx, row)),
            member_start,
            slot_start,
            block_start,
            block_row,
            block_slot=slot_start[block_row] + rank,
            block_size=np.minimum(sizes[block_row] - rank, WIDTH),
        )


@inline
def fixed_point(coordinate: float, per_unit: float) -> int:
    """The coordinate's place in the box, from 0 to TURN − 1 whatever it is given."""
    return int(max(-9e18, min(9e18, coordinate * per_unit))) & (TURN - 1)


@parallel_kernel
def sort_rows(
    positions: ComplexArray,
    unit: complex,
    members: IntArray,
    member_start: IntArray,
    slot_start: IntArray,
    particle: IntArray,
    listed_at: ComplexArray,
) -> FloatArray:
    """Seat each row's members by rising x, and note their positions in `listed_at`.

    Returns (rows, 4): the least and greatest of x/lx − rank/size, then the middle and half the
    spread of y.
    """
    extents = np.empty((len(member_start) - 1, 4))
    ly = unit.imag * TURN
    for row in prange(len(extents)):
        own = members[member_start[row] : member_start[row + 1]]
        size = len(own)
        place = np.empty(size, np.int64)
        y_first, below, above = positions[own[0]].imag, 0.0, 0.0
        for k in range(size):
            position = listed_at[own[k]] = positions[own[k]]
            place[k] = fixed_point(position.real, 1 / unit.real)
            dy = position.imag - y_first
            dy -= ly * np.rint(dy / ly)
            below, above = min(below, dy), max(above, dy)
        # Insertion sort, from the leftmost: a row seldom changes its cyclic order.
        seats = particle[slot_start[row] : slot_start[row + 1]]
        leftmost = np.argmin(place)
        for k in range(size):
            member = leftmost + k - (size if leftmost + k >= size else 0)
            seat = k
            while seat > 0 and place[seats[seat - 1]] > place[member]:
                seats[seat] = seats[seat - 1]
                seat -= 1
            seats[seat] = member
        low, high = math.inf, -math.inf
        for k in range(size):
            lead = place[seats[k]] / TURN - k / size
            low, high = min(low, lead), max(high, lead)
            seats[k] = own[seats[k]]
        for k in range(size, len(seats)):
            seats[k] = seats[k - size]
        extents[row, 0], extents[row, 1] = low, high
        extents[row, 2], extents[row, 3] = y_first + (above + below) / 2, (above - below) / 2
    return extents


@parallel_kernel
def fill_slots(
    positions: ComplexArray,
    listed_at: ComplexArray,
    unit: complex,
    slot_start: IntArray,
    particle: IntArray,
    x: IntArray,
    y: IntArray,
) -> float:
    """Write coordinates to the slots, and bound how far any two particles have closed in.

    The bound ignores common motion, since even modes carry the whole lattice along.
    """
    left, bottom, right, top = math.inf, math.inf, -math.inf, -math.inf
    per_x, per_y = 1 / unit.real, 1 / unit.imag
    for slot in prange(slot_start[-1]):
        who = np.uint32(particle[slot])
        position = positions[who]
        x[slot], y[slot] = fixed_point(position.real, per_x), fixed_point(position.imag, per_y)
        moved = position - listed_at[who]
        left, right = min(left, moved.real), max(right, moved.real)
        bottom, top = min(bottom, moved.imag), max(top, moved.imag)
    return math.hypot(right - left, top - bottom)
