"""The near field: pairs within a few spacings, `WIDTH` at a time, from contiguous memory.

`torus.py` sets the sample in a periodic rectangle, `rows.py` lays its particles out in blocks, and
`lists.py` finds the runs of neighbours of each. Here each block adds up the forces from its runs,
lane by lane.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.near.formulas import (
    Terms,
    disk_force,
    is_of_disks,
    mixed_disk_force,
    pair_force,
    picked,
)
from nrcrystal.dynamics.near.lanes import WIDTH, Lanes, filled, if_below, load, smallest, store
from nrcrystal.dynamics.near.lists import Lists, list_runs, separation
from nrcrystal.dynamics.near.mixing import Mixture, mixed
from nrcrystal.dynamics.near.rows import Blocks, Slots, deal, fill_slots
from nrcrystal.dynamics.near.split import near_term
from nrcrystal.dynamics.near.torus import Torus, layers_in
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

# How far two particles may close in before the list is rebuilt: in spacings, and at most as a share
# of the cutoff. Each gave the fastest runs, of the paper's crystal and of a liquid of disks.
_SKIN, _SKIN_SHARE = 0.45, 0.3


class Summand(NamedTuple):
    """What is added up over each particle's neighbours."""

    terms: Terms
    cutoff: float
    of_disks: bool = False


class NearField:
    """Call it with positions (N,) to get the near part of the force on each particle.

    If a flow has changed the cell, pass that too. `start` only tunes the speed. `closest` is the
    least distance between two particles at the last call, or the cutoff if that is less. In a
    mixture, each distance counts times its gauge.
    """

    def __init__(self, pairs: Interaction, cutoff: float, start: ComplexArray) -> None:
        each = ((mode, near_term(mode, cutoff, pairs)) for mode in pairs.force.modes)
        terms = mixed(each, pairs, np.float32)
        self._of_particles = self._mixture = Mixture.of(pairs, np.float32)
        self.cutoff, self._skin = float(cutoff), min(_SKIN, _SKIN_SHARE * cutoff)
        self._force = Summand(terms, self.cutoff, is_of_disks(terms))
        self._cell, self._layers = pairs.cell, layers_in(pairs.cell, start)
        self._make_room(0)
        self._filled_in: Cell | None = None  # the cell of the last call
        self._stale = True
        self.closest = math.inf

    @property
    def pairs(self) -> int:
        """The pairs that one call evaluates, idle lanes included."""
        return WIDTH * int(self._lists.lengths.sum())

    def forget(self) -> None:
        """Drop the list, so that rounding from here on does not depend on earlier calls."""
        self._stale = True

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        return self.total(self._force, positions, cell or self._cell)

    def total(self, summand: Summand, positions: ComplexArray, cell: Cell) -> ComplexArray:
        if self._stale or not self._fill(positions, cell) < self._skin:
            self._rebuild(positions, cell)
        totals = np.empty(self._with_ghosts, complex)
        layout = self._slots, self._mixture, self._blocks, self._lists
        self.closest = _sum(summand, *layout, self._sums, totals)
        return totals[: len(positions)]

    def _make_room(self, slots: int) -> None:
        x, y, listed_x, listed_y = np.zeros((4, slots), np.int32)
        self._slots, self._listed = Slots(x, y, 0j), Slots(listed_x, listed_y, 0j)
        self._sums = np.empty((2, slots), np.float32)  # along x and y
        blocks = slots // WIDTH
        self._lists = Lists(np.empty((blocks, 32), np.int32), np.zeros(blocks, np.int32))

    def _fill(self, positions: ComplexArray, cell: Cell) -> float:
        """Returns how far two particles may have closed in, since the list was built."""
        if cell is not self._filled_in:
            self._slots = Slots(self._slots.x, self._slots.y, self._torus.unit(cell))
            self._filled_in, (self._shift, self._closing) = cell, self._torus.shift(cell)
        return self._closing + fill_slots(
            positions, self._seats, self._shift, self._slots, self._listed
        )

    def _rebuild(self, positions: ComplexArray, cell: Cell) -> None:
        self._torus = torus = Torus(cell, positions, self.cutoff + self._skin, self._layers)
        points = torus.placed(positions)
        self._with_ghosts = len(points)
        if (slots := len(points) + WIDTH * torus.layers) > len(self._slots.x):
            self._make_room(slots if cell.is_plain else slots + slots // 8)
        rows, self._blocks = deal(points, torus.unit(cell), torus.layers)
        self._seats, self._filled_in = torus.seats(self._blocks.particle), None
        if self._mixture.species:
            kinds = self._of_particles.kinds[self._seats.source]
            self._mixture = self._mixture._replace(kinds=kinds)
        self._fill(positions, cell)
        self._listed.x[:], self._listed.y[:] = self._slots.x, self._slots.y
        while True:
            runs, count = self._lists
            count[:] = 0
            list_runs(self._slots, rows, self.cutoff + self._skin, self._lists)
            if (longest := int(count.max())) <= runs.shape[1]:
                break
            self._lists = Lists(np.empty((len(runs), 3 * longest // 2), np.int32), count)
        if len(points) > len(positions):  # a block of nothing but ghosts needs no forces
            ghosts = np.minimum.reduceat(self._blocks.particle, self._blocks.slot) >= len(positions)
            count[: len(ghosts)][ghosts] = 0
        self._stale = False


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


@parallel_kernel
def _sum(
    summand: Summand,
    slots: Slots,
    mixture: Mixture,
    blocks: Blocks,
    lists: Lists,
    sums: FloatArray,
    totals: ComplexArray,
) -> float:
    """Fill `totals` (N,) by way of `sums` (2, slots). Returns the least distance within a pair."""
    least, along_x, along_y = summand.cutoff**2, sums[0], sums[1]
    for block in prange(len(blocks.slot)):
        slot, runs = blocks.slot[block], lists.runs[block, : lists.lengths[block]]
        zero = filled(load(along_x, slot), 0.0)
        if mixture.species:
            sum_x, sum_y, closest = _sum_mixed_block(summand, slots, mixture, slot, runs)
        else:
            sum_x, sum_y, closest = _sum_block(summand, slots, slot, runs, zero)
        store(along_x, slot, sum_x)
        store(along_y, slot, sum_y)
        own = slice(slot, slot + blocks.size[block])
        particles, x, y = blocks.particle[own], along_x[own], along_y[own]
        for lane in range(len(particles)):
            totals[particles[lane]] = complex(x[lane], y[lane])
        least = min(least, smallest(closest))
    return math.sqrt(least)
