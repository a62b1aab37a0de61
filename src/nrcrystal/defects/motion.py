"""The frame of the crystal: how it carries a point from one snapshot to the next."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.grains import NO_GRAIN
from nrcrystal.defects.grid import square
from nrcrystal.defects.matching import View, particle_moves
from nrcrystal.defects.neighbours import Neighbours
from nrcrystal.defects.proximity import close_pairs
from nrcrystal.jit import kernel

# In spacings: the disc whose motion counts, over which a core's own slip averages out; and the
# smaller one that says which grain a point is in.
_DISC, _CENTRE = 8.0, 3.0
_FEWEST = 12  # matched particles, from which to tell a disc's motion


class Carried(NamedTuple):
    """Each is (points,)."""

    places: ComplexArray
    turns: ComplexArray  # of the crystal round each, as numbers of size 1
    known: BoolArray  # if not, a point has only followed the cell


Carry = Callable[[ComplexArray], Carried]


def shifted_by(drift: complex) -> Carry:
    return lambda points: Carried(points + drift, np.ones_like(points), np.ones(len(points), bool))


def crystal_motion(old: View, new: View, last_drift: complex) -> tuple[Carry, complex]:
    """The map that takes points of the old crystal to the new one, and the mean drift within it.

    First comes the deformation of the cell. A periodic single crystal then moves as a whole, by
    the mean displacement of its particles. Any other is followed locally, in translation and
    rotation. The drift is NaN if the particles cannot be told apart from frame to frame.
    """
    cell, deformed = _deformation(old.frame.cell, new.frame.cell)
    carried, spacing = deformed(old.neighbours.positions), new.neighbours.spacing
    if (moves := particle_moves(old, new, carried, cell, last_drift)) is None:
        unknown = complex(math.nan, math.nan)
        return lambda z: Carried(deformed(z), np.ones_like(z), np.zeros(len(z), bool)), unknown
    seen = moves[np.isfinite(moves)]
    usual = np.abs(seen - complex(np.median(seen.real), np.median(seen.imag))) < spacing
    drift = complex(seen[usual].mean() if usual.mean() > 0.8 else seen.mean())
    if all(cell.periodic) and old.neighbours.axis:
        return lambda z: shifted_by(drift)(deformed(z)), drift
    return lambda z: _locally(deformed(z), carried, moves, old.neighbours, cell), drift


def _deformation(old: Cell, cell: Cell) -> tuple[Cell, Callable[[ComplexArray], ComplexArray]]:
    if cell.periodic[0]:  # simulators flip a tilt that has grown too large
        cell = replace(cell, b=cell.b - round(((cell.b - old.b) / cell.a).real) * cell.a)

    def deformed(points: ComplexArray) -> ComplexArray:
        if not any(cell.periodic):
            return points
        u, v = old.fractions(points - old.origin)
        moved_u, moved_v = cell.fractions(points - cell.origin)
        u, v = (u if cell.periodic[0] else moved_u), (v if cell.periodic[1] else moved_v)
        return np.asarray(cell.origin + u * cell.a + v * cell.b)

    return cell, deformed


def _locally(
    points: ComplexArray, positions: ComplexArray, moves: ComplexArray, old: Neighbours, cell: Cell
) -> Carried:
    """Fit the moves of the disc round each point: of its own grain, unless on a boundary."""
    usable = np.flatnonzero(np.isfinite(moves) & (old.grains.label != NO_GRAIN))
    point, particle, offsets = close_pairs(cell, points, positions[usable], _DISC * old.spacing)
    label, moves = old.grains.label[usable[particle]], moves[usable[particle]]
    central = np.abs(offsets) < _CENTRE * old.spacing
    lowest, highest = np.full(len(points), len(positions)), np.full(len(points), NO_GRAIN)
    np.minimum.at(lowest, point[central], label[central])
    np.maximum.at(highest, point[central], label[central])
    kept = (lowest != highest)[point] | (label == highest[point])
    shift, strain, _ = _fit(len(points), point, offsets, moves, kept)
    # Again, without particles that have hopped or been mislinked.
    kept &= np.abs(moves - shift[point] - strain[point] * offsets) < old.spacing
    shift, strain, counts = _fit(len(points), point, offsets, moves, kept)
    known = counts >= _FEWEST
    turns = np.exp(1j * np.angle(1 + np.where(known, strain, 0)))
    return Carried(points + np.where(known, shift, 0), turns, known)


@kernel
def _fit(
    count: int, point: IntArray, offsets: ComplexArray, moves: ComplexArray, kept: BoolArray
) -> tuple[ComplexArray, ComplexArray, IntArray]:
    """Least squares for move = shift + strain × offset, at each point; and its number of terms."""
    terms, sums = np.zeros(count, np.int64), np.zeros((count, 4), np.complex128)
    for k, i in enumerate(point):
        if kept[k]:
            terms[i] += 1
            sums[i, 0], sums[i, 1] = sums[i, 0] + offsets[k], sums[i, 1] + moves[k]
            sums[i, 2] += square(offsets[k])
            sums[i, 3] += offsets[k].conjugate() * moves[k]
    shift, strain = np.zeros(count, np.complex128), np.zeros(count, np.complex128)
    for i in range(count):
        share = 1 / max(terms[i], 1)
        centre, move = sums[i, 0] * share, sums[i, 1] * share
        if terms[i] > 1:
            spread = sums[i, 2].real * share - square(centre)
            strain[i] = (sums[i, 3] * share - centre.conjugate() * move) * (1 / spread)
        shift[i] = move - strain[i] * centre
    return shift, strain, terms
