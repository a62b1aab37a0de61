"""The memory layout of the near field: particles in rows, sorted by x, in fixed point.

A *row* is a horizontal strip of the cell, and holds whichever particles lie in it at the moment.
Rows follow each other in one long array of *slots*. Each row is sorted by x, and then starts over
for `WIDTH` more slots, so that `WIDTH` slots in a row can be loaded from any of its particles on.
A row is cut into *blocks* of `WIDTH` particles. With a `WIDTH` of 4:

    slot       0  1  2  3   4  5   6  7  8  9  | 10 11 12  13 14 15 16
    particle   a  b  c  d   e  f   a  b  c  d  |  g  h  i   g  h  i  g
               block 0      1      once more   |  block 2   once more
               row 0                           |  row 1

Any strips give the same forces. Those that follow the particles' own layers give them soonest.
A coordinate is a 32-bit fraction of the cell, so the difference of two overflows into the nearest
image by itself, and is as precise in a large cell as in a small one.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.lanes import WIDTH
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.jit import helper, inline, lean_helper, parallel_helper, prange

TURN = 2**32  # fixed-point units across the cell
_CHUNK = 1024  # slots that are filled at once, so that they stay in the cache
_NANOSECONDS = 3  # for filling one slot
_SAMPLE = 100  # particles that are enough to tell where the layers lie
# Below this amplitude of layering, strips are taller: their particles are then more evenly spaced
# along x, and a liquid needs a quarter fewer pairs.
_LAYERED = 0.4
_TALLER_BY_REACH = 1.2  # the height of such a strip, over the reach of the list;
_LEAST_TALLER, _MOST_TALLER = 1.5, 2.2  # and its limits, in layers


class Rows(NamedTuple):
    """Each is (rows,), but `*_start` has a closing entry."""

    size: IntArray
    slot_start: IntArray
    block_start: IntArray
    middle: FloatArray  # of its particles' y, less a constant
    half_height: FloatArray


class Blocks(NamedTuple):
    slot: IntArray  # (blocks,): where each begins,
    size: IntArray  # and its number of particles
    particle: IntArray  # (slots,): who sits there


class Slots(NamedTuple):
    x: IntArray  # (slots,), in fixed point
    y: IntArray
    unit: complex  # the length of one fixed-point unit along x, and i times that along y


class Seats(NamedTuple):
    """Whose position each slot shows, and in which image of the cell."""

    source: IntArray  # (slots,)
    image: FloatArray  # (slots,), in cells upwards; empty if there are none but the particles


class Shift(NamedTuple):
    """From a position to its place in the slots, at this moment."""

    top: complex  # of the cell: the way to the image above
    middle: float  # the y that becomes zero
    shear: float  # that the flow has added since the last list


def count_layers(positions: ComplexArray, lx: float, ly: float) -> int:
    """The number of waves in the strongest layering that is about one particle thick."""
    guess = ly / math.sqrt(lx * ly / len(positions))
    bins = 8 * math.ceil(guess)
    heights = np.nan_to_num(positions.imag / ly) % 1
    waves = np.abs(np.fft.rfft(np.histogram(heights, bins, (0, 1))[0]))
    fewest, most = math.ceil(0.85 * guess), math.ceil(1.25 * guess)
    return fewest + int(np.argmax(waves[fewest : most + 1]))


@inline
def fixed_point(coordinate: float, per_unit: float) -> int:
    """The coordinate's place in the cell, from 0 to TURN − 1 whatever it is given.

    Adding 2⁵² leaves the whole number in a float's last bits. Unlike `int`, that runs in SIMD.
    """
    cells = coordinate * (per_unit / TURN)
    return int(np.float64((cells - np.floor(cells)) * TURN + 2.0**52).view(np.int64)) & (TURN - 1)


@inline
def _strips(positions: ComplexArray, unit: complex, layers: int, reach: float) -> tuple[int, int]:
    """How many strips there are, and where the first begins: half way between two layers."""
    wave, sampled = 0j, 0
    for i in range(0, len(positions), len(positions) // _SAMPLE + 1):
        angle = fixed_point(positions[i].imag, 1 / unit.imag) * (2 * math.pi * layers / TURN)
        wave, sampled = wave + complex(math.cos(angle), math.sin(angle)), sampled + 1
    if abs(wave) < _LAYERED * sampled:
        taller = _TALLER_BY_REACH * reach * layers / (unit.imag * TURN)
        taller = min(taller, _MOST_TALLER) if taller > _LEAST_TALLER else _LEAST_TALLER
        return math.ceil(layers / taller), 0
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


@helper
def _rows(size: IntArray, low: IntArray, high: IntArray, height: float) -> Rows:
    """From the number of particles in each, and their lowest and highest y in units of `height`."""
    slot_start, block_start = np.zeros(len(size) + 1, np.int64), np.zeros(len(size) + 1, np.int64)
    middle, half_height = np.empty(len(size)), np.empty(len(size))
    for row, count in enumerate(size):
        slot_start[row + 1] = slot_start[row] + (count + WIDTH if count else 0)
        block_start[row + 1] = block_start[row] + (count + WIDTH - 1) // WIDTH
        middle[row] = (high[row] + low[row]) / 2 * height
        half_height[row] = (high[row] - low[row]) / 2 * height
    return Rows(size, slot_start, block_start, middle, half_height)


@helper
def _seat(rows: Rows, x: IntArray, bins: IntArray, counts: IntArray) -> IntArray:
    """The particle of each slot. Each row has as many `bins` along x, with `counts` in them."""
    columns, particle = len(counts) // len(rows.size), np.empty(rows.slot_start[-1], np.uint32)
    for row in range(len(rows.size)):  # turn each count into the next free slot of its bin
        slot = rows.slot_start[row]
        for k in range(row * columns, (row + 1) * columns):
            counts[k], slot = slot, slot + counts[k]
    for i in range(len(bins)):
        particle[counts[bins[i]]] = i
        counts[bins[i]] += 1
    for row, size in enumerate(rows.size):
        first = rows.slot_start[row]
        _sort_by(x, particle[first : first + size])
        for slot in range(first + size, rows.slot_start[row + 1]):  # the row starts over
            particle[slot] = particle[slot - size]
    return particle


@helper
def _blocks(rows: Rows, particle: IntArray) -> Blocks:
    slot, size = np.empty(rows.block_start[-1], np.int64), np.empty(rows.block_start[-1], np.int64)
    for row in range(len(rows.size)):
        for block in range(rows.block_start[row], rows.block_start[row + 1]):
            rank = (block - rows.block_start[row]) * WIDTH
            slot[block], size[block] = (
                rows.slot_start[row] + rank,
                min(rows.size[row] - rank, WIDTH),
            )
    return Blocks(slot, size, particle)


@helper
def deal(positions: ComplexArray, unit: complex, layers: int, reach: float) -> tuple[Rows, Blocks]:
    """Seat the particles in `layers` strips at most. The result depends on the positions alone."""
    count, (strips, bottom) = len(positions), _strips(positions, unit, layers, reach)
    columns = count // strips + 1  # bins along a row, for a counting sort
    x, bins = np.empty(count, np.uint32), np.empty(count, np.uint32)
    counts = np.zeros(strips * columns, np.int32)
    size, low, high = np.zeros(strips, np.int64), np.full(strips, TURN), np.zeros(strips, np.int64)
    for i in range(count):
        x[i] = along = fixed_point(positions[i].real, 1 / unit.real)
        y = (fixed_point(positions[i].imag, 1 / unit.imag) - bottom) & (TURN - 1)
        row = y * strips >> 32
        bins[i] = row * columns + (along * columns >> 32)
        counts[bins[i]] += 1
        size[row], low[row], high[row] = size[row] + 1, min(low[row], y), max(high[row], y)
    rows = _rows(size, low, high, unit.imag)
    return rows, _blocks(rows, _seat(rows, x, bins, counts))


@inline
def _put(positions: ComplexArray, seats: Seats, shift: Shift, slots: Slots, own: slice) -> None:
    """Write the coordinates of these slots."""
    per_x = 1 / slots.unit.real
    per_y = 1 / slots.unit.imag
    source = seats.source[own]
    image = seats.image[own]
    x = slots.x[own]
    y = slots.y[own]
    if len(image):
        for k in range(len(source)):
            position = positions[source[k]]
            x[k] = fixed_point(position.real + image[k] * shift.top.real, per_x)
            y[k] = fixed_point(position.imag + image[k] * shift.top.imag - shift.middle, per_y)
    else:
        for k in range(len(source)):
            position = positions[source[k]]
            x[k] = fixed_point(position.real, per_x)
            y[k] = fixed_point(position.imag - shift.middle, per_y)


@inline
def _extremes(slots: Slots, listed: Slots, slope: float, own: slice) -> tuple[int, int, int, int]:
    """The least and the greatest move along x, and then along y."""
    x, y, old_x, old_y = slots.x[own], slots.y[own], listed.x[own], listed.y[own]
    left = bottom = np.int32(2**31 - 1)
    right = top = np.int32(-(2**31))
    for k in range(len(x)):
        carried = fixed_point(float(old_y[k]), slope) if slope else 0  # by the shear
        along = np.int32(x[k] - old_x[k] - carried)
        across = np.int32(y[k] - old_y[k])
        left, right = min(left, along), max(right, along)
        bottom, top = min(bottom, across), max(top, across)
    return int(left), int(right), int(bottom), int(top)


@lean_helper
def _fill_part(
    positions: ComplexArray, seats: Seats, shift: Shift, slots: Slots, listed: Slots, part: slice
) -> tuple[int, int, int, int]:
    """Fill this `part` of the slots, and return the `_extremes` of their moves."""
    slope = shift.shear * slots.unit.imag / slots.unit.real
    left = bottom = TURN
    right = top = -TURN
    for first in range(part.start, part.stop, _CHUNK):
        own = slice(first, min(first + _CHUNK, part.stop))
        _put(positions, seats, shift, slots, own)
        moves = _extremes(slots, listed, slope, own)
        left = min(left, moves[0])
        right = max(right, moves[1])
        bottom = min(bottom, moves[2])
        top = max(top, moves[3])
    return left, right, bottom, top


@parallel_helper
def _fill_parts(
    positions: ComplexArray, seats: Seats, shift: Shift, slots: Slots, listed: Slots, parts: int
) -> tuple[int, int, int, int]:
    left = bottom = TURN
    right = top = -TURN
    for part in prange(parts):
        own = share_of(len(seats.source), part, parts)
        moves = _fill_part(positions, seats, shift, slots, listed, own)
        left = min(left, moves[0])
        right = max(right, moves[1])
        bottom = min(bottom, moves[2])
        top = max(top, moves[3])
    return left, right, bottom, top


@inline
def fill_slots(
    positions: ComplexArray, seats: Seats, shift: Shift, slots: Slots, listed: Slots, threads: int
) -> float:
    """Write coordinates to the slots, and bound how far any two particles have closed in.

    That is since they were `listed`, and without common motion: even modes carry all along.
    Nor does it count the flow, which has stretched the slots' unit and has added some shear.
    """
    count = len(seats.source)
    parts = parts_for(_NANOSECONDS * count, threads)
    if parts == 1:
        moves = _fill_part(positions, seats, shift, slots, listed, slice(0, count))
    else:
        moves = _fill_parts(positions, seats, shift, slots, listed, parts)
    left, right, bottom, top = moves
    return math.hypot((right - left) * slots.unit.real, (top - bottom) * slots.unit.imag)
