"""The frame of the crystal: how it carries a point from one snapshot to the next."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import Pairs, close_pairs
from nrcrystal.defects.tracking.carry import MEMORY, Carried, Carry, shifted_by
from nrcrystal.defects.tracking.matching import (
    Deformation,
    Matched,
    View,
    median_move,
    particle_moves,
)
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell

# In spacings: the disc whose motion counts, over which a core's own slip averages out; and the
# smaller one that says which grain a point is in.
_DISC, _CENTRE = 8.0, 3.0
_FEWEST = 12  # matched particles, from which to tell a disc's motion
_FEW = 0.2  # a frame with under this share of the last one's particles is dark
_GAP = 1.5  # times the last interval, from which frames count as dropped
_UNKNOWN = complex(math.nan, math.nan)

_DARK = "some frames show next to nothing, so the crystal is followed across them"
_BY_PLACE = (
    "no ids or order of rows name the same particles from frame to frame, so each is matched with "
    "the nearest. That holds if the crystal drifts by under 0.3 spacings a frame; if it is faster, "
    "link the particles first, as with trackpy"
)
_ACROSS_A_GAP = "where frames are missing, the drift is taken to have kept its rate"
_MISREAD = (
    "across a gap between frames, the drift seems to have been mistaken by a whole spacing, and so "
    "do the speeds of the tracks that span it. Link the particles first, as with trackpy"
)


class Motion(NamedTuple):
    """From one frame to the next."""

    carry: Carry | None  # takes points of the old crystal to the new one
    drift: complex  # the mean move within the cell; NaN if the particles cannot be told apart
    guess: str = ""  # what has been assumed


class Follower:
    """Follows the crystal through the frames of a trajectory, and across those that are dark."""

    def __init__(self) -> None:
        self._last: View | None = None  # that showed the particles
        self._time, self._interval, self._velocity = math.nan, math.nan, _UNKNOWN
        self._dark, self._by_place = 0, False

    def follow(self, view: View, time: float) -> Motion:
        if (last := self._last) is None:
            self._last, self._time = view, time
            return Motion(None, 0j)
        interval, expected = time - self._time, self._velocity * (time - self._time)
        after_gap = interval > _GAP * self._interval
        cell, deformed = _deformation(last.frame.cell, view.frame.cell)
        matched = particle_moves(last, view, deformed, cell, expected, after_gap)
        if self._dark < MEMORY and _is_dark(view, last, matched):
            self._dark += 1
            return Motion(shifted_by(0j), _UNKNOWN, _DARK)
        if matched is None:
            motion = Motion(_with_the_cell(deformed), _UNKNOWN)
        else:
            motion = _crystal_motion(last, view, matched.moves, deformed, cell)
            if matched.by_place:
                motion = motion._replace(
                    guess=self._doubt(interval, view.neighbours.spacing, motion)
                )
        self._last, self._time, self._interval, self._dark = view, time, interval, 0
        self._velocity, self._by_place = motion.drift / interval, bool(matched and matched.by_place)
        return motion

    def _doubt(self, interval: float, spacing: float, motion: Motion) -> str:
        """Nearest places cannot tell a drift from one that is a whole spacing longer."""
        if interval > _GAP * self._interval:
            return _ACROSS_A_GAP
        slip = abs(motion.drift / interval - self._velocity) * self._interval
        began_with_gap = self._by_place and self._interval > _GAP * interval
        return _MISREAD if began_with_gap and slip > spacing / 2 else _BY_PLACE


def _is_dark(view: View, last: View, matched: Matched | None) -> bool:
    """Whether it has lost most of its particles, or its crystal and all likeness to the last."""
    if len(view.frame.positions) < _FEW * len(last.frame.positions):
        return True
    lost_its_crystal = not len(view.neighbours.grains.sizes) and last.neighbours.well_ordered
    return matched is None and lost_its_crystal


def _with_the_cell(deformed: Deformation) -> Carry:
    return lambda z: Carried(deformed(z), np.ones_like(z), np.zeros(len(z), bool))


def _crystal_motion(
    old: View, new: View, moves: ComplexArray, deformed: Deformation, cell: Cell
) -> Motion:
    """First comes the deformation of the cell. A periodic single crystal then moves as a whole.

    Any other is followed locally, in translation and rotation.
    """
    spacing = new.neighbours.spacing
    seen = moves[np.isfinite(moves)]
    usual = np.abs(seen - median_move(seen)) < spacing
    drift = complex(seen[usual].mean() if usual.mean() > 0.8 else seen.mean())
    if all(cell.periodic) and old.neighbours.axis:
        return Motion(lambda z: shifted_by(drift)(deformed(z)), drift)
    carried = deformed(old.neighbours.positions)
    return Motion(lambda z: _locally(deformed(z), carried, moves, old.neighbours, cell), drift)


def _deformation(old: Cell, cell: Cell) -> tuple[Cell, Deformation]:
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
    pairs = close_pairs(cell, points, positions[usable], _DISC * old.spacing)
    shift, strain, counts = _fit_discs(
        len(points), pairs, moves[usable], old.grains.label[usable], old.spacing
    )
    known = counts >= _FEWEST
    turns = np.exp(1j * np.angle(1 + np.where(known, strain, 0)))
    return Carried(points + np.where(known, shift, 0), turns, known)


@kernel
def _fit_discs(
    count: int, pairs: Pairs, moves: ComplexArray, labels: IntArray, spacing: float
) -> tuple[ComplexArray, ComplexArray, IntArray]:
    """Return the shift and the strain at each of `count` points, and how many particles tell them.

    The `pairs` join each point to the particles of its disc, which have these `moves` and `labels`.
    """
    point, particle, offsets = pairs
    grains = _grains_at(count, pairs, labels, _CENTRE * spacing)
    own_moves = np.empty(len(point), np.complex128)
    kept = np.empty(len(point), np.bool_)
    for k, i in enumerate(point):
        own_moves[k] = moves[particle[k]]
        kept[k] = (grains[i] == NO_GRAIN) | (grains[i] == labels[particle[k]])
    shift, strain, _ = _fit(count, point, offsets, own_moves, kept)
    # Again, without particles that have hopped or been mislinked.
    for k, i in enumerate(point):
        kept[k] &= square(own_moves[k] - shift[i] - strain[i] * offsets[k]) < spacing**2
    return _fit(count, point, offsets, own_moves, kept)


@kernel
def _grains_at(count: int, pairs: Pairs, labels: IntArray, radius: float) -> IntArray:
    """Return the one grain within `radius` of each point; NO_GRAIN for none, or for several."""
    point, particle, offsets = pairs
    grains = np.full(count, NO_GRAIN)
    several = np.zeros(count, np.bool_)
    for k, i in enumerate(point):
        if square(offsets[k]) < radius**2:
            label = labels[particle[k]]
            several[i] |= grains[i] != NO_GRAIN and grains[i] != label
            grains[i] = NO_GRAIN if several[i] else label
    return grains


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
