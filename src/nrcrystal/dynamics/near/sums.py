"""The sum over the neighbours of each particle: every block adds up its runs, lane by lane."""

import math
from typing import Any, NamedTuple

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.formulas import (
    Separations,
    Terms,
    disk_force,
    mixed_disk_force,
    picked,
    power_size,
    radial_size,
    term_force,
    turned,
    within,
)
from nrcrystal.dynamics.near.lanes import (
    WIDTH,
    Lanes,
    any_below,
    filled,
    if_below,
    load,
    on_stack,
    smallest,
    store,
)
from nrcrystal.dynamics.near.lists import Lists, separation
from nrcrystal.dynamics.near.mixing import Mixture
from nrcrystal.dynamics.near.neighbours import NeighbourList
from nrcrystal.dynamics.near.rows import Blocks, Slots
from nrcrystal.dynamics.near.torus import unit_of
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import inline, lean_helper, parallel_helper, prange

_NANOSECONDS = 8  # for one run of pairs
_BATCH = 32  # runs, whose separations fit into the fastest cache
_RUN_SIZE = len(Separations._fields) * WIDTH
_ROOM = _BATCH * _RUN_SIZE


class Summand(NamedTuple):
    """What is added up over each particle's neighbours."""

    terms: Terms
    cutoff: float
    of_disks: bool = False


@inline
def _sum_disks(
    summand: Summand, slots: Slots, slot: int, runs: IntArray, zero: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the force on the block at `slot` from its `runs`, and its least squared distances."""
    term = summand.terms[0]
    end = summand.cutoff**2
    sum_x = sum_y = zero
    closest = filled(zero, end)
    for run in runs:
        dx, dy = separation(slots, slot, run)
        squared = dx * dx + dy * dy
        factor = disk_force(term["of_sixth_power"], end, squared)
        sum_x += factor * dx
        sum_y += factor * dy
        closest = if_below(squared, closest, squared, closest)
    return term["real"] * sum_x, term["real"] * sum_y, closest


@inline
def _sum_mixed_disks(
    summand: Summand, slots: Slots, mixture: Mixture, slot: int, runs: IntArray, pairs: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the same, where each lane has its own of so many `pairs` of species."""
    first_pair = load(mixture.kinds, slot) * mixture.species
    sum_x = sum_y = filled(first_pair, 0.0)
    closest = filled(first_pair, summand.cutoff**2)
    for run in runs:
        dx, dy = separation(slots, slot, run)
        squared = dx * dx + dy * dy
        pair = first_pair + load(mixture.kinds, run)
        factor = mixed_disk_force(summand.terms[0], summand.cutoff, squared, pair, pairs)
        sum_x += factor * dx
        sum_y += factor * dy
        gauged = squared * picked(mixture.gauges, pairs, pair)
        closest = if_below(gauged, closest, gauged, closest)
    return sum_x, sum_y, closest


@inline
def _collect(
    cutoff: float, slots: Slots, mixture: Mixture, slot: int, runs: IntArray, room: FloatArray
) -> tuple[int, Lanes]:
    """Put the `Separations` of those runs in the `room` that have any lane within the cutoff.

    Return how many those are, and the least squared distances.
    """
    pair = filled(load(room, 0), 0.0)
    closest = filled(pair, cutoff * cutoff)
    count = 0
    for run in runs:
        dx, dy = separation(slots, slot, run)
        squared = gauged = dx * dx + dy * dy
        if mixture.species:
            pair = load(mixture.kinds, slot) * mixture.species + load(mixture.kinds, run)
            gauged = squared * picked(mixture.gauges, mixture.species**2, pair)
        closest = if_below(gauged, closest, gauged, closest)
        apart = within(cutoff, dx, dy, pair)
        first = count * _RUN_SIZE
        store(room, first, apart.dx)
        store(room, first + WIDTH, apart.dy)
        store(room, first + 2 * WIDTH, apart.squared)
        store(room, first + 3 * WIDTH, apart.inverse)
        store(room, first + 4 * WIDTH, apart.pair)
        count += any_below(squared, cutoff * cutoff)
    return count, closest


@inline
def _collected(room: FloatArray, index: int) -> Separations:
    first = index * _RUN_SIZE
    return Separations(
        dx=load(room, first),
        dy=load(room, first + WIDTH),
        squared=load(room, first + 2 * WIDTH),
        inverse=load(room, first + 3 * WIDTH),
        pair=load(room, first + 4 * WIDTH),
    )


@inline
def _sum_plain_term(
    term: Any, cutoff: float, room: FloatArray, count: int, is_power: bool, n: int
) -> tuple[Lanes, Lanes]:
    """Return the sum of a term that all species share, over the collected runs.

    Its coefficient is the same for each of them, and so is left until the end.
    """
    end = min(term.end_squared, cutoff * cutoff) if term.end_squared else cutoff * cutoff
    sum_x = sum_y = filled(load(room, 0), 0.0)
    for index in range(count):
        apart = _collected(room, index)
        if is_power:
            size = power_size(term, cutoff, apart)
            x, y = turned(apart.dx, apart.dy, n)
        else:
            size = radial_size(term, apart)
            x, y = turned(apart.dx * apart.inverse, apart.dy * apart.inverse, n)
        size = if_below(apart.squared, end, size, 0.0)
        sum_x += size * x
        sum_y += size * y
    return sum_x * term["real"] - sum_y * term["imag"], sum_y * term["real"] + sum_x * term["imag"]


@inline
def _sum_term(term: Any, cutoff: float, room: FloatArray, count: int) -> tuple[Lanes, Lanes]:
    """Return the sum of one term over the collected runs.

    Each call with constants in it becomes a loop of its own, which has no need to ask about them.
    """
    if term.pairs:
        sum_x = sum_y = filled(load(room, 0), 0.0)
        for index in range(count):
            x, y = term_force(term, cutoff, _collected(room, index))
            sum_x += x
            sum_y += y
        return sum_x, sum_y
    if term.power and term.n == 1:
        return _sum_plain_term(term, cutoff, room, count, True, 1)
    if term.power:
        return _sum_plain_term(term, cutoff, room, count, True, term.n)
    if term.n == 1:
        return _sum_plain_term(term, cutoff, room, count, False, 1)
    return _sum_plain_term(term, cutoff, room, count, False, term.n)


@inline
def _sum_terms(
    summand: Summand, slots: Slots, mixture: Mixture, slot: int, runs: IntArray, zero: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the same for any force.

    It finds the separations of a batch of runs, and then takes one term at a time through them.
    The CPU can overlap the rounds of such short loops, which it cannot do for one long loop.
    """
    room = on_stack(_ROOM)
    sum_x = sum_y = zero
    closest = filled(zero, summand.cutoff**2)
    for first in range(0, len(runs), _BATCH):
        batch = runs[first : first + _BATCH]
        count, least = _collect(summand.cutoff, slots, mixture, slot, batch, room)
        closest = if_below(least, closest, least, closest)
        for number in range(len(summand.terms)):
            x, y = _sum_term(summand.terms[number], summand.cutoff, room, count)
            sum_x += x
            sum_y += y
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
        if not summand.of_disks:
            sum_x, sum_y, closest = _sum_terms(summand, slots, mixture, slot, runs, zero)
        elif not mixture.species:
            sum_x, sum_y, closest = _sum_disks(summand, slots, slot, runs, zero)
        elif mixture.species == 2:  # with a constant here, the loop picks its numbers at once
            sum_x, sum_y, closest = _sum_mixed_disks(summand, slots, mixture, slot, runs, 4)
        else:
            pairs = mixture.species**2
            sum_x, sum_y, closest = _sum_mixed_disks(summand, slots, mixture, slot, runs, pairs)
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
