"""The sum over the neighbours of each particle: every block adds up its runs, lane by lane."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.near.formulas import (
    Terms,
    disk_force,
    mixed_disk_force,
    pair_force,
    picked,
)
from nrcrystal.dynamics.near.lanes import WIDTH, Lanes, filled, if_below, load, smallest, store
from nrcrystal.dynamics.near.lists import Lists, separation
from nrcrystal.dynamics.near.mixing import Mixture
from nrcrystal.dynamics.near.neighbours import NeighbourList
from nrcrystal.dynamics.near.rows import Blocks, Slots
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import helper, inline, parallel_helper, prange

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
            factor = disk_force(size, of_sixth_power, cutoff * cutoff, squared)
            sum_x, sum_y = sum_x + factor * dx, sum_y + factor * dy
            closest = if_below(squared, closest, squared, closest)
        return sum_x, sum_y, closest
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


@helper
def _sum_part(
    summand: Summand,
    slots: Slots,
    blocks: Blocks,
    lists: Lists,
    mixture: Mixture,
    part: slice,
    totals: ComplexArray,
) -> float:
    """Fill the `totals` of this `part` of the blocks. Return their least squared distance."""
    lanes = np.zeros(2 * WIDTH, np.float32)  # one block's sums, along x and then along y
    zero = load(lanes, 0)
    least = filled(zero, math.inf)
    for block in range(part.start, part.stop):
        slot = blocks.slot[block]
        runs = lists.runs[block, : lists.lengths[block]]
        if mixture.species:
            sum_x, sum_y, closest = _sum_mixed_block(summand, slots, mixture, slot, runs)
        else:
            sum_x, sum_y, closest = _sum_block(summand, slots, slot, runs, zero)
        store(lanes, 0, sum_x)
        store(lanes, WIDTH, sum_y)
        _hand_out(lanes, blocks.particle[slot : slot + blocks.size[block]], totals)
        least = if_below(closest, least, closest, least)
    return min(float(smallest(least)), summand.cutoff**2)


@inline
def _hand_out(lanes: np.ndarray, particles: np.ndarray, totals: ComplexArray) -> None:
    for lane in range(len(particles)):
        totals[particles[lane]] = complex(lanes[lane], lanes[WIDTH + lane])


@parallel_helper
def _sum_parts(
    summand: Summand,
    slots: Slots,
    blocks: Blocks,
    lists: Lists,
    mixture: Mixture,
    parts: int,
    totals: ComplexArray,
) -> float:
    least = math.inf
    for part in prange(parts):
        own = share_of(len(blocks.slot), part, parts)
        least = min(least, _sum_part(summand, slots, blocks, lists, mixture, own, totals))
    return least


@helper
def sum_over(
    summand: Summand, slots: Slots, neighbours: NeighbourList, threads: int
) -> tuple[ComplexArray, float]:
    """Return the sum for each particle and ghost, and the least distance within a pair."""
    blocks = neighbours.blocks
    lists = neighbours.lists
    mixture = neighbours.mixture
    totals = np.empty(neighbours.points, np.complex128)
    parts = parts_for(_NANOSECONDS * neighbours.runs, threads)
    if parts == 1:
        every = slice(0, len(blocks.slot))
        least = _sum_part(summand, slots, blocks, lists, mixture, every, totals)
    else:
        least = _sum_parts(summand, slots, blocks, lists, mixture, parts, totals)
    return totals, math.sqrt(least)
