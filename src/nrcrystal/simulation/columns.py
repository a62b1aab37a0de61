"""The parameters of runs, as the coordinates of their results and the columns of their tables."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from nrcrystal.io.netcdf import Variable
from nrcrystal.model.lattice import BURGERS
from nrcrystal.simulation.parameters import ADDED, COLUMNS
from nrcrystal.simulation.run import Run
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


def table_of(
    dataset: "xr.Dataset", results: Sequence[str], last: Sequence[str] = ()
) -> "pd.DataFrame":
    """A row per run, and per core if the dataset has those. Columns keep their places for good.

    So they are the parameters, the `results`, the label and the name, any that are to come `last`,
    and then the parameters that were added later. What an older file lacks is at its default.
    """
    table = dataset.to_dataframe(dim_order=[d for d in ("run", "burgers") if d in dataset.dims])
    first = [name for name in COLUMNS if name not in [*last, *ADDED]]
    names = [*first, *results, "label", "run", *last, *ADDED]
    table = table.reset_index()
    return table.assign(**{n: _default(n) for n in names if n not in table})[names].astype(
        {"n": "Int64"}
    )


def _default(name: str) -> Any:
    default = COLUMNS[name].default if name in COLUMNS else None
    if default is None:
        return math.nan
    return default if isinstance(default, int | float) else str(default)
