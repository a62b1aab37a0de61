"""The tips of cracks, from the bonds that break between one frame and the next.

All is worked out where the bonds were in the first frame, so drift and flow play no part. Newly
broken bonds that touch form chains. A tip moves to the far end of the chain that starts at it. What
is left over starts a new tip: at a notch, at the side of a crack, or in the bulk.

Bonds may part for a moment and close again, as when a drive is switched on. That is no crack, so
tips are reported only with the last frame.
"""

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.tracking.bonds import Bonds
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.tracker import Moment

# Lengths, in spacings.
_TOUCH = 1.8  # between two broken bonds of one chain
_ASIDE = 3.0  # from a tip's way, beyond which a bond belongs to a branch
_SHORTEST = 3.0  # way that a tip must have come. A vacancy that hops breaks bonds too.
_CHORD = 4.0  # of the last part of its way, which gives a tip's direction
_GAPING = 0.5  # of its bonds must gape at once. Behind a gliding dislocation, they close again.


class Advance(NamedTuple):
    """A tip, in a frame in which it has moved on."""

    moment: Moment
    place: complex  # in this frame
    travelled: complex  # since it began, in the first frame's crystal
    length: float  # of its way so far
    bonds: int  # that it has broken so far
    speed: float  # since it last moved
    direction_deg: float


@dataclass(eq=False)
class Tip:
    origin: complex  # in the first frame
    time: float  # when it last moved
    way: list[complex] = field(default_factory=lambda: [0j])  # from the origin
    length: float = 0.0
    bonds: list[int] = field(default_factory=list)  # that it has broken
    admitted: bool = False  # whether it counts as a crack's
    advances: list[Advance] = field(default_factory=list)

    @property
    def place(self) -> complex:
        return self.origin + self.way[-1]


class Cracks:
    """Give it the frames in order. It looks only at a crystal, whose particles keep their names."""

    def __init__(self) -> None:
        self._admitted: list[Tip] = []
        self._all: list[Tip] = []
        self._bonds: Bonds | None = None
        self._time: float | None = None

    @property
    def tips(self) -> list[Tip]:
        """Those that count as a crack's, and have not healed. A tip's number is its place here."""
        bonds = self._bonds
        return [tip for tip in self._admitted if bonds and not bonds.have_healed(tip.bonds)]

    @property
    def needs_frames(self) -> bool:
        """Whether the next frame matters. None does after a first one that was no crystal."""
        return self._time is None or self._bonds is not None

    def add(self, moment: Moment, view: View) -> list[tuple[int, Advance]]:
        """Take in a frame. After the last, return all advances, each with the number of its tip."""
        self._follow(moment, view)
        if not moment.is_last:
            return []
        advances = [(number, each) for number, tip in enumerate(self.tips) for each in tip.advances]
        return sorted(advances, key=lambda numbered: numbered[1].moment.place)

    def _follow(self, moment: Moment, view: View) -> None:
        """Move the tips along the bonds that have broken since the frame before."""
        before, self._time = self._time, moment.time
        if view.neighbours.phase != "hexagonal":
            return
        if before is None:
            self._bonds = Bonds(view)
        if before is None or not (bonds := self._bonds):
            return
        surface = np.concatenate([bonds.surface, bonds.broken])
        new, places = bonds.newly_broken(view)
        middles, left = bonds.middles[new], np.ones(len(new), bool)
        moving = list(self._all)
        while left.any():
            for tip, chain, offsets in self._chains(moving, middles, left):
                end = int(np.abs(offsets).argmax())
                own = chain[_distance_from_way(offsets, offsets[end]) < _ASIDE * bonds.spacing]
                left[own] = False
                self._move(tip, offsets[end], new[own], moment, places[chain[end]])
            if left.any():
                moving = [Tip(self._root(middles[left], surface), before)]
                self._all += moving
                surface = np.concatenate([surface, middles[~left]])
        self._admit(view, bonds)

    def _chains(
        self, tips: list[Tip], middles: ComplexArray, left: np.ndarray
    ) -> list[tuple[Tip, np.ndarray, ComplexArray]]:
        """For each tip that has any: the bonds that are `left` and lead on from it, and where to.

        The chains grow from all tips at once, link by link, so two tips meet half way.
        """
        assert self._bonds
        cell, reach, free = self._bonds.cell, _TOUCH * self._bonds.spacing, left.copy()
        owner, offsets = np.full(len(middles), -1), np.zeros_like(middles)
        front = np.array([tip.place for tip in tips], complex)
        front_owner, front_offsets = np.arange(len(tips)), np.zeros_like(front)
        while len(front) and free.any():
            candidates = np.flatnonzero(free)
            i, j, steps = close_pairs(cell, front, middles[candidates], reach)
            nearest = np.argsort(np.abs(steps), kind="stable")
            nearest = nearest[np.unique(j[nearest], return_index=True)[1]]
            i, reached = i[nearest], candidates[j[nearest]]
            owner[reached], offsets[reached] = front_owner[i], front_offsets[i] + steps[nearest]
            free[reached] = False
            front, front_owner, front_offsets = middles[reached], owner[reached], offsets[reached]
        owners = np.unique(owner[owner >= 0])
        return [(tips[k], np.flatnonzero(owner == k), offsets[owner == k]) for k in owners]

    def _root(self, middles: ComplexArray, surface: ComplexArray) -> complex:
        """Where a new tip begins: at the bond nearest to a free surface, or else amid them."""
        assert self._bonds
        cell = self._bonds.cell
        near, _, gaps = close_pairs(cell, middles, surface, _TOUCH * self._bonds.spacing)
        if len(near):
            return complex(middles[near[np.abs(gaps).argmin()]])
        offsets = cell.nearest_image(middles - middles[0])
        return complex(middles[np.abs(offsets - offsets.mean()).argmin()])

    def _move(
        self, tip: Tip, step: complex, bonds: IntArray, moment: Moment, place: complex
    ) -> None:
        assert self._bonds
        tip.way.append(end := tip.way[-1] + step)
        tip.length += abs(step)
        tip.bonds += bonds.tolist()
        behind = (z for z in tip.way[::-1] if abs(end - z) >= _CHORD * self._bonds.spacing)
        chord = end - next(behind, 0j)
        direction = math.degrees(cmath.phase(chord)) if chord else math.nan
        speed, tip.time = abs(step) / (moment.time - tip.time), moment.time
        tip.advances.append(
            Advance(moment, place, end, tip.length, len(tip.bonds), speed, direction)
        )

    def _admit(self, view: View, bonds: Bonds) -> None:
        """Admit each tip that has come far enough, and has left a gap.

        A notch can also move or crumble without a new gap, so a crystal that has one needs none.
        """
        far = _SHORTEST * bonds.spacing
        tips = [tip for tip in self._all if not tip.admitted and abs(tip.way[-1]) >= far]
        if tips and not bonds.has_faces:
            tips = _with_a_gap(tips, view, bonds)
        for tip in tips:
            tip.admitted = True
        self._admitted += tips


def _with_a_gap(tips: list[Tip], view: View, bonds: Bonds) -> list[Tip]:
    """Those of whose broken bonds enough gape in this frame."""
    gaping = bonds.gape(view, np.concatenate([tip.bonds for tip in tips]))
    counts = np.array([len(tip.bonds) for tip in tips])
    owner = np.repeat(np.arange(len(tips)), counts)
    shares = np.bincount(owner, gaping) / counts
    return [tip for tip, share in zip(tips, shares, strict=True) if share >= _GAPING]


def _distance_from_way(points: ComplexArray, end: complex) -> np.ndarray:
    """From the straight line between 0 and `end`."""
    share = np.clip((points / end).real, 0, 1) if end else 0
    return np.asarray(np.abs(points - share * end))
