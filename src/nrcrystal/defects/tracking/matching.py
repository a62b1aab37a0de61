"""How far each particle moves between two frames: by its id, its order, or its nearest place."""

import cmath
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.model.cell import Cell

# Lengths are in spacings.
_SAME_SITE = 0.35  # random points would find a partner so near four times in ten
_MOST_DRIFT = 0.3  # beyond it, the nearest particle may as well be the next one
_MATCHED = 0.7  # the least share of particles with a partner, for nearest places to be trusted
_FEWEST = 0.2  # the least share of particles with ids that tells the motion
_SCRAMBLED = 0.25  # the roughness of ids or an order that do not name the same particles
_LEAP = 5.0  # how much further than its neighbour no particle moves in a frame
_BONDS = 6  # of a particle, on average
_WRAPPED = 1.2  # boxes, within which wrapped positions lie, even if a few have strayed
_UNKNOWN = complex(math.nan, math.nan)

Deformation = Callable[[ComplexArray], ComplexArray]


class View(NamedTuple):
    """A frame without its lost particles, triangulated. `named` if it came with ids."""

    frame: Frame
    neighbours: Neighbours
    named: bool
    length: int  # of the frame as it came, lost particles included


class Matched(NamedTuple):
    moves: (
        ComplexArray  # (N,), of the old frame's distinct particles; NaN for one without a partner
    )
    by_place: bool  # whether nearest places were matched, for want of ids or an order that holds


def particle_moves(
    old: View, new: View, deformed: Deformation, cell: Cell, expected: complex, after_gap: bool
) -> Matched | None:
    """How far the particles move beyond where the cell carries them; None if that is not known.

    `expected` is the drift if it keeps its rate, or NaN. `after_gap`, nearest places are looked for
    that far ahead.
    """
    spacing, carried = new.neighbours.spacing, deformed(old.neighbours.positions)
    by_name = _by_name(old, new, deformed, cell)
    if by_name is not None and np.mean(np.abs(by_name) > spacing / 2) < 0.01:
        return Matched(by_name, False)  # each particle is its own nearest
    ahead = expected if after_gap and cmath.isfinite(expected) else 0j
    by_place = _by_place(old.neighbours, new.neighbours, carried + ahead, cell)
    nearest = None
    if by_place is not None:
        by_place = by_place + ahead
        confirmed = (
            by_name is not None and np.mean(np.abs(by_place - by_name) < 1e-6 * spacing) > 0.6
        )
        nearest = Matched(by_place, not confirmed)
    if by_name is None or _renumbered(old.neighbours, by_name):
        return nearest
    named = Matched(by_name, False)
    if nearest is None:
        return named
    # Rows that are numbered as an image is scanned move on by one when a particle enters the view.
    if _roughness(old.neighbours, nearest.moves) < _roughness(old.neighbours, by_name) / 2:
        return nearest
    if not new.named and not all(cell.periodic) and cmath.isfinite(expected):
        return min(named, nearest, key=lambda each: abs(np.nanmean(each.moves) - expected))
    return named


def in_both(old: NDArray[Any], new: NDArray[Any]) -> tuple[IntArray, IntArray]:
    """Where the same particles are in two frames with these ids."""
    if old.dtype.kind in "iu" and np.array_equal(old, new) and (old[1:] > old[:-1]).all():
        return np.arange(len(old)), np.arange(len(new))
    before, after = named_once(old), named_once(new)
    _, i, j = np.intersect1d(old[before], new[after], True, True)
    return before[i], after[j]


def named_once(ids: NDArray[Any]) -> IntArray:
    """Where the ids are that name exactly one particle."""
    names, first, counts = np.unique(ids, return_index=True, return_counts=True)
    usable = names != "" if names.dtype.kind in "UO" else names == names
    return np.asarray(first[(counts == 1) & usable])


def _by_name(old: View, new: View, deformed: Deformation, cell: Cell) -> ComplexArray | None:
    if old.named != new.named or not (new.named or old.length == new.length):
        return None
    ids = [np.asarray(view.frame.ids) for view in (old, new)]
    who, partners = in_both(*ids)
    if len(who) <= _FEWEST * len(old.neighbours.positions):
        return None
    before, after = deformed(_stated(old.frame)[who]), _stated(new.frame)[partners]
    unwrapped = new.frame.unwrapped is not None
    common = _common_drift(before, after, cell, unwrapped) if any(cell.periodic) else 0j
    moves = np.full(len(old.neighbours.positions), _UNKNOWN)
    moves[old.neighbours.index[who]] = common + cell.nearest_image(after - before - common)
    return moves


def _stated(frame: Frame) -> ComplexArray:
    return frame.positions if frame.unwrapped is None else frame.unwrapped


def _common_drift(
    before: ComplexArray, after: ComplexArray, cell: Cell, unwrapped: bool
) -> complex:
    """The median move, which may be many boxes long, if positions are not wrapped; else zero.

    Wrapped ones lie within one box in both frames, so any others are taken to be unwrapped.
    """
    if not unwrapped:
        spans = np.ptp(cell.fractions(np.concatenate([before, after])), axis=1)
        if spans[list(cell.periodic)].max() < _WRAPPED:
            return 0j
    return median_move(after - before)


def median_move(moves: ComplexArray) -> complex:
    """Return the median along x and along y, or NaN if a move is NaN or there is none.

    For a thousand moves, `np.median` takes three times as long as this.
    """
    if not len(moves):
        return _UNKNOWN
    both = np.sort([moves.real, moves.imag])  # which puts NaN last
    if np.isnan(both[:, -1]).any():
        return _UNKNOWN
    x, y = (both[:, (len(moves) - 1) // 2] + both[:, len(moves) // 2]) / 2
    return complex(x, y)


def _differences(neighbours: Neighbours, moves: ComplexArray) -> FloatArray:
    """By how many spacings the moves at the two ends of each bond differ."""
    own = np.repeat(moves, neighbours.counts)
    differences = np.abs(own - moves[neighbours.cells.across]) / neighbours.spacing
    return np.asarray(differences[np.isfinite(differences)])


def _roughness(neighbours: Neighbours, moves: ComplexArray) -> float:
    """The mean square of those differences, each up to 1."""
    differences = _differences(neighbours, moves)
    return float(np.mean(np.minimum(differences, 1) ** 2)) if len(differences) else math.nan


def _renumbered(neighbours: Neighbours, moves: ComplexArray) -> bool:
    """Whether names have passed to other particles: at random, or along the rows of a scan.

    In a scan, the name at the end of each row leaps to the start of the next.
    """
    leaps = int(np.sum(_differences(neighbours, moves) > _LEAP)) / _BONDS
    return not _roughness(neighbours, moves) < _SCRAMBLED or leaps > 1 + math.sqrt(len(moves)) / 4


def _by_place(
    old: Neighbours, new: Neighbours, carried: ComplexArray, cell: Cell
) -> ComplexArray | None:
    """Match nearest neighbours, after turning a free crystal as its lattice has turned."""
    if not (len(carried) and len(new.positions) and new.spacing > 0):
        return None
    guesses = [carried]
    if old.axis and new.axis and not any(cell.periodic):
        turn, centre = cmath.phase((new.axis / old.axis) ** 6) / 6, carried.mean()
        guesses.append(centre + (carried - centre) * cmath.exp(1j * turn))
    guess, left = max(
        ((guess, _nearest(guess, new, cell)) for guess in guesses),
        key=lambda tried: np.isfinite(tried[1]).sum(),
    )
    shift = 0j
    for _ in range(2):  # the window hides part of a drift, so centre it on what has been seen
        if not np.isfinite(left).any():
            return None
        shift += complex(np.nanmean(left))
        left = _nearest(guess + shift, new, cell)
    matched = np.isfinite(left).sum() / min(len(left), len(new.positions))
    if matched < _MATCHED or abs(shift) > _MOST_DRIFT * new.spacing:
        return None
    return np.asarray(guess + shift + left - carried)


def _nearest(guess: ComplexArray, new: Neighbours, cell: Cell) -> ComplexArray:
    """From each guess to the one particle at its site; NaN unless the two have only each other."""
    i, j, separations = close_pairs(cell, guess, new.positions, _SAME_SITE * new.spacing)
    sure, left = (np.bincount(i)[i] == 1) & (np.bincount(j)[j] == 1), np.full(len(guess), _UNKNOWN)
    left[i[sure]] = separations[sure]
    return left
