"""The near field: pairs within a few spacings, `WIDTH` at a time, from contiguous memory.

`rows.py` lays the particles out, and `lists.py` finds their neighbours. Coordinates are 32-bit
integer fractions of the box, which stay precise in a box of any size.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.formulas import Terms, disk_force, is_of_disks, joined, pair_force
from nrcrystal.dynamics.near.lanes import WIDTH, Lanes, filled, if_below, load, smallest, store
from nrcrystal.dynamics.near.lists import list_runs, separation
from nrcrystal.dynamics.near.rows import TURN, count_layers, deal, fill_slots
from nrcrystal.dynamics.near.split import near_term
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model import Box, Force

# How far two particles may close in before the list is rebuilt: in spacings, and at most as a share
# of the cutoff. Each gave the fastest runs, of the paper's crystal and of a liquid of disks.
_SKIN, _SKIN_SHARE = 0.45, 0.3


class NearField:
    """Call it with positions (N,) to get the near part of the force on each particle.

    `start` only tunes the speed. `closest` is the least distance between two particles at the
    last call, or the cutoff if that is less.
    """

    def __init__(self, force: Force, box: Box, cutoff: float, start: ComplexArray) -> None:
        self._terms = joined((near_term(mode, cutoff, box) for mode in force.modes), np.float32)
        self.cutoff, self._skin = float(cutoff), min(_SKIN, _SKIN_SHARE * cutoff)
        self._of_disks = is_of_disks(self._terms)
        self._unit = complex(box.lx, box.ly) / TURN
        self._layers = count_layers(start, box)
        most_slots = len(start) + WIDTH * self._layers
        self._x, self._y = np.empty((2, most_slots), np.int32)
        self._fx, self._fy = np.empty((2, most_slots), np.float32)
        self._runs = np.empty((most_slots // WIDTH, 32), np.int32)
        self._run_count = np.zeros(len(self._runs), np.int32)
        self._listed = np.zeros((2, most_slots), np.int32)  # x and y when the list was made
        self._stale = True
        self.closest = math.inf

    @property
    def pairs(self) -> int:
        """The pairs that one call evaluates, idle lanes included."""
        return WIDTH * int(self._run_count.sum())

    def forget(self) -> None:
        """Drop the list, so that rounding from here on does not depend on earlier calls."""
        self._stale = True

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        return self.total(self._terms, positions)

    def total(self, terms: Terms, positions: ComplexArray) -> ComplexArray:
        """The sum of any terms over each particle's neighbours."""
        if self._stale or not self._fill(positions) < self._skin:
            self._rebuild(positions)
        rows, forces = self._rows, np.empty_like(positions)
        self.closest = _sum_runs(
            terms, terms is self._terms and self._of_disks, self.cutoff, self._unit, self._x,
            self._y, rows.particle, rows.block_slot, rows.block_size, self._runs, self._run_count,
            self._fx, self._fy, forces,
        )  # fmt: skip
        return forces

    def _fill(self, positions: ComplexArray) -> float:
        (listed_x, listed_y), particle = self._listed, self._rows.particle
        return fill_slots(positions, self._unit, particle, listed_x, listed_y, self._x, self._y)

    def _rebuild(self, positions: ComplexArray) -> None:
        self._rows = rows = deal(positions, self._unit, self._layers)
        self._fill(positions)
        self._listed[:], self._run_count[:] = (self._x, self._y), 0
        while True:
            list_runs(
                self.cutoff + self._skin, self._unit, self._x, self._y, rows.size, rows.slot_start,
                rows.block_start, rows.middle, rows.half_height, self._runs, self._run_count,
            )  # fmt: skip
            if (longest := int(self._run_count.max())) <= self._runs.shape[1]:
                break
            self._runs = np.empty((len(self._runs), 3 * longest // 2), np.int32)
        self._stale = False


@inline
def _sum_terms(
    terms: Terms,
    cutoff: float,
    unit: complex,
    x: IntArray,
    y: IntArray,
    slot: int,
    runs: IntArray,
    count: int,
    like: FloatArray,
) -> tuple[Lanes, Lanes, Lanes]:
    """The force on the block at `slot` from its `count` `runs`, and its least squared distances."""
    sum_x = sum_y = filled(load(like, slot), 0.0)
    closest = filled(sum_x, cutoff * cutoff)
    for index in range(count):
        dx, dy = separation(x, y, slot, runs[index], unit)
        pair_x, pair_y = pair_force(terms, cutoff, dx, dy)
        sum_x, sum_y = sum_x + pair_x, sum_y + pair_y
        squared = dx * dx + dy * dy
        closest = if_below(squared, closest, squared, closest)
    return sum_x, sum_y, closest


@inline
def _sum_disks(
    terms: Terms,
    cutoff: float,
    unit: complex,
    x: IntArray,
    y: IntArray,
    slot: int,
    runs: IntArray,
    count: int,
    like: FloatArray,
) -> tuple[Lanes, Lanes, Lanes]:
    """The same, for a force that `is_of_disks`."""
    sum_x = sum_y = filled(load(like, slot), 0.0)
    closest = filled(sum_x, cutoff * cutoff)
    size, of_sixth_power = terms[0]["real"], terms[0]["of_sixth_power"]
    for index in range(count):
        dx, dy = separation(x, y, slot, runs[index], unit)
        squared = dx * dx + dy * dy
        factor = disk_force(size, of_sixth_power, cutoff, squared)
        sum_x, sum_y = sum_x + factor * dx, sum_y + factor * dy
        closest = if_below(squared, closest, squared, closest)
    return sum_x, sum_y, closest


@parallel_kernel
def _sum_runs(
    terms: Terms,
    of_disks: bool,
    cutoff: float,
    unit: complex,
    x: IntArray,
    y: IntArray,
    particle: IntArray,
    block_slot: IntArray,
    block_size: IntArray,
    runs: IntArray,
    run_count: IntArray,
    fx: FloatArray,
    fy: FloatArray,
    forces: ComplexArray,
) -> float:
    """Fill `forces`, and return the least distance between two particles."""
    least = cutoff * cutoff
    for block in prange(len(block_slot)):
        slot = block_slot[block]
        own, count = runs[block], run_count[block]
        if of_disks:
            sum_x, sum_y, closest = _sum_disks(terms, cutoff, unit, x, y, slot, own, count, fx)
        else:
            sum_x, sum_y, closest = _sum_terms(terms, cutoff, unit, x, y, slot, own, count, fx)
        store(fx, slot, sum_x)
        store(fy, slot, sum_y)
        for lane in range(slot, slot + block_size[block]):
            forces[particle[lane]] = complex(fx[lane], fy[lane])
        least = min(least, smallest(closest))
    return math.sqrt(least)
