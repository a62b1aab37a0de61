"""Trajectories in the AMBER NetCDF convention, which OVITO, VMD and ASE read.

The convention fixes the names of the units: its ångström is our spacing, and its picosecond our
unit of time. Coordinates are unwrapped, and z is zero.
"""

import struct
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np

from nrcrystal import __version__
from nrcrystal.arrays import ComplexArray
from nrcrystal.io.atomic import atomic
from nrcrystal.io.netcdf import NUMBER, Variable, encode, provenance
from nrcrystal.model import Box

_DEPTH = 1.0  # of the cell. Viewers divide by it, and with 1 their volumes are our areas
_ROOM = {"status": 16, "message": 400}  # bytes, so that the header keeps its length


class Outcome(NamedTuple):
    """How a run ended."""

    status: str = "ok"
    message: str = ""  # when, where and why, unless all went well


def write_trajectory(
    path: Path,
    parameters: object,
    box: Box,
    particles: int,
    frames: Iterable[tuple[float, ComplexArray]],
    outcome: Callable[[], Outcome] = Outcome,
    **attributes: Any,
) -> None:
    """Stream (time, positions) to a file. `outcome` is asked after the last frame."""
    per_frame = {
        "time": ((), ">f4", "picosecond", "time"),
        "coordinates": (("atom", "spatial"), ">f4", "angstrom", "unwrapped position"),
        "cell_lengths": (("cell_spatial",), ">f8", "angstrom", "sides of the box"),
        "cell_angles": (("cell_angular",), ">f8", "degree", "angles of the box"),
    }
    shapes = [(), (particles, 3), (3,), (3,)]
    record = np.zeros(
        1,
        [
            (name, row[1], shape)
            for (name, row), shape in zip(per_frame.items(), shapes, strict=True)
        ],
    )
    record["cell_lengths"], record["cell_angles"] = (*box, _DEPTH), 90
    variables = {
        "spatial": _letters(("spatial",), b"xyz", "axis"),
        "cell_spatial": _letters(("cell_spatial",), b"abc", "side"),
        "cell_angular": _letters(("cell_angular", "label"), b"alphabeta gamma", "angle"),
    } | {
        name: Variable(("frame", *dimensions), record[name].astype(kind[1:]), units, long_name)
        for name, (dimensions, kind, units, long_name) in per_frame.items()
    }
    amber = {"Conventions": "AMBER", "ConventionVersion": "1.0"}
    amber |= {"program": "nrcrystal", "programVersion": __version__}
    attributes, blank = amber | provenance("trajectory", parameters) | attributes, record.tobytes()

    def header(ending: Outcome) -> bytes:
        texts = {
            k: v.encode()[: _ROOM[k]].ljust(_ROOM[k], b"\0") for k, v in ending._asdict().items()
        }
        template = encode(variables, attributes | texts, "frame")
        return template[: template.rindex(blank)]

    # NetCDF-3 is a header, with the number of frames at byte 4, then one plain record a frame.
    with atomic(path) as partial, partial.open("wb") as file:
        file.write(header(Outcome()))
        count = 0
        for time, positions in frames:
            record["time"], count = time, count + 1
            record["coordinates"][0, :, 0] = positions.real
            record["coordinates"][0, :, 1] = positions.imag
            file.write(record.tobytes())
        file.seek(0)
        file.write(header(outcome()))
        file.seek(4)
        file.write(struct.pack(">i", count))


def _letters(dimensions: tuple[str, ...], text: bytes, long_name: str) -> Variable:
    letters = np.frombuffer(text, "S1").reshape((3, -1)[: len(dimensions)])
    return Variable(dimensions, letters, NUMBER, long_name)


def positions_of(trajectory: netCDF4.Dataset) -> Iterator[ComplexArray]:
    """The frames of one of our own trajectories, one at a time."""
    for frame in range(len(trajectory["time"])):
        x, y, _ = trajectory["coordinates"][frame].T.astype(float)
        yield x + 1j * y
