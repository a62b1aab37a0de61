"""The numbers and times of frames, held to running forwards."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from nrcrystal.defects.frames import Frame
from nrcrystal.defects.tracking.matching import in_both
from nrcrystal.defects.tracking.renumbering import with_lasting_ids
from nrcrystal.defects.tracking.tracker import Moment
from nrcrystal.errors import InputError

_ROUNDING = 1e-5  # of a position that is written with six digits, relative to its size


def timed(
    frames: Iterable[Frame], frame_time: float | None, note: Callable[[str], None]
) -> Iterator[tuple[Moment, Frame]]:
    """Give each frame its `Moment`.

    With a `frame_time`, time is that times the frame's number, whatever the frames say.
    """
    in_order = _in_order(frames, frame_time, note)
    moment, frame = next(in_order)
    for following in in_order:
        yield moment, frame
        moment, frame = following
    yield moment._replace(is_last=True), frame


def _in_order(
    frames: Iterable[Frame], frame_time: float | None, note: Callable[[str], None]
) -> Iterator[tuple[Moment, Frame]]:
    frames = with_lasting_ids(frames, note)
    start = list(itertools.islice(frames, 2))
    if not start:
        raise InputError("the trajectory holds no frames")
    stuck = len(start) == 2 and start[0].time == start[1].time and start[0].time is not None
    if stuck and frame_time is None and not _same(*start):
        note(f"the first two frames share the time {start[0].time:g}, so time is in frames instead")
        frame_time = 1.0
    elif frame_time is not None:
        _say_if_frames_are_skipped(start, frame_time, note)
    last, place = None, 0
    for index, frame in enumerate(itertools.chain(start, frames)):
        number = index if frame.number is None else frame.number
        time = float(number * (frame_time or 1) if frame_time or frame.time is None else frame.time)
        if not frame_time and (frame.time is None) != (start[0].time is None):
            note(
                "only some frames state a time, and the others get their number for one. To give "
                "all an even time, say --frame-time"
            )
        if not math.isfinite(time):
            raise InputError(
                f"frame {number} has the time {time}; set the frame time, to replace the file's"
            )
        if last and time == last[0] and _same(frame, last[1]):
            note("a frame that repeats the one before, as where a run is restarted, is left out")
            continue
        if last and time <= last[0]:
            fault = "stands still" if time == last[0] else "runs backwards"
            raise InputError(
                f"time {fault} at frame {number}, "
                f"from {last[0]:g} to {time:g}, as when a counter is reset, runs are joined, or "
                "files are in the wrong order. To set their order, list their names in a text "
                "file. If the frames are in order and evenly spaced, give the time between them "
                "as --frame-time (frame_time in Python)"
            )
        yield Moment(place, number, time, frame.cell), frame
        last, place = (time, frame), place + 1


def _say_if_frames_are_skipped(
    start: list[Frame], frame_time: float, note: Callable[[str], None]
) -> None:
    """A file with the frames 0, 10, 20 leaves it open which interval the user means."""
    numbers = [frame.number for frame in start if frame.number is not None]
    if len(numbers) == 2 and numbers[1] - numbers[0] > 1:
        first, second = numbers
        note(
            f"the first frames have the numbers {first} and {second}, so they are taken to be "
            f"{(second - first) * frame_time:g} apart. If they are {frame_time:g} apart, say "
            f"--frame-time {frame_time / (second - first):g}"
        )


def _same(one: Frame, other: Frame) -> bool:
    """Whether they are equal up to wrapping, the order of named rows, and a restart's rounding."""
    if len(one.positions) != len(other.positions):
        return False
    before, after = one.positions, other.positions
    if one.ids is not None and other.ids is not None:
        old, new = in_both(np.asarray(one.ids), np.asarray(other.ids))
        if len(old) == len(before):
            before, after = before[old], after[new]
    present = before[np.isfinite(before)]
    if not len(present):
        return True
    # Far from the origin, a move that is plain beside the particles' distance is still no rounding.
    distance = present.std() / math.sqrt(len(present))
    rounding = min(_ROUNDING * np.abs(present).max(), distance / 10 or math.inf)
    return not (np.abs(one.cell.nearest_image(before - after)) > rounding).any()
