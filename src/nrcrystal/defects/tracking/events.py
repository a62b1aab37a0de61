"""Births, splits, mergers and annihilations: tracks that begin and end together, and balance."""

import itertools
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.detection.clusters import TIGHT
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.proximity import Pairs, close_pairs
from nrcrystal.defects.tracking.tracker import Moment, Settled, Sighting
from nrcrystal.jit import kernel

_WINDOW = 3  # frames, by which the tracks of one event may begin or end apart
_CANDIDATES = 6  # the nearest partners that are tried
_FRAME_COST = 2.0  # spacings that count as much as one frame
# By the numbers of tracks that end and that begin.
_KINDS = {
    (0, 2): "birth",
    (0, 3): "birth",
    (2, 0): "annihilation",
    (3, 0): "annihilation",
    (1, 2): "split",
    (2, 1): "merger",
    (1, 1): "jump",
    (0, 1): "appearance",
    (1, 0): "disappearance",
}


class End(NamedTuple):
    """Where a track begins (`change` = +1) or ends (−1). `moment` is the first frame after that."""

    change: int
    moment: Moment
    seen: Sighting


class Event(NamedTuple):
    kind: str
    moment: Moment
    ends: list[End]

    @property
    def place(self) -> complex:
        """The middle of the cores of its ends, inside the cell."""
        cell = self.moment.cell
        cores = np.array([end.seen.core for end in self.ends])
        centre = cores[:1] + cell.nearest_image(cores - cores[0]).mean()
        return complex(cell.wrap(centre)[0])


class EventFinder:
    """Groups the ends of tracks, closest first. An end without partners is an event by itself."""

    def __init__(self, max_glide: float) -> None:
        self._reach, self._ends = max_glide + TIGHT, list[End]()

    def add(self, frame: Settled) -> list[Event]:
        """Take in the next frame, and return the events that can gain no more partners."""
        moment = frame.moment
        self._ends += [End(-1, moment, track.last) for track in frame.ended]
        self._ends += [
            End(1, moment, s) for s in frame.lasting if s.track.first is s and moment.place
        ]
        return self.take(until=moment.place - 2 * _WINDOW)

    def take(self, until: float = np.inf) -> list[Event]:
        """The events that begin by the frame at place `until`."""
        ends = self._ends
        due = [index for index, end in enumerate(ends) if end.moment.place <= until]
        if not due:
            return []
        free, groups = set(range(len(ends))), []
        for _, group in sorted(set(self._balanced())):
            if free.issuperset(group):
                free.difference_update(group)
                groups.append(group)
        groups = sorted(g for g in groups + [(index,) for index in free] if g[0] <= due[-1])
        taken = set(itertools.chain(*groups))
        self._ends = [end for index, end in enumerate(ends) if index not in taken]
        return [_event([ends[index] for index in group]) for group in groups]

    def _balanced(self) -> list[tuple[float, tuple[int, ...]]]:
        """Each two or three ends whose Burgers vectors balance, after their greatest distance."""
        ends = self._ends
        vectors = np.array([end.change * end.seen.burgers for end in ends], complex)
        cores = np.array([end.seen.core for end in ends], complex)
        places = np.array([end.moment.place for end in ends])
        spacing = float(np.abs(vectors).max())
        pairs = close_pairs(ends[-1].moment.cell, cores, cores, self._reach * spacing)
        partners, costs = _nearest_partners(pairs, places, spacing)
        return [
            (cost, tuple(sorted({own, first, second})))
            for cost, own, first, second in _balancing(vectors, partners, costs, spacing / 3)
        ]


@kernel
def _nearest_partners(
    pairs: Pairs, places: IntArray, spacing: float
) -> tuple[IntArray, FloatArray]:
    """Return the nearest others of each end, and their distances; infinite where there are no more.

    The `pairs` are the ends that are close in space, and `places` are those of their frames.
    """
    ones, others, separations = pairs
    partners = np.zeros((len(places), _CANDIDATES), np.int64)
    costs = np.full((len(places), _CANDIDATES), np.inf)
    for k, own in enumerate(ones):
        frames = abs(places[own] - places[others[k]])
        if own == others[k] or frames > _WINDOW:
            continue
        cost = abs(separations[k]) / spacing + _FRAME_COST * frames
        rank = _CANDIDATES - 1
        if cost >= costs[own, rank]:
            continue
        while rank > 0 and cost < costs[own, rank - 1]:  # make room for it, in order of distance
            costs[own, rank] = costs[own, rank - 1]
            partners[own, rank] = partners[own, rank - 1]
            rank -= 1
        costs[own, rank] = cost
        partners[own, rank] = others[k]
    return partners, costs


@kernel
def _balancing(
    vectors: ComplexArray, partners: IntArray, costs: FloatArray, tolerance: float
) -> list[tuple[float, int, int, int]]:
    """Return each end whose vector one or two partners cancel, as (distance, end, first, second).

    The distance is that of the further partner. A single partner is both the first and the second.
    """
    found = []
    for own in range(len(vectors)):
        for further in range(_CANDIDATES):
            if costs[own, further] == np.inf:
                break
            second = partners[own, further]
            for nearer in range(further + 1):
                first = partners[own, nearer]
                together = vectors[second] if first == second else vectors[first] + vectors[second]
                if square(vectors[own] + together) < tolerance**2:
                    found.append((costs[own, further], own, first, second))
    return found


def _event(ends: list[End]) -> Event:
    changes = [end.change for end in ends]
    return Event(_KINDS[changes.count(-1), changes.count(1)], ends[0].moment, ends)
