"""The memory layout of the near field: particles in rows, sorted by x, in fixed point.

A row is a horizontal strip of the box, and holds whichever particles lie in it at the moment.
It fills consecutive *slots*, and then starts over for `WIDTH` more, so that a run of `WIDTH`
slots may begin at any of its particles. Any strips give the same forces; those that follow the
particles' own layers, if there are any, give them soonest.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.lanes import WIDTH
from nrcrystal.jit import inline, kernel, parallel_kernel, prange
from nrcrystal.model import Box

TURN = 2**32  # fixed-point units across the box
_SAMPLE = 300  # particles that are enough to tell where the layers lie
# Below this amplitude of layering, strips are taller: their particles are then more evenly spaced
# along x, and a liquid needs a quarter fewer pairs.
_LAYERED, _TALLER = 0.4, 2.2


class Rows(NamedTuple):
    """Who sits where, and how rows divide into blocks. `*_start` has a closing entry."""

    size: IntArray  # per row, as are the next four
    slot_start: IntArray
    block_start: IntArray
    middle: FloatArray  # of its particles' y, less a constant
    half_height: FloatArray
    block_slot: IntArray  # per block, as is the next
    block_size: IntArray
    particle: IntArray  # per slot


def count_layers(positions: ComplexArray, box: Box) -> int:
    """The number of waves in the strongest layering that is about one particle thick."""
    guess = box.ly / math.sqrt(box.area / len(positions))
    bins = 8 * math.ceil(guess)
    heights = np.nan_to_num(positions.imag / box.ly) % 1
    waves = np.abs(np.fft.rfft(np.histogram(heights, bins, (0, 1))[0]))
    fewest, most = math.ceil(0.85 * guess), math.ceil(1.25 * guess)
    return fewest + int(np.argmax(waves[fewest : most + 1]))


@inline
def fixed_point(coordinate: float, per_unit: float) -> int:
    """The coordinate's place in the box, from 0 to TURN − 1 whatever it is given."""
    return int(max(-9e18, min(9e18, coordinate * per_unit))) & (TURN - 1)


@inline
def _strips(positions: ComplexArray, unit: complex, layers: int) -> tuple[int, int]:
    """How many strips there are, and where the first begins: half way between two layers."""
    wave, sampled = 0j, 0
    for i in range(0, len(positions), len(positions) // _SAMPLE + 1):
        angle = fixed_point(positions[i].imag, 1 / unit.imag) * (2 * math.pi * layers / TURN)
        wave, sampled = wave + complex(math.cos(angle), math.sin(angle)), sampled + 1
    if abs(wave) < _LAYERED * sampled:
        return math.ceil(layers / _TALLER), 0
    return layers, int((cmath.phase(wave) / (2 * math.pi) - 0.5) * TURN / layers)


@inline
def _sort_by(x: IntArray, seats: IntArray) -> None:
    """Insertion sort, for seats that are nearly in order."""
    for k in range(1, len(seats)):
        who, seat = seats[k], k
        while seat > 0 and x[seats[seat - 1]] > x[who]:
            seats[seat] = seats[seat - 1]
            seat -= 1
        seats[seat] = who


@kernel
def deal(positions: ComplexArray, unit: complex, layers: int) -> Rows:
    """Seat the particles in `layers` strips at most. The result depends on the positions alone."""
    count, (rows, bottom) = len(positions), _strips(positions, unit, layers)
    columns = count // rows + 1  # bins along a row, for a counting sort
    x, bins = np.empty(count, np.uint32), np.empty(count, np.uint32)
    seat = np.zeros(rows * columns, np.int32)
    size, low, high = np.zeros(rows, np.int64), np.full(rows, TURN), np.zeros(rows, np.int64)
    for i in range(count):
        x[i] = along = fixed_point(positions[i].real, 1 / unit.real)
        y = (fixed_point(positions[i].imag, 1 / unit.imag) - bottom) & (TURN - 1)
        row = y * rows >> 32
        bins[i] = row * columns + (along * columns >> 32)
        seat[bins[i]] += 1
        size[row], low[row], high[row] = size[row] + 1, min(low[row], y), max(high[row], y)

    slot_start, block_start = np.zeros(rows + 1, np.int64), np.zeros(rows + 1, np.int64)
    for row in range(rows):
        slot = slot_start[row]
        for k in range(row * columns, (row + 1) * columns):
            seat[k], slot = slot, slot + seat[k]
        slot_start[row + 1] = slot + (WIDTH if size[row] else 0)
        block_start[row + 1] = block_start[row] + (size[row] + WIDTH - 1) // WIDTH
    particle = np.empty(slot_start[-1], np.uint32)
    for i in range(count):
        particle[seat[bins[i]]] = i
        seat[bins[i]] += 1

    block_slot, block_size = (
        np.empty(block_start[-1], np.int64),
        np.empty(block_start[-1], np.int64),
    )
    middle, half_height = np.empty(rows), np.empty(rows)
    for row in range(rows):
        _sort_by(x, particle[slot_start[row] : slot_start[row] + size[row]])
        for slot in range(slot_start[row] + size[row], slot_start[row + 1]):
            particle[slot] = particle[slot - size[row]]
        for block in range(block_start[row], block_start[row + 1]):
            rank = (block - block_start[row]) * WIDTH
            block_slot[block], block_size[block] = (
                slot_start[row] + rank,
                min(size[row] - rank, WIDTH),
            )
        middle[row] = (high[row] + low[row]) / 2 * unit.imag
        half_height[row] = (high[row] - low[row]) / 2 * unit.imag
    return Rows(
        size, slot_start, block_start, middle, half_height, block_slot, block_size, particle
    )


@parallel_kernel
def fill_slots(
    positions: ComplexArray,
    unit: complex,
    particle: IntArray,
    listed_x: IntArray,
    listed_y: IntArray,
    x: IntArray,
    y: IntArray,
) -> float:
    """Write coordinates to the slots, and bound how far any two particles have closed in.

    The bound ignores common motion, since even modes carry all particles along.
    """
    left, bottom, right, top = TURN, TURN, -TURN, -TURN
    per_x, per_y = 1 / unit.real, 1 / unit.imag
    for slot in prange(len(particle)):
        position = positions[particle[slot]]
        along, across = fixed_point(position.real, per_x), fixed_point(position.imag, per_y)
        x[slot], y[slot] = along, across
        moved_x = int(np.int32(along - listed_x[slot]))
        moved_y = int(np.int32(across - listed_y[slot]))
        left, right = min(left, moved_x), max(right, moved_x)
        bottom, top = min(bottom, moved_y), max(top, moved_y)
    return math.hypot((right - left) * unit.real, (top - bottom) * unit.imag)
