"""The parameters of runs, as the coordinates of their results and the columns of their tables."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nrcrystal.io.netcdf import Variable
from nrcrystal.model.lattice import BURGERS
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.table_layouts import LAYOUTS, in_layout
from nrcrystal.units import LENGTH, NUMBER

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def run_coordinates(runs: Sequence[Run]) -> dict[str, Variable]:
    """Along `run` and `burgers`. A parameter that a run lacks is NaN or empty."""
    variables = {
        "run": Variable(("run",), [r.name for r in runs], NUMBER, "name of the run's files")
    }
    for name, parameter in COLUMNS.items():
        values = [math.nan if run.shown[name] is None else run.shown[name] for run in runs]
        variables[name] = Variable(("run",), values, parameter.units, parameter.title)
    return variables | {
        "label": Variable(("run",), [run.label for run in runs], NUMBER, "label"),
        "burgers": Variable(("burgers",), BURGERS, LENGTH, "Burgers vector along x"),
    }


def dataset_of(runs: Sequence[Run], data: Mapping[str, Variable]) -> "xr.Dataset":
    from nrcrystal.io.results import as_dataset  # xarray is slow to import

    return as_dataset(run_coordinates(runs) | dict(data), ["run", "burgers", "label", *COLUMNS])


def table_of(dataset: "xr.Dataset", kind: str) -> "pd.DataFrame":
    """Make a table of this `kind`, with a row per run, and per core if the dataset has those.

    A column that a file of an earlier release lacks is at its default.
    """
    # A study's own parameters are in the text `own_parameters` too, from which tables take them.
    known = {"run", "burgers", "label", *COLUMNS}
    dataset = dataset.drop_vars([name for name in dataset.coords if name not in known])
    table = dataset.to_dataframe(dim_order=[d for d in ("run", "burgers") if d in dataset.dims])
    table = table.reset_index()
    missing = {name: _default(name) for name in [*LAYOUTS[kind], *COLUMNS] if name not in table}
    return in_layout(table.assign(**missing), kind).astype({"n": "Int64"})


def _default(name: str) -> Any:
    default = COLUMNS[name].default if name in COLUMNS else None
    if default is None:
        return math.nan
    return default if isinstance(default, int | float) else str(default)
