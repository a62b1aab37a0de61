"""Trajectories from any program, one frame at a time."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nrcrystal.defects.tracking.linking import Linker
from nrcrystal.defects.tracking.renumbering import with_lasting_ids
from nrcrystal.errors import InputError
from nrcrystal.io.readers.ahead import ReadAhead
from nrcrystal.io.readers.choices import (
    Choices,
    FrameRange,
    Mask,
    as_chosen,
    camera_for,
    check_no_picture_options,
    wanted_frames,
)
from nrcrystal.io.readers.common import ROLES, Camera, Crop, RawFrame, Reading
from nrcrystal.io.readers.formats import reader_for
from nrcrystal.io.readers.plane import Flattener
from nrcrystal.io.readers.series import OWN_ORDER, series
from nrcrystal.model.frames import Frame
from nrcrystal.progress import Progress

__all__ = ["read_frames"]

Paths = str | Path | Sequence[str | Path]


def read_frames(
    path: Paths,
    columns: Mapping[str, str | int] | None = None,
    *,
    types: str | int | Sequence[str | int] | None = None,
    aspect: float = 1.0,
    scaled: bool | None = None,
    diameter: float | None = None,
    crop: Crop | None = None,
    dark: bool | None = None,
    frames: FrameRange | None = None,
    threshold: float | None = None,
    mask: Mask | None = None,
    channel: int | None = None,
    z_slice: int | None = None,
    position: int | None = None,
) -> Iterator[Frame]:
    """The frames of a file in any format of `docs/analyze.md`, which is told from its content.

    - `path`: a file; or a folder or a list of files, which are read in the order of their numbers.
    - `columns`: names a table's own, or counts them from 1, as in {"x": "cx", "y": 3, "frame": 1}.
    - `types`: the kinds of particle to keep, such as 1 or ["A", "B"]. By default all are.
    - `aspect`: how many times a picture is stretched along x. Every x is divided by it.
    - `scaled`: whether coordinates are fractions of the box. By default that is guessed.
    - `crop`: the part to keep, as the least and the greatest x and then y, in the file's unit.
    - `diameter`, `dark`: for images and videos, the particles' height in pixels, and whether they
      are darker than the rest. By default both are guessed. Places are in pixels, y downwards.
    - `frames`: the part to read, as (start, stop) or a slice. It counts the file's frames from 0,
      and leaves out the stop. The frames keep their own numbers and times.
    - `threshold`: how many times the noise near it a spot must be, to count as a particle. By
      default that is 6, and faint spots that look unlike the particles are left out too.
    - `mask`: a picture's file that is white where particles are sought, or such a boolean array.
    - `channel`, `z_slice`, `position`: which to read of a file that has several, counted from 0.

    Returns an iterator that reads one `Frame` at a time. A truncated or three-dimensional file is
    an `InputError`. Each guess comes with a warning.
    """
    choices = Choices(
        columns=columns or {},
        types=types,
        aspect=aspect,
        scaled=scaled,
        diameter=diameter,
        crop=crop,
        dark=dark,
        frames=frames,
        threshold=threshold,
        mask=mask,
        channel=channel,
        z_slice=z_slice,
        position=position,
    )
    return read_warning(path, choices)


def read_warning(paths: Paths, choices: Choices) -> Iterator[Frame]:
    """Each note comes once, as a warning."""
    said = set[str]()

    def note(text: str) -> None:
        if text not in said:
            said.add(text)
            warnings.warn(text, stacklevel=2)

    return read_noting(paths, choices, note, {})


def read_noting(
    paths: Paths,
    choices: Choices,
    note: Callable[[str], None],
    facts: dict[str, str],
    camera: Camera | None = None,
) -> Iterator[Frame]:
    """`facts` gains the format, the columns and the source of time that were used.

    A `camera` for these choices gains the first picture, if the files hold any.
    """
    stated = _as_stated(paths, choices, note, facts, camera or camera_for(choices))
    # Ids are mended first, since a choice of types or a crop leaves gaps in them.
    return as_chosen(with_lasting_ids(stated, note), choices, note)


class _Place(NamedTuple):
    """Where a frame comes from."""

    reading: Reading
    file: int  # the file's place in the series
    frame: int  # the frame's place among those of all files
    is_first: bool  # of its file


def _as_stated(
    paths: Paths,
    choices: Choices,
    note: Callable[[str], None],
    facts: dict[str, str],
    camera: Camera,
) -> Iterator[Frame]:
    columns = choices.columns
    wanted = wanted_frames(choices.frames)
    if unknown := set(columns) - set(ROLES):
        raise InputError(f"columns: {min(unknown)} is no role; choose from {', '.join(ROLES)}")
    files = series([paths] if isinstance(paths, str | Path) else paths, note)
    ahead = ReadAhead[_Place](note)
    named = {role: str(name) for role, name in columns.items()}
    shared = Reading(Path(), ahead.note, named, facts, camera, needs_box=choices.cell is None)
    flatten = Flattener()
    progress = Progress()
    link = Linker()
    last = None
    starts: list[float] = []
    for place, raw in ahead.completed(_raw_frames(files, shared, wanted)):
        index = place.frame
        reading = replace(place.reading, note=note)
        progress.update((place.file + raw.share) / len(files), f"frame {index}")
        frame = flatten(raw, reading, index)
        if not raw.located:
            check_no_picture_options(choices, reading.path)
        elif index in wanted:
            frame = replace(frame, ids=link(frame.positions, frame.cell))
        if np.isinf(frame.positions).any():
            raise reading.error(f"frame {index} holds a position that is not a finite number")
        start = _clock(frame) if place.is_first and not raw.interval else None
        if start is not None:
            if starts and start < starts[-1] and start != starts[0]:
                note(f"by their own times, the files are not in order. {OWN_ORDER}")
            starts.append(start)
        # The files of a series may each count from the start.
        if frame.number is None or (last is not None and frame.number <= last):
            step = files[place.file][1] if place.is_first and index == place.file else 1
            frame = replace(frame, number=0 if last is None else last + step)
        if raw.interval and frame.number is not None:
            frame = replace(frame, time=frame.number * raw.interval)
        if index in wanted:
            yield frame
        last = frame.number
    if len(files) > 1:
        facts["format"] += (
            f", in {len(files):,} files from {files[0][0].name} to {files[-1][0].name}"
        )


def _raw_frames(
    files: Sequence[tuple[Path, int]], shared: Reading, wanted: range
) -> Iterator[tuple[_Place, RawFrame]]:
    """Yield the frames of one file after another, up to the last that is wanted."""
    given = [path for path, _ in files]
    index = 0
    for file, path in enumerate(given):
        if path.resolve() in shared.done:
            continue
        reading = replace(shared, path=path, skip=max(wanted.start - index, 0), files=given)
        before = index
        for raw in reader_for(reading)(reading):
            yield _Place(reading, file=file, frame=index, is_first=index == before), raw
            index += 1
            if index == wanted.stop:
                return
        if index == before:
            raise InputError(f"{path} holds no frames")
    if index <= wanted.start:
        raise InputError(
            f"--frames starts at {wanted.start}, but there are only the frames 0 to {index - 1}"
        )


def _clock(frame: Frame) -> float | None:
    return frame.number if frame.time is None else frame.time
