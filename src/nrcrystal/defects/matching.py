"""How far each particle moves between two frames: by its id, its order, or its nearest place."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.neighbours import Neighbours
from nrcrystal.defects.proximity import close_pairs

# Lengths are in spacings.
_SAME_SITE = 0.35  # random points would find a partner so near four times in ten
_MOST_DRIFT = 0.3  # beyond it, the nearest particle may as well be the next one
_MATCHED = 0.7  # the least share of particles with a partner, for nearest places to be trusted
_FEWEST = 0.2  # the least share of particles with ids that tells the motion
_SCRAMBLED = 0.25  # the roughness of ids or an order that do not name the same particles
_UNKNOWN = complex(math.nan, math.nan)


class View(NamedTuple):
    """A frame without its lost particles, triangulated. `named` if it came with ids."""

    frame: Frame
    neighbours: Neighbours
    named: bool
    length: int  # of the frame as it came, lost particles included


def particle_moves(
    old: View, new: View, carried: ComplexArray, cell: Cell, last_drift: complex
) -> ComplexArray | None:
    """The move (N,) of each of `old.neighbours.positions`, beyond where the cell has `carried` it.

    It is NaN for a particle without a partner, and None if the frames cannot be matched.
    """
    spacing = new.neighbours.spacing
    by_name = _by_name(old, new, carried, cell)
    if by_name is not None and np.mean(np.abs(by_name) > spacing / 2) < 0.01:
        return by_name  # each particle is its own nearest
    by_place = _by_place(old.neighbours, new.neighbours, carried, cell)
    if by_name is None or not (roughness := _roughness(old.neighbours, by_name)) < _SCRAMBLED:
        return by_place
    if by_place is None:
        return by_name
    # Rows that are numbered as an image is scanned move on by one when a particle enters the view.
    if _roughness(old.neighbours, by_place) < roughness / 2:
        return by_place
    if not new.named and not all(cell.periodic) and cmath.isfinite(last_drift):
        return min(by_name, by_place, key=lambda moves: abs(np.nanmean(moves) - last_drift))
    return by_name


def _once(ids: NDArray[Any]) -> IntArray:
    """Where the ids are that name exactly one particle."""
    names, first, counts = np.unique(ids, return_index=True, return_counts=True)
    usable = names != "" if names.dtype.kind in "UO" else names == names
    return np.asarray(first[(counts == 1) & usable])


def _by_name(old: View, new: View, carried: ComplexArray, cell: Cell) -> ComplexArray | None:
    if old.named != new.named or not (new.named or old.length == new.length):
        return None
    ids = [np.asarray(view.frame.ids) for view in (old, new)]
    usable = [_once(each) for each in ids]
    _, in_old, in_new = np.intersect1d(ids[0][usable[0]], ids[1][usable[1]], True, True)
    if len(in_old) <= _FEWEST * len(carried):
        return None
    who, moves = old.neighbours.index[usable[0][in_old]], np.full(len(carried), _UNKNOWN)
    moves[who] = cell.nearest_image(new.frame.positions[usable[1][in_new]] - carried[who])
    return moves


def _roughness(neighbours: Neighbours, moves: ComplexArray) -> float:
    """The mean square, up to 1, by which a particle's move differs from a neighbour's."""
    bonded = np.flatnonzero(neighbours.counts > 0)
    side = neighbours.cells.start[bonded] + bonded % neighbours.counts[bonded]
    differences = np.abs(moves[bonded] - moves[neighbours.cells.across[side]]) / neighbours.spacing
    differences = differences[np.isfinite(differences)]
    return float(np.mean(np.minimum(differences, 1) ** 2)) if len(differences) else math.nan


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
