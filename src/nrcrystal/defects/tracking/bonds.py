"""Bonds that break: neighbours in the first frame that have parted, and left a gap between them."""

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.tracking.matching import View, in_both, named_once

# Lengths, in spacings of the first frame.
BONDED = 1.3
_BROKEN = 1.4
_GAP = 0.85  # the radius of the gap in an open bond. A gliding core opens 0.71, and a crack 1.
_WIDE = 2.0  # a bond that has opened so far had room for another row
_STILL_OPEN = 3  # bonds; heat may part one or two of a crack that has healed
_OF_A_FACE = 4  # particles, which a notch of three has
_AT_ONCE = 0.25  # if this share of the bonds parts between two frames, the names have been mixed up


def gaping(view: View, starts: ComplexArray, vectors: ComplexArray, spacing: float) -> BoolArray:
    """Return whether each bond has no particle near its middle, other than its own two."""
    gap = _GAP * spacing
    halves = vectors / 2
    bond, _, _ = close_pairs(view.frame.cell, starts + halves, view.neighbours.positions, gap)
    own = np.where(np.abs(halves) < gap, 2, 0)
    return np.asarray(np.bincount(bond, minlength=len(starts)) <= own)


class Bonds:
    """Those of the `first` frame. `middles` (bonds,) says where each was then."""

    def __init__(self, first: View) -> None:
        neighbours, once = first.neighbours, named_once(np.asarray(first.frame.ids))
        self.spacing, self.cell, cells = neighbours.spacing, first.frame.cell, neighbours.cells
        self._names = np.asarray(first.frame.ids)[once]
        name_of = np.full(len(neighbours.positions), -1)
        name_of[neighbours.index[once]] = np.arange(len(once))
        own = np.repeat(np.arange(len(name_of)), neighbours.counts)
        kept = (own < cells.across) & (np.abs(cells.bonds) < BONDED * self.spacing)
        kept &= (name_of[own] >= 0) & (name_of[cells.across] >= 0)
        self._ends = name_of[[own[kept], cells.across[kept]]]  # (2, bonds), among the names
        self.middles: ComplexArray = neighbours.positions[own[kept]] + cells.bonds[kept] / 2
        close = self._close(neighbours)
        self.surface: ComplexArray = neighbours.positions[close < 6]
        # A single crystal with a notch or an edge, whose particles lack two neighbours each.
        self.has_faces = len(neighbours.grains.sizes) == 1 and np.sum(close < 5) >= _OF_A_FACE
        self._whole, self._parted = np.ones(len(self.middles), bool), 0.0
        self._starts = self._vectors = np.zeros_like(self.middles)  # in the latest frame
        self._lengths = np.zeros(len(self.middles))  # when each was last seen,
        self._longest = np.zeros(len(self.middles))  # and the greatest so far

    def _close(self, neighbours: Neighbours) -> IntArray:
        """How many others are close to each particle."""
        own = np.repeat(np.arange(len(neighbours.positions)), neighbours.counts)
        close = np.abs(neighbours.cells.bonds) < BONDED * self.spacing
        return np.bincount(own[close], minlength=len(neighbours.positions))

    def newly_broken(self, view: View) -> tuple[IntArray, ComplexArray]:
        """Which bonds are open for the first time in this frame, and where their middles are now.

        The longest comes first, however the particles are numbered.

        Bonds also part where a dislocation has passed, but there the particles find new neighbours.
        So both ends must lack one.
        """
        ids, neighbours = np.asarray(view.frame.ids), view.neighbours
        before, now = in_both(self._names, ids)
        places, exposed = (
            np.full(len(self._names), np.nan, complex),
            np.zeros(len(self._names), bool),
        )
        places[before] = view.frame.positions[now]
        exposed[before] = self._close(neighbours)[neighbours.index[now]] < 6
        starts, ends = places[self._ends]
        bonds = view.frame.cell.nearest_image(ends - starts)
        self._starts, self._vectors = starts, bonds
        lengths = np.abs(bonds)
        self._lengths = np.where(np.isnan(lengths), self._lengths, lengths)
        self._longest = np.maximum(self._longest, self._lengths)
        parted = lengths > _BROKEN * self.spacing
        share, self._parted = self._parted, float(parted.mean())
        if self._parted - share > _AT_ONCE:
            self._whole[:] = False  # from here on, no bond is known
        new = np.flatnonzero(parted & self._whole & exposed[self._ends].all(axis=0))
        new = new[np.argsort(-lengths[new], kind="stable")]
        self._whole[new] = False
        return new, view.frame.cell.wrap(starts[new] + bonds[new] / 2)

    def gape(self, view: View, which: IntArray) -> BoolArray:
        """Whether no other particle is near the middle of each of these, in the latest frame."""
        gapes = np.abs(self._vectors[which]) > _BROKEN * self.spacing
        parted = which[gapes]
        gapes[gapes] = gaping(view, self._starts[parted], self._vectors[parted], self.spacing)
        return np.asarray(gapes)

    def have_healed(self, which: list[int]) -> bool:
        """Whether these bonds have closed again, without ever having stood wide open."""
        still_open = np.count_nonzero(self._lengths[which] > _BROKEN * self.spacing)
        if still_open >= min(_STILL_OPEN, len(which) / 2):
            return False
        return bool(np.median(self._longest[which]) < _WIDE * self.spacing)

    @property
    def broken(self) -> ComplexArray:
        """The first places of those that have broken so far."""
        return self.middles[~self._whole]
