"""Trajectories in the AMBER NetCDF convention, which OVITO, VMD and ASE read.

The convention fixes the names of the units: its ångström is our spacing, and its picosecond our
unit of time. Coordinates are unwrapped, and z is zero.
"""

import json
import os
import secrets
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from nrcrystal import __version__
from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.io.atomic import atomic, write_at
from nrcrystal.io.netcdf import Variable, encode, provenance
from nrcrystal.model.cell import Cell
from nrcrystal.units import NUMBER

_DEPTH = 1.0  # of the cell. Viewers divide by it, and with 1 their volumes are our areas
# The attributes that change as a file grows, and the bytes that the header keeps free for each.
_ROOM = {"status": 16, "message": 400, "noise_draws": 20}
_COUNT_AT = 4  # NetCDF-3 is a header, with the number of frames at this byte, then a record a frame

Frames = Iterable[tuple[float, ComplexArray]]  # each a time and positions


class Outcome(NamedTuple):
    """How a run ended."""

    status: str = "ok"
    message: str = ""  # when, where and why, unless all went well


class Past(NamedTuple):
    """What a state remembers of the run that led to it."""

    began_as: str = ""  # the kind of state that the first of all its runs started from
    draws: int = 0  # of noise so far. A run goes on counting from here, and so repeats none.


class Header(NamedTuple):
    parameters: object
    cell: Cell
    particles: int
    past: Past = Past()  # of the last frame


_WHOLE = Outcome()
_UNFINISHED = Outcome("interrupted", "the run was killed, or is still going")


class TrajectoryWriter:
    """A new file, which can be read after each frame. So a killed run loses nothing."""

    def __init__(self, path: Path, about: Header, **attributes: Any) -> None:
        self._record, variables = _layout(about.cell, about.particles)
        marks = {name: secrets.token_hex(room // 2).encode() for name, room in _ROOM.items()}
        amber = {"Conventions": "AMBER", "ConventionVersion": "1.0"}
        amber |= {"program": "nrcrystal", "programVersion": __version__}
        attributes |= {"began_as": about.past.began_as}
        attributes = amber | provenance("trajectory", about.parameters) | attributes | marks
        template = encode(variables, attributes, "frame")
        header = template[: template.rindex(self._record.tobytes())]
        self._places = {name: header.index(mark) for name, mark in marks.items()}
        self._end, self.frames = len(header), 0
        self._file = path.open("wb", buffering=0)
        write_at(self._file.fileno(), header, 0)
        self._set(**_UNFINISHED._asdict())

    def append(self, time: float, positions: ComplexArray, draws: int) -> None:
        """The header counts a frame only once all of it is there."""
        self._record["time"] = time
        self._record["coordinates"][0, :, 0] = positions.real
        self._record["coordinates"][0, :, 1] = positions.imag
        write_at(self._file.fileno(), self._record.tobytes(), self._end)
        self._end, self.frames = self._end + self._record.nbytes, self.frames + 1
        self._set(noise_draws=str(draws))
        write_at(self._file.fileno(), struct.pack(">i", self.frames), _COUNT_AT)

    def close(self, outcome: Outcome = _UNFINISHED) -> None:
        with self._file:
            os.ftruncate(self._file.fileno(), self._end)  # a full disk leaves part of a frame
            self._set(**outcome._asdict())

    def _set(self, **texts: str) -> None:
        for name, text in texts.items():
            padded = text.encode(errors="replace")[: _ROOM[name]].ljust(_ROOM[name], b"\0")
            write_at(self._file.fileno(), padded, self._places[name])


def write_trajectory(
    path: Path, about: Header, frames: Frames, outcome: Outcome = _WHOLE, **attributes: Any
) -> None:
    """Write a whole file of (time, positions), or none."""
    with atomic(path) as partial:
        writer = TrajectoryWriter(partial, about, **attributes)
        try:
            for time, positions in frames:
                writer.append(time, positions, about.past.draws)
        finally:
            writer.close(outcome)


def _layout(cell: Cell, particles: int) -> tuple[np.ndarray, dict[str, Variable]]:
    """The record of one frame, and the file's variables."""
    fields = [("time", ">f8", ()), ("coordinates", ">f4", (particles, 3))]
    record = np.zeros(1, [*fields, ("cell_lengths", ">f8", (3,)), ("cell_angles", ">f8", (3,))])
    record["cell_lengths"], record["cell_angles"] = (cell.lx, cell.ly, _DEPTH), 90
    variables = {
        "spatial": _letters(("spatial",), b"xyz", "axis"),
        "cell_spatial": _letters(("cell_spatial",), b"abc", "side"),
        "cell_angular": _letters(("cell_angular", "label"), b"alphabeta gamma", "angle"),
    }
    for name, dimensions, units, meaning in [
        ("time", (), "picosecond", "time"),
        ("coordinates", ("atom", "spatial"), "angstrom", "unwrapped position"),
        ("cell_lengths", ("cell_spatial",), "angstrom", "sides of the box"),
        ("cell_angles", ("cell_angular",), "degree", "angles of the box"),
    ]:
        values = record[name].astype(record[name].dtype.newbyteorder("="))
        variables[name] = Variable(("frame", *dimensions), values, units, meaning)
    return record, variables


def _letters(dimensions: tuple[str, ...], text: bytes, long_name: str) -> Variable:
    letters = np.frombuffer(text, "S1").reshape((3, -1)[: len(dimensions)])
    return Variable(dimensions, letters, NUMBER, long_name)


def positions_of(trajectory: netCDF4.Dataset) -> Iterator[ComplexArray]:
    """The frames of one of our own trajectories, one at a time."""
    for frame in range(len(trajectory["time"])):
        x, y, _ = trajectory["coordinates"][frame].T.astype(float)
        yield x + 1j * y


def cell_of(trajectory: netCDF4.Dataset) -> Cell:
    return Cell.of(trajectory["cell_lengths"][0, :2].tolist())


def times_of(variable: Any) -> FloatArray:
    """A variable's times as they were meant: 0.12, and not the 0.119999997 of single precision."""
    times = np.asarray(variable[:])
    return np.array([float(str(t) if times.itemsize < 8 else f"{t:.15g}") for t in times])


def past_of(trajectory: netCDF4.Dataset) -> Past:
    """Of the last frame of one of our own trajectories.

    A file that does not count its draws of noise gets a count far beyond any that it has used.
    """
    parameters = json.loads(trajectory.parameters)
    began_as = getattr(trajectory, "began_as", "") or parameters.get("initial", "pair").split()[0]
    if "noise_draws" in trajectory.ncattrs():
        return Past(began_as, int(trajectory.noise_draws))
    return Past(began_as, 2**60 if parameters.get("temperature") else 0)
