"""The file of an initial state, in double precision."""

import json
from pathlib import Path

from nrcrystal.arrays import ComplexArray
from nrcrystal.io.netcdf import Variable, open_netcdf, write_netcdf
from nrcrystal.io.trajectory_file import Past
from nrcrystal.model import Box
from nrcrystal.units import LENGTH


def write_crystal(path: Path, box: Box, positions: ComplexArray, **more: object) -> None:
    axes = {"x": positions.real, "y": positions.imag}
    variables = {
        k: Variable(("particle",), v, LENGTH, f"position along {k}") for k, v in axes.items()
    }
    write_netcdf(path, "lattice", box._asdict() | more, variables)


def read_crystal(path: Path) -> ComplexArray:
    with open_netcdf(path) as file:
        positions: ComplexArray = file["x"][:] + 1j * file["y"][:]
    return positions


def read_past(path: Path) -> Past:
    with open_netcdf(path) as file:
        return Past(*json.loads(file.parameters).get("past", ()))


def read_tilt(path: Path) -> float:
    with open_netcdf(path) as file:
        return float(json.loads(file.parameters).get("tilt", 0))
