"""Trajectories in the AMBER NetCDF convention, which OVITO, VMD and ASE read.

The convention fixes the names of the units: its ångström is our spacing, and its picosecond our
unit of time. Coordinates are unwrapped, and z is zero. Each frame has a cell for other programs,
which `viewer_cell.py` explains. We read the true one from the attributes and from the variables of
a `Strain`. Files of format 1 lack those: their cell is periodic, at rest. From format 3 on, a run
with a mass has velocities too.
"""

import copy
import json
import os
import secrets
import struct
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import netCDF4
import numpy as np

from nrcrystal import __version__
from nrcrystal.arrays import FloatArray
from nrcrystal.io.atomic import atomic, write_at
from nrcrystal.io.netcdf import Variable, encode, provenance
from nrcrystal.io.particle_variables import (
    constant_variables,
    constants_in,
    stored_name,
    vectors_in,
)
from nrcrystal.io.precision import needs_double
from nrcrystal.io.viewer_cell import viewer_cell
from nrcrystal.model.cell import Boundary, Cell
from nrcrystal.model.flow import Strain
from nrcrystal.model.particles import ARRAYS, Particles
from nrcrystal.units import LENGTH, NUMBER

# The attributes that change as a file grows, and the bytes that the header keeps free for each.
_ROOM = {"status": 16, "message": 400, "noise_draws": 20}
_COUNT_AT = 4  # NetCDF-3 is a header, with the number of frames at this byte, then a record a frame

STRAIN_VARIABLES = {  # in the order of `Strain`
    "tilt": (LENGTH, "x of the top of the cell, never flipped"),
    "height": (LENGTH, "y of the top of the cell"),
    "shear_strain": (NUMBER, "integral of the rate of shear"),
    "stretch_strain": (NUMBER, "integral of the rate of stretch"),
}

Frames = Iterable[tuple[float, Particles, Strain]]  # each a time, vectors and a strain


class Outcome(NamedTuple):
    """How a run ended."""

    status: str = "ok"
    message: str = ""  # when, where and why, unless all went well
    doubts: tuple[str, ...] = ()  # what else the user should be told


class Past(NamedTuple):
    """What a state remembers of the run that led to it."""

    began_as: str = ""  # the kind of state that the first of all its runs started from
    draws: int = 0  # of noise so far. A run goes on counting from here, and so repeats none.
    boundary: Boundary | Literal[""] = ""  # of the last run, if there was one
    sized: bool = False  # whether its species had sizes, mobilities or masses of their own
    # The flow of the medium that its velocities include, if it has any.
    shear_rate: float = 0.0
    stretch_rate: float = 0.0


class Header(NamedTuple):
    parameters: Mapping[str, Any]
    cell: Cell
    particles: int
    past: Past = Past()  # of the last frame
    constants: Particles = Particles()  # the arrays that are stored once
    double: bool = False  # whether coordinates have double precision from the first frame on
    vectors: tuple[str, ...] = ("positions",)  # the names of the arrays that each frame has
    beyond_parameters: str = ""  # what else it takes to rebuild the run, such as a table's rows
    conditions: tuple[str, ...] = ()  # as `model/allowed.py` explains them

    @classmethod
    def of(cls, trajectory: netCDF4.Dataset, cell: Cell) -> "Header":
        """Read that of one of our own files, of any format."""
        return cls(
            parameters=json.loads(trajectory.parameters),
            cell=cell,
            particles=len(trajectory.dimensions["atom"]),
            past=past_of(trajectory),
            constants=constants_in(trajectory),
            double=trajectory["coordinates"].dtype.itemsize == 8,
            vectors=vectors_in(trajectory),
            beyond_parameters=getattr(trajectory, "beyond_parameters", ""),
            conditions=conditions_in(trajectory),
        )


_WHOLE = Outcome()
_UNFINISHED = Outcome("interrupted", "the run was killed, or is still going")


class TrajectoryWriter:
    """A new file, which can be read after each frame. So a killed run loses nothing.

    Whoever renames the file must set its new `path`.
    """

    def __init__(self, path: Path, about: Header, **attributes: Any) -> None:
        self.path = path
        self._attributes = attributes
        self._begin(path, about)

    def _begin(self, path: Path, about: Header) -> None:
        """Write the header of a file that has no frames yet."""
        self._about = about
        self._record, variables = _layout(about)
        marks = {name: secrets.token_hex(room // 2).encode() for name, room in _ROOM.items()}
        amber = {"Conventions": "AMBER", "ConventionVersion": "1.0"}
        amber |= {"program": "nrcrystal", "programVersion": __version__}
        attributes = dict(self._attributes)
        attributes |= {"began_as": about.past.began_as, "boundary": about.cell.boundary}
        attributes |= {"lx": np.float64(about.cell.lx)}
        if about.beyond_parameters:
            attributes["beyond_parameters"] = about.beyond_parameters
        if about.conditions:
            attributes["conditions"] = " ".join(about.conditions)
        if about.constants.species is not None:
            attributes["sized"] = np.int32(about.past.sized)
        of_constants, their_attributes = constant_variables(about.constants)
        variables |= of_constants
        attributes |= their_attributes
        attributes = amber | provenance("trajectory", about.parameters) | attributes | marks
        template = encode(variables, attributes, "frame")
        header = template[: template.rindex(self._record.tobytes())]
        self._places = {name: header.index(mark) for name, mark in marks.items()}
        self._end, self.frames = len(header), 0
        self._file = path.open("wb+", buffering=0)
        write_at(self._file.fileno(), header, 0)
        self._set(status=_UNFINISHED.status, message=_UNFINISHED.message)

    def append(self, time: float, particles: Particles, strain: Strain, draws: int) -> None:
        """The header counts a frame only once all of it is there."""
        positions = particles.positions
        if not self._about.double and needs_double(positions):
            self._change_to_double()
        self._record["time"] = time
        shown = viewer_cell(strain.of(self._about.cell), positions)
        for name, value in shown._asdict().items():
            self._record[name] = value
        for name, value in zip(STRAIN_VARIABLES, strain, strict=True):
            self._record[name] = value
        for name in self._about.vectors:
            self._record[stored_name(name)][0, :, 0] = particles[name].real
            self._record[stored_name(name)][0, :, 1] = particles[name].imag
        self._write_record(draws)

    def _write_record(self, draws: int) -> None:
        write_at(self._file.fileno(), self._record.tobytes(), self._end)
        self._end, self.frames = self._end + self._record.nbytes, self.frames + 1
        self._draws = draws
        self._set(noise_draws=str(draws))
        write_at(self._file.fileno(), struct.pack(">i", self.frames), _COUNT_AT)

    def _change_to_double(self) -> None:
        """Replace the file by a copy in double precision. If that fails, the old one stays."""
        single = copy.copy(self)
        try:
            with atomic(self.path) as partial:
                self._begin(partial, self._about._replace(double=True))
                for record in single._records():
                    self._record[:] = record
                    self._write_record(single._draws)
        except OSError:
            if self._file is not single._file:
                self._file.close()
            vars(self).update(vars(single))
            raise
        single._file.close()

    def _records(self) -> Iterator[np.ndarray]:
        """Read back the frames that have been written."""
        size = self._record.nbytes
        for start in range(self._end - self.frames * size, self._end, size):
            yield np.frombuffer(os.pread(self._file.fileno(), size, start), self._record.dtype)

    def close(self, outcome: Outcome = _UNFINISHED) -> None:
        with self._file:
            os.ftruncate(self._file.fileno(), self._end)  # a full disk leaves part of a frame
            self._set(status=outcome.status, message=outcome.message)

    def _set(self, **texts: str) -> None:
        for name, text in texts.items():
            padded = text.encode(errors="replace")[: _ROOM[name]].ljust(_ROOM[name], b"\0")
            write_at(self._file.fileno(), padded, self._places[name])


def write_trajectory(
    path: Path, about: Header, frames: Frames, outcome: Outcome = _WHOLE, **attributes: Any
) -> None:
    """Write a whole file, or none."""
    with atomic(path) as partial:
        writer = TrajectoryWriter(partial, about, **attributes)
        try:
            for frame in frames:
                writer.append(*frame, about.past.draws)
        finally:
            writer.close(outcome)


def _layout(about: Header) -> tuple[np.ndarray, dict[str, Variable]]:
    """The record of one frame, and the file's variables."""
    precision = ">f8" if about.double else ">f4"
    fields: list[Any] = [("time", ">f8", ())]
    fields += [(stored_name(name), precision, (about.particles, 3)) for name in about.vectors]
    fields += [(name, ">f8", (3,)) for name in ("cell_lengths", "cell_angles", "cell_origin")]
    record = np.zeros(1, fields + [(name, ">f8", ()) for name in STRAIN_VARIABLES])
    variables = {
        "spatial": _letters(("spatial",), b"xyz", "axis"),
        "cell_spatial": _letters(("cell_spatial",), b"abc", "side"),
        "cell_angular": _letters(("cell_angular", "label"), b"alphabeta gamma", "angle"),
    }
    for name, dimensions, units, meaning in [
        ("time", (), "picosecond", "time"),
        *map(_described, about.vectors),
        ("cell_lengths", ("cell_spatial",), "angstrom", "sides of the box"),
        ("cell_angles", ("cell_angular",), "degree", "angles of the box"),
        ("cell_origin", ("cell_spatial",), "angstrom", "corner of the box"),
        *((name, (), *meaning) for name, meaning in STRAIN_VARIABLES.items()),
    ]:
        values = record[name].astype(record[name].dtype.newbyteorder("="))
        variables[name] = Variable(("frame", *dimensions), values, units, meaning)
    return record, variables


def _described(vector: str) -> tuple[str, tuple[str, ...], str, str]:
    """Return the name, dimensions, units and meaning of the variable of a vector."""
    declared = ARRAYS[vector]
    units = declared.amber_units or declared.units
    return stored_name(vector), ("atom", "spatial"), units, declared.meaning


def conditions_in(trajectory: netCDF4.Dataset) -> tuple[str, ...]:
    """Name the conditions of one of our own trajectories. An earlier release noted none."""
    return tuple(getattr(trajectory, "conditions", "").split())


def _letters(dimensions: tuple[str, ...], text: bytes, long_name: str) -> Variable:
    letters = np.frombuffer(text, "S1").reshape((3, -1)[: len(dimensions)])
    return Variable(dimensions, letters, NUMBER, long_name)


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
    draws = getattr(trajectory, "noise_draws", 2**60 if parameters.get("temperature") else 0)
    sized = bool(getattr(trajectory, "sized", 0))
    past = Past(began_as, int(draws), getattr(trajectory, "boundary", "periodic"), sized)
    if not parameters.get("mass"):
        return past
    return past._replace(
        shear_rate=parameters["shear_rate"], stretch_rate=parameters["stretch_rate"]
    )
