"""The NetCDF files and the tables that hold a row for each run of a sweep."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from nrcrystal.io.netcdf import Variable, write_netcdf
from nrcrystal.io.text_tables import write_csv
from nrcrystal.simulation.columns import run_coordinates
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.table_layouts import in_layout
from nrcrystal.sweep.runs import Sweep


def write_table(path: Path, kind: str, table: pd.DataFrame) -> None:
    """Write a table of this `kind`, such as "glide", with its columns in their lasting order."""
    write_csv(path, in_layout(table, kind))


def write_by_run(
    path: Path, kind: str, sweep: Sweep, settings: Mapping[str, object], data: dict[str, Variable]
) -> None:
    """Write variables along `run` and `burgers`."""
    forces = {f"{r.force} {r.n} {r.columns['radial']}": r for r in sweep.runs}
    parameters = {"forces": [run.parameters["modes"] for run in forces.values()], **settings}
    coordinates = " ".join([*COLUMNS, "label"])
    variables = run_coordinates(sweep.runs) | dict(data)
    if not any("burgers" in variable.dimensions for variable in data.values()):
        del variables["burgers"]
    write_netcdf(path, kind, parameters, variables, coordinates=coordinates)
