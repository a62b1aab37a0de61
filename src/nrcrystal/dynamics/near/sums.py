"""The sum over the neighbours of each particle: every block adds up its runs, lane by lane."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.formulas import (
    Terms,
    disk_force,
    mixed_disk_force,
    pair_force,
    picked,
)
from nrcrystal.dynamics.near.lanes import Lanes, filled, if_below, load, smallest, store
from nrcrystal.dynamics.near.lists import Lists, separation
from nrcrystal.dynamics.near.mixing import Mixture
from nrcrystal.dynamics.near.neighbours import NeighbourList
from nrcrystal.dynamics.near.rows import Blocks, Slots
from nrcrystal.dynamics.near.torus import unit_of
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import inline, lean_helper, parallel_helper, prange

_NANOSECONDS = 8  # for one run of pairs


class Summand(NamedTuple):
    """What is added up over each particle's neighbours."""

    terms: Terms
    cutoff: float
    of_disks: bool = False


@inline
def _sum_block(
    summand: Summand, slots: Slots, slot: int, runs: np.ndarray, zero: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The force on the block at `slot` from its `runs`, and its least squared distances."""
    terms, cutoff, of_disks = summand
    sum_x = sum_y = zero
    closest = filled(zero, cutoff * cutoff)
    if of_disks:  # a loop of its own, which keeps all that it needs in registers
        size, of_sixth_power = terms[0]["real"], terms[0]["of_sixth_power"]
        for run in range(len(runs)):
            dx, dy = separation(slots, slot, runs[run])
            squared = dx * dx + dy * dy
            factor = disk_force(of_sixth_power, cutoff * cutoff, squared)
            sum_x, sum_y = sum_x + factor * dx, sum_y + factor * dy
            closest = if_below(squared, closest, squared, closest)
        return size * sum_x, size * sum_y, closest
    for run in range(len(runs)):
        dx, dy = separation(slots, slot, runs[run])
        pair_x, pair_y = pair_force(terms, cutoff, dx, dy, zero)
        sum_x, sum_y = sum_x + pair_x, sum_y + pair_y
        squared = dx * dx + dy * dy
        closest = if_below(squared, closest, squared, closest)
    return sum_x, sum_y, closest


@inline
def _sum_mixed_block(
    summand: Summand, slots: Slots, mixture: Mixture, slot: int, runs: np.ndarray
) -> tuple[Lanes, Lanes, Lanes]:
    """The same, where each lane has its own pair of species."""
    (terms, cutoff, of_disks), (count, kinds, gauges) = summand, mixture
    first_pair = load(kinds, slot) * count
    sum_x = sum_y = filled(first_pair, 0.0)
    closest = filled(first_pair, cutoff * cutoff)
    for run in range(len(runs)):
        dx, dy = separation(slots, slot, runs[run])
        squared, pair = dx * dx + dy * dy, first_pair + load(kinds, runs[run])
        if of_disks:
            factor = mixed_disk_force(terms[0], cutoff, squared, pair)
            pair_x, pair_y = factor * dx, factor * dy
        else:
            pair_x, pair_y = pair_force(terms, cutoff, dx, dy, pair)
        sum_x, sum_y = sum_x + pair_x, sum_y + pair_y
        squared = squared * picked(gauges, count * count, pair)
        closest = if_below(squared, closest, squared, closest)
    return sum_x, sum_y, closest


@lean_helper
def _sum_part(
    summand: Summand,
    slots: Slots,
    blocks: Blocks,
    lists: Lists,
    mixture: Mixture,
    sums: FloatArray,
    part: slice,
    totals: ComplexArray,
) -> float:
    """Fill the `totals` of this `part` of the blocks. Return their least squared distance."""
    along_x = sums[0]
    along_y = sums[1]
    zero = filled(load(along_x, 0), 0.0)
    least = filled(zero, math.inf)
    for block in range(part.start, part.stop):
        slot = blocks.slot[block]
        runs = lists.runs[block, : lists.lengths[block]]
        if mixture.species:
            sum_x, sum_y, closest = _sum_mixed_block(summand, slots, mixture, slot, runs)
        else:
            sum_x, sum_y, closest = _sum_block(summand, slots, slot, runs, zero)
        store(along_x, slot, sum_x)
        store(along_y, slot, sum_y)
        least = if_below(closest, least, closest, least)
        own = slice(slot, slot + blocks.size[block])
        _hand_out(blocks.particle[own], along_x[own], along_y[own], totals)
    return min(float(smallest(least)), summand.cutoff**2)


@inline
def _hand_out(particles: IntArray, x: FloatArray, y: FloatArray, totals: ComplexArray) -> None:
    """Give each particle of a block its sum. Those of ghosts are dropped."""
    for lane in range(len(particles)):
        if particles[lane] < len(totals):
            totals[particles[lane]] = complex(x[lane], y[lane])


@parallel_helper
def _sum_parts(
    summand: Summand,
    slots: Slots,
    blocks: Blocks,
    lists: Lists,
    mixture: Mixture,
    sums: FloatArray,
    parts: int,
    totals: ComplexArray,
) -> float:
    least = math.inf
    for part in prange(parts):
        own = share_of(len(blocks.slot), part, parts)
        least = min(least, _sum_part(summand, slots, blocks, lists, mixture, sums, own, totals))
    return least


@inline
def sum_over(
    summand: Summand, neighbours: NeighbourList, top: complex, threads: int, totals: ComplexArray
) -> float:
    """Fill `totals` (N,) with the sum for each particle. Return the least distance in a pair."""
    # Threads cannot be handed a tuple within a tuple, so the list is taken apart.
    slots = Slots(neighbours.slots.x, neighbours.slots.y, unit_of(neighbours.torus, top))
    blocks = neighbours.blocks
    lists = neighbours.lists
    mixture = neighbours.mixture
    sums = neighbours.sums
    parts = parts_for(_NANOSECONDS * neighbours.runs, threads)
    if parts == 1:
        every = slice(0, len(blocks.slot))
        least = _sum_part(summand, slots, blocks, lists, mixture, sums, every, totals)
    else:
        least = _sum_parts(summand, slots, blocks, lists, mixture, sums, parts, totals)
    return math.sqrt(least)
