"""Neighbour lists: for each block of a row, the runs of slots that come within reach of it.

A *block* is `WIDTH` consecutive particles of a row, and a *run* any `WIDTH` consecutive slots.
Lane k of the block meets lane k of the run. Rows are sorted by x, so the neighbours of a block
lie in a few adjacent runs of each row nearby, and no load is a gather.
"""

import math

import numpy as np

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.dynamics.near.lanes import WIDTH, Lanes, any_below, load
from nrcrystal.dynamics.near.lanes import to_float32 as to_float
from nrcrystal.dynamics.near.rows import TURN
from nrcrystal.jit import inline, parallel_kernel, prange


@inline
def separation(x: IntArray, y: IntArray, i: int, j: int, unit: complex) -> tuple[Lanes, Lanes]:
    """From the run at slot i to that at slot j. Differences overflow into the nearest image."""
    dx, dy = load(x, j) - load(x, i), load(y, j) - load(y, i)
    return to_float(dx) * unit.real, to_float(dy) * unit.imag


@inline
def _place(x: IntArray, slot: int) -> int:
    return int(x[slot]) & (TURN - 1)


@inline
def _is_short(x: IntArray, slot: int, row_size: int) -> bool:
    """Whether a run spans under half the box, so that nearest images keep its lanes in order."""
    return row_size >= WIDTH and (_place(x, slot + WIDTH - 1) - _place(x, slot)) % TURN < TURN // 2


@inline
def _list_row(
    x: IntArray,
    y: IntArray,
    unit: complex,
    slot: int,
    short: bool,
    row_start: int,
    row_size: int,
    level: int,
    reach: float,
    span: float,
    runs: IntArray,
    count: int,
) -> int:
    """Add to the `count` `runs` of the block at `slot` those of one row, and count them all.

    The run of rank `level` starts abreast of the block. From there we walk right and then left,
    until every lane is more than `span` ahead or behind, or the whole row has been seen.
    """
    unseen = row_size
    for way in (1, -1):
        rank = level if way > 0 else level - 1
        while unseen:
            rank = 0 if rank == row_size else row_size - 1 if rank < 0 else rank
            run = row_start + rank
            along, across = separation(x, y, slot, run, unit)
            if run != slot and any_below(along * along + across * across, reach * reach):
                if count < len(runs):
                    runs[count] = run
                count += 1
            rank, unseen = rank + way, unseen - 1
            passed = not any_below(along * way, span)
            if passed and short and (way > 0 or _is_short(x, run, row_size)):
                break
    return count


@parallel_kernel
def list_runs(
    reach: float,
    unit: complex,
    x: IntArray,
    y: IntArray,
    size: IntArray,
    slot_start: IntArray,
    block_start: IntArray,
    middle: FloatArray,
    half_height: FloatArray,
    runs: IntArray,
    run_count: IntArray,
) -> None:
    """List, for each block, every run with a lane in reach. Counts may exceed the room."""
    rows, ly = len(size), unit.imag * TURN
    around = math.ceil(reach * rows / ly)
    for index in prange(rows):
        row = np.int64(index)
        run_count[block_start[row] : block_start[row + 1]] = 0
        for shift in range(min(2 * around + 1, rows)):
            other = (row - around + shift) % rows
            dy = middle[other] - middle[row]
            gap = max(abs(dy - ly * np.rint(dy / ly)) - half_height[row] - half_height[other], 0.0)
            if gap >= reach or not size[other]:
                continue
            span, level = math.sqrt(reach * reach - gap * gap), 0
            for block in range(block_start[row], block_start[row + 1]):
                slot = slot_start[row] + (block - block_start[row]) * WIDTH
                while level < size[other] and _place(x, slot_start[other] + level) < _place(
                    x, slot
                ):
                    level += 1
                run_count[block] = _list_row(
                    x, y, unit, slot, _is_short(x, slot, size[row]), slot_start[other], size[other],
                    level, reach, span, runs[block], run_count[block],
                )  # fmt: skip
