"""The whole defect analysis of a trajectory, as tables."""

import itertools
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import as_points
from nrcrystal.defects import table_rows
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.doubts import with_doubts
from nrcrystal.defects.tracking.cracks import Cracks
from nrcrystal.defects.tracking.history import Known, Options, Seen, history
from nrcrystal.defects.tracking.tracker import MAX_GLIDE, MIN_LIFE
from nrcrystal.errors import InputError
from nrcrystal.model.cell import OPEN, Cell

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("frames", "particles", "dislocations", "tracks", "events", "grains", "cracks")


class _FourTables(NamedTuple):
    frames: "pd.DataFrame"
    particles: "pd.DataFrame"
    dislocations: "pd.DataFrame"
    tracks: "pd.DataFrame"


class Analysis(_FourTables):
    """What `analyze` has found, as data frames. `docs/analyze.md` explains their columns.

    - `frames`: a row for each frame, with its phase and its counts.
    - `particles`: a row for each particle in each frame.
    - `dislocations`: a row for each dislocation in each frame.
    - `tracks`: a row for each dislocation's whole life, with its speeds.
    - `events`, `grains`, `cracks`: the tracks that begin or end; the grains; and the tips of
      cracks.

    It unpacks into the first four. The others go by name.
    """

    events: "pd.DataFrame"
    grains: "pd.DataFrame"
    cracks: "pd.DataFrame"


def analyze(
    frames: Iterable[Frame | ArrayLike],
    box: Cell | tuple[float, float] | None = None,
    max_glide: float = MAX_GLIDE,
    min_life: int = MIN_LIFE,
    frame_time: float | None = None,
) -> Analysis:
    """Find the grains and dislocations of a trajectory, track them, and list events and crack tips.

    - `frames`: each is a `Frame`, an array (N, 2), or a complex array (N,), in any unit.
    - `box`: for arrays, the periodic `Cell`, or the sides (lx, ly) of a rectangle. Without it the
      boundaries are open.
    - `max_glide`: how many spacings a dislocation may glide between two frames and keep its track.
    - `min_life`: the frames for which a dislocation must be seen. One with fewer is a flicker.
    - `frame_time`: the time between two frames, in place of their own times.

    Returns an `Analysis`. Whatever is guessed or left out comes as a warning.
    """
    cell = OPEN if box is None else box if isinstance(box, Cell) else Cell.of(box)
    options = Options(max_glide, min_life, frame_time)
    return analysis_of((as_frame(frame, cell) for frame in frames), options, doubting=True)


def analysis_of(frames: Iterable[Frame], options: Options, doubting: bool) -> Analysis:
    """`doubting` is for frames from elsewhere, whose box or pixels may be wrong."""
    import pandas as pd  # slow to import, and the workflow's jobs do without it

    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in TABLES}
    notes: dict[str, None] = {}

    def note(text: str) -> None:
        notes[text] = None

    tabulator = Tabulator(note)
    for step in history(with_doubts(frames, note) if doubting else frames, options, note):
        for name, columns in tabulator.rows(step):
            parts[name].append(pd.DataFrame(columns))
    for text in notes:
        warnings.warn(text, stacklevel=3)
    whole = [pd.concat(part, ignore_index=True) for part in parts.values()]
    result = Analysis(*whole[:4])
    result.events, result.grains, result.cracks = whole[4:]
    return result


def as_frame(frame: Frame | ArrayLike, cell: Cell) -> Frame:
    if isinstance(frame, Frame):
        return frame
    if (points := as_points(frame)) is None:
        raise InputError(
            f"a frame has shape {np.shape(frame)}; give a sequence of frames, each (N, 2) or "
            "complex (N,)"
        )
    return Frame(points, cell)


class Tabulator:
    """Turns the steps of a `history` into rows for the tables of an `Analysis`, by name."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self._note, self._events = note, itertools.count()
        self._summaries = deque[table_rows.Columns]()
        self._cracks = Cracks()

    def rows(self, step: Seen | Known) -> Iterator[tuple[str, table_rows.Columns]]:
        if isinstance(step, Seen):
            self._summaries.append(table_rows.frame_row(step.moment, step.view, step.drift))
            if step.guess:
                self._note(step.guess)
            yield "particles", table_rows.particle_rows(step.moment, step.view)
            yield "grains", table_rows.grain_rows(step.moment, step.view.neighbours)
            if (advances := self._cracks.add(step.moment, step.view)) or not step.moment.place:
                yield "cracks", table_rows.crack_rows(advances)
            return
        counts = {"dislocations": len(step.dislocations), "flickers": step.flickers}
        first = not step.moment.place
        yield "frames", self._summaries.popleft() | counts
        yield "dislocations", table_rows.dislocation_rows(step.moment, step.dislocations)
        if step.tracks or first:
            yield "tracks", table_rows.track_rows(step.tracks)
        if step.events or first:
            numbered = [(next(self._events), event) for event in step.events]
            yield "events", table_rows.event_rows(numbered)
        if not all(track.in_crystal for track in step.tracks):
            self._note(
                "the crystal's own motion could not be followed round some tracks, so their speeds "
                "are the file's; see relative_to in the tracks' table"
            )
