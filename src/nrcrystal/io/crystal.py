"""The file of an initial state, in double precision."""

import json
from pathlib import Path

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.io.netcdf import Variable, open_netcdf, write_netcdf
from nrcrystal.io.trajectory_file import Past
from nrcrystal.model import Box
from nrcrystal.model.particles import ARRAYS, Particles
from nrcrystal.units import NUMBER

# The first formats have given these names to variables. Any other array goes by its own name.
_RELEASED = {"positions_x": "x", "positions_y": "y", "species": "kind"}
_ALONG = ("particle",)


def _stored(name: str) -> str:
    return _RELEASED.get(name, name)


def write_crystal(
    path: Path, box: Box, particles: Particles | ComplexArray, **more: object
) -> None:
    """Write the particles, or bare positions. `more` goes among the file's parameters."""
    variables = {}
    for name, array in Particles.of(particles).items():
        declared = ARRAYS[name]
        if declared.kind == "vector":
            for axis, values in ("x", array.real), ("y", array.imag):
                meaning = f"{declared.meaning} along {axis}"
                variable = Variable(_ALONG, values, declared.units, meaning)
                variables[_stored(f"{name}_{axis}")] = variable
        elif declared.kind == "names":
            names, places = np.unique(array, return_inverse=True)
            variables[_stored(name)] = Variable(_ALONG, places, NUMBER, f"place among the {name}")
            more[name] = names.tolist()
        else:
            variables[name] = Variable(_ALONG, 1.0 * array, declared.units, declared.meaning)
    write_netcdf(path, "lattice", box._asdict() | more, variables)


def read_particles(path: Path) -> Particles:
    """Read all the arrays that the file has."""
    arrays = {}
    with open_netcdf(path) as file:
        for name, declared in ARRAYS.items():
            if _stored(f"{name}_x") in file.variables:
                arrays[name] = file[_stored(f"{name}_x")][:] + 1j * file[_stored(f"{name}_y")][:]
            elif _stored(name) in file.variables:
                values = file[_stored(name)][:]
                if declared.kind == "names":
                    values = np.array(json.loads(file.parameters)[name])[values]
                arrays[name] = values > 0 if declared.kind == "mask" else values
    return Particles(**arrays)


def read_crystal(path: Path) -> ComplexArray:
    """Read just the positions."""
    return read_particles(path).positions


def read_past(path: Path) -> Past:
    with open_netcdf(path) as file:
        return Past(*json.loads(file.parameters).get("past", ()))


def read_tilt(path: Path) -> float:
    with open_netcdf(path) as file:
        return float(json.loads(file.parameters).get("tilt", 0))
