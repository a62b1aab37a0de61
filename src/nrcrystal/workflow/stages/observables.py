"""A study's own observables in all its runs, as a table and as a dataset."""

from collections.abc import Collection, Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from nrcrystal.io.netcdf import Variable
from nrcrystal.io.results import load_dataset
from nrcrystal.order.observable import late_mean
from nrcrystal.progress import counted, log, with_progress
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.sweep.datasets import write_by_run, write_table
from nrcrystal.sweep.observables import observables_table
from nrcrystal.sweep.runs import Observation, Sweep
from nrcrystal.units import NUMBER

_MOST_VALUES = 100_000_000  # of one observable in all runs, which then takes 800 MB


def gather_observables(
    sweep: Sweep,
    observations: Sequence[Observation],
    files: Sequence[Path],
    dataset: Path,
    table: Path,
    late_share: float,
) -> None:
    """`files` has the result of each call of each of the `observations`, in that order."""
    names = [call.function.name for call in observations[0].calls]
    results = [load_dataset(path) for path in with_progress(files, len(files), "file")]
    rows = [results[start : start + len(names)] for start in range(0, len(results), len(names))]
    statuses = [row[0].attrs["status"] for row in rows]
    failures = [_failures(names, row) for row in rows]
    data = {
        "status": Variable(("run",), statuses, NUMBER, "ok, or how the simulation broke down"),
        "failures": Variable(("run",), failures, NUMBER, "the observables that failed, and why"),
    }
    reserved = {*COLUMNS, *names}  # no dimension may be called so
    for name in names:
        reserved |= {f"late_{name}", f"late_{name}_error"}
    for index, name in enumerate(names):
        arrays = [None if row[index].attrs["failure"] else row[index][name] for row in rows]
        data |= _of_all_runs(name, arrays, late_share, data, reserved)
    by_name = {run.name: run for run in sweep.runs}
    runs = [by_name[each.run] for each in observations]
    write_by_run(
        dataset,
        "observables",
        Sweep(tuple(runs)),
        {"late_share": late_share},
        data,
        own_parameters=[each.own_parameters for each in observations],
    )
    write_table(table, "observables", observables_table(load_dataset(dataset)))
    if any(failures):
        rows_affected = counted(sum(map(bool, failures)), "row")
        log.warning("an observable has failed in %s of %s; see `failures`", rows_affected, table)


def _failures(names: list[str], row: list[xr.Dataset]) -> str:
    causes = (result.attrs["failure"] for result in row)
    return " | ".join(
        f"{name}: {cause}" for name, cause in zip(names, causes, strict=True) if cause
    )


def _of_all_runs(
    name: str,
    arrays: list[xr.DataArray | None],
    late_share: float,
    taken: dict[str, Variable],
    reserved: Collection[str],
) -> dict[str, Variable]:
    """Lay one observable's arrays along `run`. A run in which it has failed has None."""
    good = [array for array in arrays if array is not None]
    if not good:
        return {name: Variable(("run",), [np.nan] * len(arrays), NUMBER, name)}
    # An observable may give NaN in place of its array, for a run that it does not apply to.
    dimensions = max((array.dims for array in good), key=len)
    unit = good[0].attrs["units"]
    odd = [a for a in good if set(a.dims) != set(dimensions) and not a.isnull().all()]
    if odd:
        log.warning(
            "%s has the dimensions %s in some runs and %s in others. The latter are left out of "
            "the table, and are only in results/observables/", name, dimensions, odd[0].dims,
        )  # fmt: skip
    usable = [_laid_along(dimensions, array) for array in arrays]
    variables = _side_by_side(name, usable, unit, taken, reserved)
    if dimensions == ("time",):
        means, errors = np.transpose([_late(array, late_share) for array in usable])
        variables[f"late_{name}"] = Variable(("run",), means, unit, f"{name}, late in the run")
        variables[f"late_{name}_error"] = Variable(
            ("run",), errors, unit, f"standard error of {name}"
        )
    return variables


def _laid_along(dimensions: Sequence[Hashable], array: xr.DataArray | None) -> xr.DataArray | None:
    if array is None or set(array.dims) != set(dimensions):
        return None
    return array.transpose(*dimensions)


def _late(series: xr.DataArray | None, late_share: float) -> tuple[float, float]:
    """NaN at its end, as a difference or a running mean leaves there, is no part of a series."""
    if series is None or series.isnull().all():
        return np.nan, np.nan
    series = series.sortby("time")
    series = series[: np.flatnonzero(series.notnull())[-1] + 1]
    return late_mean(series.time.to_numpy(), series.to_numpy(), late_share)


def _side_by_side(
    name: str,
    arrays: list[xr.DataArray | None],
    unit: str,
    taken: dict[str, Variable],
    reserved: Collection[str],
) -> dict[str, Variable]:
    """The coordinates are all that any run has, and a run has NaN at those that it lacks.

    A dimension that another observable has with other coordinates is called NAME_DIMENSION.
    So is one whose name is `reserved`.
    """
    good = [array for array in arrays if array is not None]
    places = {}
    for dimension in good[0].dims:
        joined = pd.Index(np.concatenate([array[dimension] for array in good])).unique()
        places[str(dimension)] = joined.sort_values() if joined.dtype == float else joined
    shape = [len(arrays), *map(len, places.values())]
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        log.warning("%s is too large for one file, and is only in results/observables/", name)
        return {}
    values = np.full(shape, np.nan)
    for row, array in enumerate(arrays):
        if array is not None:
            values[row] = array.reindex(places)
    variables: dict[str, Variable] = {}
    for dimension, index in places.items():
        coordinates = np.array(index.tolist())
        key = dimension
        while key in reserved or key in variables or _has_others(taken, key, coordinates):
            key = f"{name}_{key}"
        variables[key] = Variable((key,), coordinates, good[0][dimension].attrs["units"], dimension)
    return variables | {name: Variable(("run", *variables), values, unit, name)}


def _has_others(taken: dict[str, Variable], key: str, coordinates: np.ndarray) -> bool:
    """Whether this name already stands for other coordinates."""
    return key in taken and not np.array_equal(taken[key].values, coordinates)
