"""The arrays of `Particles` as variables of a trajectory's file, and back."""

import json
import re
from collections.abc import Iterator
from typing import Any

import netCDF4
import numpy as np

from nrcrystal.arrays import ComplexArray, TextArray
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.particles import ARRAYS, Particles


def stored_name(name: str) -> str:
    """Return the name that an array has in the file."""
    return ARRAYS[name].amber_name or name


def constant_variables(constants: Particles) -> tuple[dict[str, Variable], dict[str, str]]:
    """Return the variables of the arrays that are stored once, and the attributes that they need.

    Names are stored as numbers, and an attribute tells which is which.
    """
    variables = {}
    attributes = {}
    for name, array in constants.items():
        declared = ARRAYS[name]
        values: Any = array.astype(int) if declared.kind == "mask" else array
        if declared.kind == "names":
            numbers = _type_numbers(array)
            attributes[name] = json.dumps(numbers)
            values = [numbers[each] for each in array.tolist()]
        variables[stored_name(name)] = Variable(("atom",), values, declared.units, declared.meaning)
    return variables, attributes


def _type_numbers(names: TextArray) -> dict[str, int]:
    """Viewers know a type by a number. Names such as those from LAMMPS are their own numbers."""
    distinct = np.unique(names).tolist()
    if all(re.fullmatch("0|[1-9][0-9]?", name) for name in distinct):
        return {name: int(name) for name in distinct}
    return {name: number for number, name in enumerate(distinct, 1)}


def constants_in(trajectory: netCDF4.Dataset) -> Particles:
    """Read the arrays that are stored once."""
    arrays = {}
    for name, declared in ARRAYS.items():
        if declared.kind == "vector" or stored_name(name) not in trajectory.variables:
            continue
        values = np.asarray(trajectory[stored_name(name)][:])
        if declared.kind == "mask":
            values = values > 0
        if declared.kind == "names":
            numbers = json.loads(trajectory.getncattr(name))
            names = {number: each for each, number in numbers.items()}
            values = np.array([names[number] for number in values.tolist()])
        arrays[name] = values
    return Particles(**arrays)


def vectors_in(trajectory: netCDF4.Dataset) -> tuple[str, ...]:
    """Name the arrays that each frame has."""
    vectors = (name for name, declared in ARRAYS.items() if declared.kind == "vector")
    return tuple(name for name in vectors if stored_name(name) in trajectory.variables)


def _vectors(trajectory: netCDF4.Dataset, name: str, frame: int) -> ComplexArray:
    x, y, _ = trajectory[stored_name(name)][frame].T.astype(float)
    return np.asarray(x + 1j * y)


def particles_of(trajectory: netCDF4.Dataset) -> Iterator[Particles]:
    """Yield the vectors of each frame of one of our own trajectories."""
    names = vectors_in(trajectory)
    for frame in range(len(trajectory["time"])):
        yield Particles(**{name: _vectors(trajectory, name, frame) for name in names})


def positions_of(trajectory: netCDF4.Dataset) -> Iterator[ComplexArray]:
    """Yield just the positions of each frame."""
    for frame in range(len(trajectory["time"])):
        yield _vectors(trajectory, "positions", frame)
