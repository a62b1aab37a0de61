"""Trajectories from any program, one frame at a time."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import ROLES, Reading
from nrcrystal.io.readers.formats import reader_for
from nrcrystal.io.readers.plane import Flattener
from nrcrystal.io.readers.series import series
from nrcrystal.progress import Progress

__all__ = ["read_frames"]

Paths = str | Path | Sequence[str | Path]


def read_frames(path: Paths, columns: Mapping[str, str | int] | None = None) -> Iterator[Frame]:
    """The frames of a file in any format of `docs/analyze.md`, which is told from its content.

    A folder or a list of files is read in the natural order of their names. `columns` names a
    table's own, or counts them from 1, as in {"x": "cx", "y": "cy", "frame": 1}. A truncated or
    three-dimensional file is an `InputError`, and whatever is guessed comes as a warning.
    """
    said = set[str]()

    def note(text: str) -> None:
        if text not in said:
            said.add(text)
            warnings.warn(text, stacklevel=2)

    return read_noting(path, columns or {}, note, {})


def read_noting(
    paths: Paths,
    columns: Mapping[str, str | int],
    note: Callable[[str], None],
    facts: dict[str, str],
) -> Iterator[Frame]:
    """`facts` gains the format, the columns and the source of time that were used."""
    if unknown := set(columns) - set(ROLES):
        raise InputError(f"columns: {min(unknown)} is no role; choose from {', '.join(ROLES)}")
    files = series([paths] if isinstance(paths, str | Path) else paths, note)
    named, flatten, progress = {k: str(v) for k, v in columns.items()}, Flattener(), Progress()
    index, last = 0, None
    for place, (path, gap) in enumerate(files):
        reading, before = Reading(path, note, named, facts), index
        for raw in reader_for(reading)(reading):
            progress.update((place + raw.share) / len(files), f"frame {index}")
            frame = flatten(raw, reading, index)
            if np.isinf(frame.positions).any():
                raise reading.error(f"frame {index} holds a position that is not a finite number")
            # The files of a series may each count from the start.
            if frame.number is None or (last is not None and frame.number <= last):
                step = gap if index == before == place else 1
                frame = replace(frame, number=0 if last is None else last + step)
            yield frame
            index, last = index + 1, frame.number
        if index == before:
            raise InputError(f"{path} holds no frames")
    if len(files) > 1:
        facts["format"] += (
            f", in {len(files):,} files from {files[0][0].name} to {files[-1][0].name}"
        )
