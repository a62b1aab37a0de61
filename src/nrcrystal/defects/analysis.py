"""The whole defect analysis of a trajectory, one frame at a time."""

import cmath
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.defects.cell import OPEN, Cell
from nrcrystal.defects.dislocations import (
    SAME_GRAIN,
    Dislocations,
    find_dislocations,
    misorientation,
)
from nrcrystal.defects.fits import fit_speed
from nrcrystal.defects.frames import Frame, crystal_motion
from nrcrystal.defects.neighbours import Neighbours, find_neighbours
from nrcrystal.defects.tracking import MAX_GLIDE, Track, Tracker
from nrcrystal.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]  # of a table; a single value stands for a whole column


class Analysis(NamedTuple):
    """Four tables, with the columns that `docs/analyze.md` lists."""

    frames: "pd.DataFrame"
    particles: "pd.DataFrame"
    dislocations: "pd.DataFrame"
    tracks: "pd.DataFrame"


def analyze(
    frames: Iterable[Frame | ArrayLike],
    box: Cell | tuple[float, float] | None = None,
    max_glide: float = MAX_GLIDE,
) -> Analysis:
    """Find, track and time the dislocations of a trajectory.

    Each frame is a `Frame`, an array (N, 2), or a complex array (N,). For arrays, `box` gives the
    periodic cell, or the sides (lx, ly) of a rectangle; without it the boundaries are open.
    A dislocation may glide `max_glide` spacings between frames and keep its track.
    """
    import pandas as pd  # slow to import, and the workflow's jobs do without it

    cell = OPEN if box is None else box if isinstance(box, Cell) else Cell(box[0], 1j * box[1])
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in Analysis._fields}
    for name, columns in stream_tables((_as_frame(f, cell) for f in frames), max_glide):
        parts[name].append(pd.DataFrame(columns))
    return Analysis(*(pd.concat(part, ignore_index=True) for part in parts.values()))


def _as_frame(frame: Frame | ArrayLike, cell: Cell) -> Frame:
    if isinstance(frame, Frame):
        return frame
    array = np.asarray(frame)
    if array.ndim == 2 and array.shape[1] == 2 and not np.iscomplexobj(array):
        return Frame(array[:, 0] + 1j * array[:, 1], cell)
    if array.ndim == 1 and np.iscomplexobj(array):
        return Frame(array, cell)
    raise InputError(
        f"a frame has shape {array.shape}; give a sequence of frames, each (N, 2) or complex (N,)"
    )


def stream_tables(frames: Iterable[Frame], max_glide: float) -> Iterator[tuple[str, Columns]]:
    """Rows for the tables of an `Analysis`, by name, as soon as they are known."""
    tracker, previous, axis = Tracker(max_glide), None, None
    for index, frame in enumerate(frames):
        number = index if frame.number is None else frame.number
        time = float(number if frame.time is None else frame.time)
        if not np.isfinite(frame.positions).all():
            raise InputError(f"frame {number} holds a position that is not a finite number")
        neighbours = find_neighbours(np.asarray(frame.positions, complex), frame.cell)
        rigid = previous is not None and previous.cell == frame.cell and all(frame.cell.periodic)
        axis = _steady_axis(axis if rigid else None, neighbours.axis)
        found, drift = find_dislocations(neighbours, frame.cell, axis if rigid else None), 0j
        if previous is not None:
            motion, drift = crystal_motion(previous, frame, neighbours.spacing)
            tracker.carry(motion)
        tracks, previous = tracker.link(number, time, found, frame.cell), frame
        yield "frames", {"frame": [number], "time": time} | _summary(neighbours, found, drift)
        yield "particles", {"frame": number} | _particles(frame, neighbours)
        yield "dislocations", {"frame": number, "time": time} | _dislocations(found, tracks)
        if ended := tracker.retire():
            yield "tracks", _speeds(ended)
    if previous is None:
        raise InputError("the trajectory holds no frames")
    yield "tracks", _speeds(tracker.active)


def _steady_axis(old: complex | None, new: complex | None) -> complex | None:
    """A fixed periodic cell keeps its crystal from turning, so its first axes serve throughout."""
    if old and new and misorientation(old, new) < SAME_GRAIN and abs(abs(new / old) - 1) < 0.02:
        return old
    return new


def _summary(neighbours: Neighbours, found: Dislocations, drift: complex) -> Columns:
    hexagonal, inner = neighbours.phase == "hexagonal", ~neighbours.edge
    return {
        "phase": neighbours.phase,
        "particles": len(neighbours.index),
        "duplicates": len(neighbours.index) - len(neighbours.positions),
        "defects": int((neighbours.counts[inner] != 6).sum()),
        "dislocations": len(found.cores),
        "psi6": np.abs(neighbours.psi6[inner]).mean() if inner.any() else math.nan,
        "spacing": neighbours.spacing if hexagonal else math.nan,
        "orientation_deg": (
            math.degrees(cmath.phase(neighbours.mean_psi6)) / 6 if hexagonal else math.nan
        ),
        "drift_x": drift.real,
        "drift_y": drift.imag,
    }


def _particles(frame: Frame, neighbours: Neighbours) -> Columns:
    index = neighbours.index
    return {
        "particle": np.arange(len(index)) if frame.ids is None else frame.ids,
        "x": frame.positions.real,
        "y": frame.positions.imag,
        "neighbours": neighbours.counts[index],
        "psi6": np.abs(neighbours.psi6[index]),
        "psi6_deg": np.angle(neighbours.psi6[index], deg=True),
        "edge": neighbours.edge[index],
    }


def _dislocations(found: Dislocations, tracks: list[Track]) -> Columns:
    travelled = np.array([track.travelled for track in tracks], complex)
    return {
        "track": np.array([track.number for track in tracks], int),
        "x": found.cores.real,
        "y": found.cores.imag,
        "bx": found.burgers.real,
        "by": found.burgers.imag,
        "dx": travelled.real,
        "dy": travelled.imag,
    }


def _speeds(tracks: list[Track]) -> Columns:
    rows = []
    for track in tracks:
        burgers = track.burgers_sum / track.sightings
        times, path = map(np.array, zip(*track.samples, strict=True))
        along = path * abs(burgers) / burgers
        glide, climb = fit_speed(times, along.real), fit_speed(times, along.imag)
        velocity = complex(glide.value, climb.value) * burgers / abs(burgers)
        rows.append([burgers.real, burgers.imag, *glide, *climb, velocity.real, velocity.imag])
    spans = [[t.number, t.first_frame, t.last_frame, t.sightings] for t in tracks]
    names = ["track", "first_frame", "last_frame", "frames", "bx", "by"]
    names += ["glide_speed", "glide_error", "climb_speed", "climb_error", "vx", "vy"]
    columns = [*np.array(spans, int).reshape(-1, 4).T, *np.reshape(rows, (-1, 8)).T]
    return dict(zip(names, columns, strict=True))
