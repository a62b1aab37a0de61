"""The defects of a trajectory, frame by frame, in memory that does not grow with their number."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.defects.detection.dislocations import Dislocations, find_dislocations
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.doubts import bond_strain
from nrcrystal.defects.geometry.grains import BY_A_VACANCY, GRAIN_ANGLE, NO_GRAIN, misorientation
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.clock import timed
from nrcrystal.defects.tracking.events import Event, EventFinder
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.motion import Follower
from nrcrystal.defects.tracking.tracker import (
    MAX_GLIDE,
    MIN_LIFE,
    Moment,
    Settled,
    Sighting,
    Track,
    Tracker,
)
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.model.cell import Cell


class Options(NamedTuple):
    max_glide: float = MAX_GLIDE
    min_life: int = MIN_LIFE
    frame_time: float | None = None


class Seen(NamedTuple):
    """A frame, as soon as it has been read."""

    moment: Moment
    view: View
    drift: complex
    guess: str = ""  # what was assumed of the motion since the last frame, for a note


class Known(NamedTuple):
    """The same frame later, when it is known which dislocations last; and what is over by then."""

    moment: Moment
    dislocations: list[Sighting]
    flickers: int
    tracks: list[Track]
    events: list[Event]


def history(
    frames: Iterable[Frame], options: Options, note: Callable[[str], None]
) -> Iterator[Seen | Known]:
    """Each frame twice, in order. `note` is told whatever is guessed or left out."""
    checked_number("max_glide", options.max_glide, 0, strict=True)
    if options.frame_time is not None:
        checked_number("frame_time", options.frame_time, 0, strict=True)
    tracker = Tracker(options.max_glide, checked_integer("min_life", options.min_life, 1, 10**6))
    events, held = EventFinder(options.max_glide), list[Known]()
    lattice, follower, lost = _Lattice(), Follower(), True
    for moment, frame in timed(frames, options.frame_time, note):
        view = _view(moment, frame, note)
        found = lattice.dislocations(view)
        carry, drift, guess = follower.follow(view, moment.time)
        yield Seen(moment, view, drift, guess)
        lost = lost and view.length > 0 == len(view.frame.positions)
        held += [_known(settled, events) for settled in tracker.link(moment, found, carry)]
        yield from held[:-1]  # the last of all has to take what is left at the end
        del held[:-1]
    if lost:
        raise InputError("no position of the trajectory is a finite number")
    rest, tracks = tracker.finish()
    *earlier, last = held + [_known(settled, events) for settled in rest]
    yield from earlier
    yield last._replace(tracks=last.tracks + tracks, events=last.events + events.take())


def _view(moment: Moment, frame: Frame, note: Callable[[str], None]) -> View:
    positions = np.asarray(frame.positions, complex)
    if np.isinf(positions).any():
        raise InputError(f"frame {moment.number} holds a position that is not a finite number")
    ids = np.arange(len(positions)) if frame.ids is None else np.asarray(frame.ids)
    if ids.shape != positions.shape:
        raise InputError(f"frame {moment.number} has {len(ids)} ids for {len(positions)} positions")
    if not (kept := ~np.isnan(positions)).all():
        note(
            "particles without a position (NaN) are left out; the frames' table counts them as lost"
        )
    present = replace(frame, positions=positions, ids=ids).only(kept)
    neighbours = find_neighbours(present.positions, frame.cell)
    return View(present, neighbours, frame.ids is not None, len(positions))


class _Lattice:
    """Finds each frame's dislocations, against axes that do not move their cores.

    A core's place depends on the lattice that it is measured against. So a crystal that is only
    strained, or whose measured axes jitter, would seem to make its cores glide.
    """

    def __init__(self) -> None:
        self._cell: Cell | None = None
        self._axis: complex | None = None
        self._first_strain: complex | None = None
        self._strain = 0j

    def dislocations(self, view: View) -> Dislocations:
        cell, neighbours = view.frame.cell, view.neighbours
        rigid, self._cell = cell == self._cell and all(cell.periodic), cell
        if not (rigid and _alike(self._axis, neighbours.axis)):
            self._axis = neighbours.axis
        if (not rigid or self._first_strain is None) and len(neighbours.grains.sizes):
            regular = (neighbours.grains.label != NO_GRAIN) & (neighbours.counts == 6)
            regular &= neighbours.cells.reach < BY_A_VACANCY * neighbours.spacing
            if regular.any():
                strain = bond_strain(neighbours.cells.bonds[np.repeat(regular, neighbours.counts)])
                self._first_strain = strain if self._first_strain is None else self._first_strain
                self._strain = strain - self._first_strain
        return find_dislocations(neighbours, cell, self._axis, strain=self._strain)


def _alike(old: complex | None, new: complex | None) -> bool:
    """A fixed periodic cell keeps its crystal from turning, so its first axes serve throughout."""
    if not (old and new):
        return False
    return misorientation(old, new) < GRAIN_ANGLE and abs(abs(new / old) - 1) < 0.02


def _known(frame: Settled, events: EventFinder) -> Known:
    """Flickers are left out, unless they stand in for a lasting dislocation that briefly splits.

    A periodic crystal shows that: without them, its Burgers vectors would not add up to zero.
    """
    kept, flickers = frame.lasting, frame.flickers
    if flickers and all(frame.moment.cell.periodic):
        lasting, brief = (sum(seen.burgers for seen in group) for group in (kept, flickers))
        if abs(lasting + brief) < abs(flickers[0].burgers) / 100 < abs(lasting):
            kept, flickers = kept + flickers, []
    return Known(frame.moment, kept, len(flickers), frame.ended, events.add(frame))
