"""Neighbour lists: for each block of a row, the runs of slots that come within reach of it.

A *run* is any `WIDTH` slots in a row, and is named by its first. Lane k of the block meets lane k
of the run. So the block a b c d meets the row beside it in a few runs, each shifted by one:

    block         a  b  c  d          a  b  c  d          a  b  c  d
    run        p  q  r  s             q  r  s  t             r  s  t  u

Rows are sorted by x, so only a few adjacent runs are in reach, and no load is a gather.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import IntArray
from nrcrystal.dynamics.near.lanes import WIDTH, Lanes, any_below, load, to_float32
from nrcrystal.dynamics.near.rows import TURN, Rows, Slots
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import helper, inline, lean_helper, parallel_helper, prange

_NANOSECONDS = 20  # for listing the neighbours of one particle


class Lists(NamedTuple):
    runs: IntArray  # (blocks, room)
    lengths: IntArray  # (blocks,). One may pass the room, and then the list is incomplete.


class _Block(NamedTuple):
    number: int
    slot: int
    is_short: bool


class _Row(NamedTuple):
    """A row near a block."""

    start: int
    size: int
    abreast: int  # the rank of its first particle that is not to the left of the block
    span: float  # how far along x its particles can be, and still be in reach


@inline
def separation(slots: Slots, i: int, j: int) -> tuple[Lanes, Lanes]:
    """From the run at slot i to that at slot j."""
    dx, dy = load(slots.x, j) - load(slots.x, i), load(slots.y, j) - load(slots.y, i)
    return to_float32(dx) * slots.unit.real, to_float32(dy) * slots.unit.imag


@inline
def _place(slots: Slots, slot: int) -> int:
    return int(slots.x[slot]) & (TURN - 1)


@inline
def _is_short(slots: Slots, slot: int, row_size: int) -> bool:
    """Whether a run spans under half the cell, so that nearest images keep its lanes in order."""
    length = (_place(slots, slot + WIDTH - 1) - _place(slots, slot)) % TURN
    return row_size >= WIDTH and length < TURN // 2


@inline
def _list_row(slots: Slots, block: _Block, row: _Row, reach: float, lists: Lists) -> None:
    """Add the runs of one row to the list of one block.

    We start abreast of the block, and walk right and then left, until every lane is out of reach or
    the whole row has been seen.
    """
    unseen, count = row.size, lists.lengths[block.number]
    for way in (1, -1):
        rank = row.abreast if way > 0 else row.abreast - 1
        while unseen:
            if rank == row.size:  # a row closes on itself
                rank = 0
            elif rank < 0:
                rank = row.size - 1
            run = row.start + rank
            along, across = separation(slots, block.slot, run)
            if run != block.slot and any_below(along * along + across * across, reach * reach):
                if count < lists.runs.shape[1]:
                    lists.runs[block.number, count] = run
                count += 1
            rank, unseen = rank + way, unseen - 1
            passed = not any_below(along * way, row.span)
            if passed and block.is_short and (way > 0 or _is_short(slots, run, row.size)):
                break
    lists.lengths[block.number] = count


@inline
def _list_pair_of_rows(
    slots: Slots, rows: Rows, own: int, other: int, reach: float, lists: Lists
) -> None:
    """Add the runs of the `other` row to the lists of all blocks of this one."""
    ly, dy = slots.unit.imag * TURN, rows.middle[other] - rows.middle[own]
    gap = max(
        abs(dy - ly * np.rint(dy / ly)) - rows.half_height[own] - rows.half_height[other], 0.0
    )
    start, size, abreast = rows.slot_start[other], rows.size[other], 0
    if gap >= reach or not size:
        return
    span = math.sqrt(reach * reach - gap * gap)
    for index in range(rows.block_start[own], rows.block_start[own + 1]):
        slot = rows.slot_start[own] + (index - rows.block_start[own]) * WIDTH
        while abreast < size and _place(slots, start + abreast) < _place(slots, slot):
            abreast += 1
        block = _Block(index, slot, _is_short(slots, slot, rows.size[own]))
        _list_row(slots, block, _Row(start, size, abreast, span), reach, lists)


@lean_helper
def _list_part(slots: Slots, rows: Rows, reach: float, lists: Lists, part: slice) -> None:
    """Make the lists of all blocks in this `part` of the rows."""
    count = len(rows.size)
    around = math.ceil(reach * count / (slots.unit.imag * TURN))  # rows above, and as many below
    for own in range(part.start, part.stop):
        for shift in range(min(2 * around + 1, count)):
            _list_pair_of_rows(slots, rows, own, (own - around + shift) % count, reach, lists)


@parallel_helper
def _list_parts(slots: Slots, rows: Rows, reach: float, lists: Lists, parts: int) -> None:
    for part in prange(parts):
        _list_part(slots, rows, reach, lists, share_of(len(rows.size), part, parts))


@helper
def list_runs(slots: Slots, rows: Rows, reach: float, room: int, threads: int) -> Lists:
    """Return for each block every run with a lane in reach. `room` is a guess of how many."""
    blocks = rows.block_start[-1]
    parts = parts_for(_NANOSECONDS * len(slots.x), threads)
    while True:
        lists = Lists(np.empty((blocks, room), np.int32), np.zeros(blocks, np.int32))
        if parts == 1:
            _list_part(slots, rows, reach, lists, slice(0, len(rows.size)))
        else:
            _list_parts(slots, rows, reach, lists, parts)
        longest = 0
        for length in lists.lengths:
            longest = max(longest, length)
        if longest <= room:
            return lists
        room = 3 * longest // 2
