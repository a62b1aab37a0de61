"""The file of an initial state, in double precision."""

import json
from pathlib import Path

import numpy as np

from nrcrystal.arrays import ComplexArray, TextArray
from nrcrystal.io.netcdf import Variable, open_netcdf, write_netcdf
from nrcrystal.io.trajectory_file import Past
from nrcrystal.model import Box
from nrcrystal.units import LENGTH, NUMBER


def write_crystal(
    path: Path, box: Box, positions: ComplexArray, species: TextArray | None = None, **more: object
) -> None:
    axes = {"x": positions.real, "y": positions.imag}
    variables = {
        k: Variable(("particle",), v, LENGTH, f"position along {k}") for k, v in axes.items()
    }
    if species is not None:
        names, kinds = np.unique(species, return_inverse=True)
        variables["kind"] = Variable(("particle",), kinds, NUMBER, "place among the species")
        more["species"] = names.tolist()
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


def read_species(path: Path) -> TextArray | None:
    with open_netcdf(path) as file:
        names = json.loads(file.parameters).get("species")
        return None if names is None else np.array(names)[file["kind"][:]]
