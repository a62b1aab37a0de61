"""Births, splits, mergers and annihilations: tracks that begin and end together, and balance."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nrcrystal.defects.clusters import TIGHT
from nrcrystal.defects.proximity import close_pairs
from nrcrystal.defects.tracking import Moment, Settled, Sighting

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
        for _, group in sorted(self._balanced()):
            if free.issuperset(group):
                free.difference_update(group)
                groups.append(group)
        groups = sorted(g for g in groups + [(index,) for index in free] if g[0] <= due[-1])
        taken = set(itertools.chain(*groups))
        self._ends = [end for index, end in enumerate(ends) if index not in taken]
        return [_event([ends[index] for index in group]) for group in groups]

    def _balanced(self) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Each two or three ends whose Burgers vectors balance, after their greatest distance."""
        ends = self._ends
        cores = np.array([end.seen.core for end in ends])
        vectors = [end.change * end.seen.burgers for end in ends]
        spacing, near = float(np.abs(vectors).max()), defaultdict[int, dict[int, float]](dict)
        pairs = close_pairs(ends[-1].moment.cell, cores, cores, self._reach * spacing)
        for i, j, separation in zip(*(a.tolist() for a in pairs), strict=True):
            frames = abs(ends[i].moment.place - ends[j].moment.place)
            if i != j and frames <= _WINDOW:
                near[i][j] = abs(separation) / spacing + _FRAME_COST * frames
        for i, costs in near.items():
            nearest = sorted(costs, key=costs.__getitem__)[:_CANDIDATES]
            for others in [
                *itertools.combinations(nearest, 1),
                *itertools.combinations(nearest, 2),
            ]:
                if abs(vectors[i] + sum(vectors[j] for j in others)) < spacing / 3:
                    yield max(costs[j] for j in others), tuple(sorted((i, *others)))


def _event(ends: list[End]) -> Event:
    moment, cores = ends[0].moment, np.array([end.seen.core for end in ends])
    centre = cores[:1] + moment.cell.nearest_image(cores - cores[0]).mean()
    changes = [end.change for end in ends]
    return Event(
        _KINDS[changes.count(-1), changes.count(1)],
        moment,
        complex(moment.cell.wrap(centre)[0]),
        ends,
    )
