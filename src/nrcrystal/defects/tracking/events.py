"""Births, splits, mergers and annihilations: tracks that begin and end together, and balance."""

import itertools
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.defects.detection.clusters import TIGHT
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.tracking.tracker import Moment, Settled, Sighting

_WINDOW = 3  # frames, by which the tracks of one event may begin or end apart
_CANDIDATES = 6  # the nearest partners that are tried
_ONE_PARTNER, _TWO_PARTNERS = (
    np.array(list(itertools.combinations(range(_CANDIDATES), count))) for count in (1, 2)
)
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
    place: complex
    ends: list[End]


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
        vectors = np.array([end.change * end.seen.burgers for end in self._ends])
        spacing = float(np.abs(vectors).max())
        partners, costs = self._partners(spacing)
        found: list[tuple[float, tuple[int, ...]]] = []
        for ranks in _ONE_PARTNER, _TWO_PARTNERS:
            others, cost = partners[:, ranks], costs[:, ranks[:, -1]]
            left = np.abs(vectors[:, None] + vectors[others].sum(axis=2))
            own, choice = np.nonzero((left < spacing / 3) & np.isfinite(cost))
            groups = np.sort(np.column_stack([own, others[own, choice]]))
            found += zip(cost[own, choice].tolist(), map(tuple, groups.tolist()), strict=True)
        return found

    def _partners(self, spacing: float) -> tuple[IntArray, FloatArray]:
        """For each end, the nearest ones and their distances; infinite where there are no more."""
        ends = self._ends
        cores = np.array([end.seen.core for end in ends])
        places = np.array([end.moment.place for end in ends])
        i, j, separations = close_pairs(ends[-1].moment.cell, cores, cores, self._reach * spacing)
        frames = np.abs(places[i] - places[j])
        cost = np.abs(separations) / spacing + _FRAME_COST * frames
        usable = np.flatnonzero((i != j) & (frames <= _WINDOW))
        order = usable[np.lexsort((cost[usable], i[usable]))]
        rank = np.arange(len(order)) - np.searchsorted(i[order], i[order])
        kept, rank = order[rank < _CANDIDATES], rank[rank < _CANDIDATES]
        partners = np.zeros((len(ends), _CANDIDATES), int)
        costs = np.full(partners.shape, np.inf)
        partners[i[kept], rank], costs[i[kept], rank] = j[kept], cost[kept]
        return partners, costs


def _event(ends: list[End]) -> Event:
    moment, cores = ends[0].moment, np.array([end.seen.core for end in ends])
    centre = cores[:1] + moment.cell.nearest_image(cores - cores[0]).mean()
    changes = [end.change for end in ends]
    kind = _KINDS[changes.count(-1), changes.count(1)]
    return Event(kind, moment, complex(moment.cell.wrap(centre)[0]), ends)
