"""Our NetCDF files, as xarray datasets."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nrcrystal.io.netcdf import LENGTH, Variable, open_netcdf


def load_dataset(path: str | Path) -> xr.Dataset:
    """Load any NetCDF file that nrcrystal wrote, unless it is truncated or from a later release."""
    with open_netcdf(Path(path)):
        return xr.load_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


def labelled(times: ArrayLike, positions: ArrayLike) -> xr.DataArray:
    """Positions (time, particle, axis)."""
    axes = {"time": np.asarray(times, float), "axis": ["x", "y"]}
    return xr.DataArray(
        positions, axes, ("time", "particle", "axis"), "positions", {"units": LENGTH}
    )


def open_positions(path: Path) -> xr.DataArray:
    """The positions of one of our trajectories, like `labelled`. Only what is used is read."""
    file = xr.open_dataset(
        path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
    )
    flat = file.coordinates.variable[:, :, :2]
    positions = xr.DataArray(flat, name="positions").rename(
        frame="time", atom="particle", spatial="axis"
    )
    positions.attrs = {"units": LENGTH}
    return positions.assign_coords(time=file.time.to_numpy().astype(float), axis=["x", "y"])


def as_dataset(variables: Mapping[str, Variable], coordinates: Collection[str] = ()) -> xr.Dataset:
    """What writing these variables and loading them would give."""
    described = {
        name: (v.dimensions, np.asarray(v.values), {"units": v.units, "long_name": v.long_name})
        for name, v in variables.items()
    }
    return xr.Dataset(described).set_coords(list(coordinates))
