"""The near field: pairs within a few spacings, `WIDTH` at a time, from contiguous memory.

Particles are kept in *rows*, sorted by x. A *block* is `WIDTH` consecutive particles of a row. In
a crystal their neighbours in any one direction are consecutive too, so a block's neighbour list
is just the starts of such runs, and no load is a gather. Disorder only lengthens the list.

Coordinates are 32-bit integer fractions of the box. Their differences overflow into the nearest
image by themselves, and stay precise in a box of any size.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.lanes import WIDTH, Lanes, filled, if_below, load, smallest, store
from nrcrystal.dynamics.lanes import to_float32 as to_float
from nrcrystal.dynamics.pairs import Terms, pair_force
from nrcrystal.dynamics.rows import TURN, Rows, fill_slots, sort_rows
from nrcrystal.dynamics.split import near_term
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model import Box, Force

SKIN = 0.45  # how far two particles may close in before the list is rebuilt


class NearField:
    """Call it with positions (N,) to get the near part of the force on each particle.

    `start` assigns particles to rows, once. `closest` is the least distance between two particles
    at the last call.
    """

    def __init__(self, force: Force, box: Box, cutoff: float, start: ComplexArray) -> None:
        terms = [near_term(mode, cutoff, box) for mode in force.modes]
        self._terms = np.concatenate(terms, dtype=terms[0].dtype)
        self._cutoff = float(cutoff)
        self._unit = complex(box.lx, box.ly) / TURN
        self._rows = rows = Rows.of(start, box)
        self._particle = np.empty(rows.slot_start[-1], np.int32)  # who sits in each slot
        self._x, self._y = np.empty((2, len(self._particle)), np.int32)
        self._fx, self._fy = np.empty((2, len(self._particle)), np.float32)
        self._listed_at = np.empty_like(start)
        self._runs = np.empty((len(rows.block_row), 128), np.int32)
        self._run_count = np.zeros(len(rows.block_row), np.int32)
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
        if self._stale or not self._fill(positions) < SKIN:
            self._rebuild(positions)
        rows, forces = self._rows, np.empty_like(positions)
        self.closest = _sum_runs(
            self._terms, self._cutoff, self._unit, self._x, self._y, self._particle,
            rows.block_slot, rows.block_size, self._runs, self._run_count,
            self._fx, self._fy, forces,
        )  # fmt: skip
        return forces

    def _fill(self, positions: ComplexArray) -> float:
        slots = (self._rows.slot_start, self._particle, self._x, self._y)
        return fill_slots(positions, self._listed_at, self._unit, *slots)

    def _rebuild(self, positions: ComplexArray) -> None:
        rows = self._rows
        extents = sort_rows(
            positions, self._unit, rows.members, rows.member_start, rows.slot_start,
            self._particle, self._listed_at,
        )  # fmt: skip
        self._fill(positions)
        while True:
            _list_runs(
                self._cutoff + SKIN, self._unit, self._x, self._y, extents, rows.member_start,
                rows.slot_start, rows.block_start, self._runs, self._run_count,
            )  # fmt: skip
            if (longest := int(self._run_count.max())) <= self._runs.shape[1]:
                break
            self._runs = np.empty((len(self._runs), 2 * longest), np.int32)
        self._stale = False


@inline
def _separation(x: IntArray, y: IntArray, i: int, j: int, unit: complex) -> tuple[Lanes, Lanes]:
    dx, dy = load(x, j) - load(x, i), load(y, j) - load(y, i)
    return to_float(dx) * unit.real, to_float(dy) * unit.imag


@parallel_kernel
def _list_runs(
    reach: float,
    unit: complex,
    x: IntArray,
    y: IntArray,
    extents: FloatArray,
    member_start: IntArray,
    slot_start: IntArray,
    block_start: IntArray,
    runs: IntArray,
    run_count: IntArray,
) -> None:
    """List, for each block, every run with a lane in reach. Counts may exceed the room."""
    lx, ly = unit.real * TURN, unit.imag * TURN
    for row in prange(len(extents)):
        size = member_start[row + 1] - member_start[row]
        low, high, y_mid, y_half = extents[row]
        run_count[block_start[row] : block_start[row + 1]] = 0
        for other in range(len(extents)):
            other_low, other_high, other_mid, other_half = extents[other]
            dy = other_mid - y_mid
            gap = max(abs(dy - ly * np.rint(dy / ly)) - y_half - other_half, 0.0)
            if not gap < reach:
                continue
            length = member_start[other + 1] - member_start[other]
            span = math.sqrt(reach * reach - gap * gap) / lx
            for block in range(block_start[row], block_start[row + 1]):
                rank = (block - block_start[row]) * WIDTH
                slot = slot_start[row] + rank
                # Particle k of a row of m lies between low + k/m and high + k/m along the box.
                skew = (min(WIDTH, size - rank) - 1) * (length / size - 1)
                first = (rank / size + low - span - other_high) * length + min(skew, 0.0)
                last = (rank / size + high + span - other_low) * length + max(skew, 0.0)
                offset = math.ceil(first) % length
                for _ in range(min(math.floor(last) - math.ceil(first) + 1, length)):
                    run = slot_start[other] + offset
                    offset = offset + 1 if offset + 1 < length else 0
                    along, across = _separation(x, y, slot, run, unit)
                    if run != slot and smallest(along * along + across * across) < reach * reach:
                        if run_count[block] < runs.shape[1]:
                            runs[block, run_count[block]] = run
                        run_count[block] += 1


@parallel_kernel
def _sum_runs(
    terms: Terms,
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
    for block in prange(len(runs)):
        slot = block_slot[block]
        sum_x = sum_y = filled(load(fx, slot), 0.0)
        closest = filled(sum_x, cutoff * cutoff)
        for index in range(run_count[block]):
            dx, dy = _separation(x, y, slot, runs[block, index], unit)
            pair_x, pair_y = pair_force(terms, cutoff, dx, dy)
            sum_x, sum_y = sum_x + pair_x, sum_y + pair_y
            squared = dx * dx + dy * dy
            closest = if_below(squared, closest, squared, closest)
        store(fx, slot, sum_x)
        store(fy, slot, sum_y)
        for lane in range(slot, slot + block_size[block]):
            forces[particle[lane]] = complex(fx[lane], fy[lane])
        least = min(least, smallest(closest))
    return math.sqrt(least)
