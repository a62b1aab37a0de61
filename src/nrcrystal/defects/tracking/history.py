"""The defects of a trajectory, frame by frame, in memory that does not grow with their number."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nrcrystal.defects.detection.dislocations import find_dislocations
from nrcrystal.defects.detection.near_edges import find_again
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.clock import timed
from nrcrystal.defects.tracking.events import Event, EventFinder
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.motion import Follower
from nrcrystal.defects.tracking.reference import ReferenceLattice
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
    lattice = ReferenceLattice()
    follower = Follower()
    lost = True
    for moment, frame in timed(frames, options.frame_time, note):
        view = _view(moment, frame, note)
        axis, strain = lattice.follow(view.neighbours, frame.cell)
        found = find_dislocations(view.neighbours, frame.cell, axis, strain=strain)
        carry, drift, guess = follower.follow(view, moment.time)
        yield Seen(moment, view, drift, guess)
        lost = lost and view.length > 0 == len(view.frame.positions)
        second_look = partial(find_again, view.neighbours, frame.cell)
        for settled in tracker.link(moment, found, carry, second_look):
            held.append(_known(settled, events))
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
