"""The rows of the tables of an analysis. `docs/analyze.md` explains each column."""

import cmath
import math
from typing import Any

import numpy as np

from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.tracking.cracks import Advance
from nrcrystal.defects.tracking.events import Event
from nrcrystal.defects.tracking.fits import fit_speed
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.tracker import Moment, Sighting, Track

Columns = dict[str, Any]  # of a table; a single value stands for a whole column


def _table(rows: list[tuple[Any, ...]], **kinds: type) -> Columns:
    """Columns that have their types even when there are no rows."""
    columns = zip(*rows, strict=True) if rows else [()] * len(kinds)
    return {
        name: np.array(values, kind)
        for (name, kind), values in zip(kinds.items(), columns, strict=True)
    }


def _xy(vector: complex) -> tuple[float, float]:
    return vector.real, vector.imag


def frame_row(moment: Moment, view: View, drift: complex) -> Columns:
    """`dislocations` and `flickers` are filled in once it is known which is which."""
    neighbours = view.neighbours
    hexagonal, inner = neighbours.phase == "hexagonal", ~neighbours.edge
    orientation = math.degrees(cmath.phase(neighbours.mean_psi6)) / 6
    return {
        "frame": [moment.number],
        "time": moment.time,
        "phase": neighbours.phase,
        "particles": len(neighbours.index),
        "duplicates": len(neighbours.index) - len(neighbours.positions),
        "defects": int((neighbours.counts[inner] != 6).sum()),
        "dislocations": 0,
        "psi6": np.abs(neighbours.psi6[inner]).mean() if inner.any() else math.nan,
        "spacing": neighbours.spacing if len(neighbours.grains.sizes) or hexagonal else math.nan,
        "orientation_deg": orientation if hexagonal else math.nan,
        "drift_x": drift.real,
        "drift_y": drift.imag,
        "flickers": 0,
        "grains": len(neighbours.grains.sizes),
        "in_grains": int(neighbours.grains.sizes.sum()),
        "lost": view.length - len(neighbours.index),
    }


def particle_rows(moment: Moment, view: View) -> Columns:
    neighbours, index = view.neighbours, view.neighbours.index
    return {
        "frame": moment.number,
        "particle": view.frame.ids,
        "x": view.frame.positions.real,
        "y": view.frame.positions.imag,
        "neighbours": neighbours.counts[index],
        "psi6": np.abs(neighbours.psi6[index]),
        "psi6_deg": np.angle(neighbours.psi6[index], deg=True),
        "edge": neighbours.edge[index],
        "grain": neighbours.grains.label[index],
    }


def grain_rows(moment: Moment, neighbours: Neighbours) -> Columns:
    grains, cell = neighbours.grains, moment.cell
    label = grains.label[inside := grains.label != NO_GRAIN]
    centres = np.full(len(grains.sizes), cell.origin, complex)
    fractions = cell.fractions(neighbours.positions[inside] - cell.origin)
    for place, edge, periodic in zip(fractions, (cell.a, cell.b), cell.periodic, strict=True):
        if periodic:  # the mean round a circle
            sine, cosine = (np.bincount(label, f(2 * np.pi * place)) for f in (np.sin, np.cos))
            centres += edge * (np.arctan2(sine, cosine) / (2 * np.pi) % 1)
        else:
            centres += edge * np.bincount(label, place) / grains.sizes
    return {
        "frame": moment.number,
        "time": moment.time,
        "grain": np.arange(len(grains.sizes)),
        "particles": grains.sizes,
        "orientation_deg": np.angle(grains.axes, deg=True),
        "x": centres.real,
        "y": centres.imag,
    }


def dislocation_rows(moment: Moment, sightings: list[Sighting]) -> Columns:
    rows = []
    for seen in sightings:
        moved, frame = (seen.in_file, "file") if seen.unfollowed else (seen.travelled, "crystal")
        places = *_xy(seen.core), *_xy(seen.burgers), *_xy(moved)
        rows.append((seen.track.number, *places, seen.grain, frame))
    columns = dict.fromkeys(["x", "y", "bx", "by", "dx", "dy"], float)
    table = _table(rows, track=int, **columns, grain=int, relative_to=str)
    return {"frame": moment.number, "time": moment.time} | table


def track_rows(tracks: list[Track]) -> Columns:
    rows = []
    for track in tracks:
        burgers = track.burgers_sum / track.sightings
        times, in_crystal, in_file = map(np.array, zip(*track.samples, strict=True))
        along = (in_crystal if track.in_crystal else in_file) * abs(burgers) / burgers
        glide, climb = fit_speed(times, along.real), fit_speed(times, along.imag)
        velocity = complex(glide.value, climb.value) * burgers / abs(burgers)
        life = track.number, track.first.moment.number, track.last.moment.number, track.sightings
        speeds = *glide, *climb, velocity.real, velocity.imag
        rows.append(
            (*life, burgers.real, burgers.imag, *speeds, "crystal" if track.in_crystal else "file")
        )
    counts = dict.fromkeys(["track", "first_frame", "last_frame", "frames"], int)
    numbers = dict.fromkeys(
        ["bx", "by", "glide_speed", "glide_error", "climb_speed", "climb_error", "vx", "vy"], float
    )
    return _table(rows, **counts, **numbers, relative_to=str)


def event_rows(events: list[tuple[int, Event]]) -> Columns:
    rows = []
    for number, each in events:
        event = number, each.kind, each.moment.number, each.moment.time, *_xy(each.place)
        for change, _, seen in sorted(each.ends, key=lambda end: end.change):
            rows.append((*event, seen.track.number, change, *_xy(seen.burgers), seen.grain))
    where = {"frame": int, "time": float, "x": float, "y": float}
    return _table(
        rows, event=int, kind=str, **where, track=int, change=int, bx=float, by=float, grain=int
    )


def crack_rows(advances: list[tuple[int, Advance]]) -> Columns:
    rows = [
        (
            each.moment.number,
            each.moment.time,
            tip,
            *_xy(each.place),
            *_xy(each.travelled),
            *each[3:],
        )
        for tip, each in advances
    ]
    places = dict.fromkeys(["x", "y", "dx", "dy", "length"], float)
    return _table(
        rows, frame=int, time=float, tip=int, **places, bonds=int, speed=float, direction_deg=float
    )
