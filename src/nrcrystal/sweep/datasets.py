"""The NetCDF files and the tables that hold a row for each run of a sweep."""

import math
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nrcrystal.io.netcdf import Variable, write_netcdf
from nrcrystal.io.text_tables import write_csv
from nrcrystal.simulation.columns import run_coordinates
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.table_layouts import in_layout
from nrcrystal.sweep.axes import hidden_columns, with_hidden_columns
from nrcrystal.sweep.runs import Sweep
from nrcrystal.units import NUMBER
from nrcrystal.user_code.parameters import spelt


def write_table(path: Path, kind: str, table: pd.DataFrame) -> None:
    """Write a table of this `kind`, such as "glide", with its columns in their lasting order."""
    write_csv(path, with_hidden_columns(in_layout(table, kind)))


def _own_coordinates(own_parameters: Sequence[str], taken: Collection[str]) -> dict[str, Variable]:
    """Return the study's own parameters. One whose name is `taken` is called NAME_parameter."""
    coordinates = {}
    for name, values in hidden_columns(own_parameters, forces=[]).items():
        if any(isinstance(value, str) for value in values):
            stored: list[Any] = ["" if value is None else spelt(value) for value in values]
        else:
            stored = [math.nan if value is None else float(value) for value in values]
        key = f"{name}_parameter" if name in taken else name
        coordinates[key] = Variable(("run",), stored, NUMBER, f"{name}, of the study's own code")
    return coordinates


def write_by_run(
    path: Path,
    kind: str,
    sweep: Sweep,
    settings: Mapping[str, object],
    data: dict[str, Variable],
    own_parameters: Sequence[str] = (),
) -> None:
    """Write variables along `run` and `burgers`. Any `own_parameters` replace those of the runs."""
    own_parameters = own_parameters or [run.own_parameters for run in sweep.runs]
    forces = {f"{r.force} {r.n} {r.columns['radial']}": r for r in sweep.runs}
    parameters = {"forces": [run.parameters["modes"] for run in forces.values()], **settings}
    variables = run_coordinates(sweep.runs) | dict(data)
    variables["own_parameters"] = variables["own_parameters"]._replace(values=own_parameters)
    own = _own_coordinates(own_parameters, taken=variables)
    coordinates = " ".join([*COLUMNS, "label", *own])
    variables |= own
    if not any("burgers" in variable.dimensions for variable in data.values()):
        del variables["burgers"]
    write_netcdf(path, kind, parameters, variables, coordinates=coordinates)
