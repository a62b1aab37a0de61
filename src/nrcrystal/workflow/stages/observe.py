"""One of a study's own observables, in one run."""

import contextlib
from pathlib import Path

import numpy as np
import xarray as xr

from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import Variable, open_netcdf, write_netcdf
from nrcrystal.order.observable import Observable
from nrcrystal.progress import log
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.trajectory import Trajectory
from nrcrystal.sweep.status import CHECKPOINTS
from nrcrystal.units import NUMBER
from nrcrystal.user_code.calls import Call

_NO_DIMENSIONS = {*COLUMNS, "run", "label", "status", "failures"}  # the table of runs has these


def observe(call: Call, trajectory: Path, output: Path) -> None:
    """If the function fails, the job does not: it stores the cause, and the other rows go on."""
    run = Trajectory.load(trajectory)
    observable = Observable(call.function.name, call.function.unit, call)
    failure = ""
    try:
        variables = _as_variables(observable.measure(run))
    except Exception as error:  # the function may return anything at all
        is_placed = isinstance(error, InputError)
        failure = str(error) if is_placed else f"{call.function.where}: {error}"
        log.warning("the observable %s has failed: %s", observable.name, failure)
        variables = {observable.name: Variable((), np.nan, observable.unit, observable.name)}
    _keep_frames(trajectory, output.parent.name, wanted=bool(failure))
    write_netcdf(
        output, "observable", dict(call.values), variables, status=run.status, failure=failure
    )


def _as_variables(array: xr.DataArray) -> dict[str, Variable]:
    """Each dimension gets coordinates, so that arrays of unlike lengths can lie side by side."""
    name = str(array.name)
    dimensions = tuple(map(str, array.dims))
    variables = {name: Variable(dimensions, array.values, array.units, array.long_name)}
    for dimension in dimensions:
        places = array[dimension].to_numpy()
        if dimension in _NO_DIMENSIONS or dimension == name or not dimension.isidentifier():
            raise TypeError(f"{name} has a dimension called {dimension}; give that another name")
        if dimension == "time" and ("time" not in array.coords or places.dtype.kind not in "fiu"):
            raise TypeError(
                f"{name} is against time, but has no times; give it them, as in "
                'xarray.DataArray(values, {"time": run.positions.time})'
            )
        places = places.astype(float if places.dtype.kind in "fiub" else str)
        if places.dtype == float and np.isnan(places).any():
            raise TypeError(f"{name} has NaN as a value of {dimension}")
        if len(set(places.tolist())) < len(places):
            raise TypeError(f"{name} has one value of {dimension} twice")
        unit = str(array[dimension].attrs.get("units", NUMBER))
        variables[dimension] = Variable((dimension,), places, unit, dimension)
    return variables


def _keep_frames(trajectory: Path, observed: str, wanted: bool) -> None:
    """Keep a second link to the frames until the observable is mended.

    It takes no room. If `keep_frames` deletes the first link, the simulation's job finds this one.
    """
    with open_netcdf(trajectory) as file:
        identity = getattr(file, "identity", "")
    kept = CHECKPOINTS / f"{trajectory.stem}.{identity}.{observed}.kept"
    with contextlib.suppress(OSError):
        kept.unlink(missing_ok=True)
        if wanted and identity:
            CHECKPOINTS.mkdir(exist_ok=True)
            kept.hardlink_to(trajectory)
