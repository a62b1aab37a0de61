"""Our NetCDF files, as xarray datasets."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.io.atomic import user_path
from nrcrystal.io.netcdf import Variable, is_plain, netcdf_dataset, open_netcdf
from nrcrystal.io.particle_variables import stored_name
from nrcrystal.io.same_file import SameFile
from nrcrystal.model.particles import ARRAYS

_DIMENSIONS = ("time", "particle", "axis")


def load_dataset(path: str | Path) -> xr.Dataset:
    """Load any NetCDF file that nrcrystal has written.

    - `path`: the file. One that is truncated, or from a later release, is an `InputError`.

    Returns an `xarray.Dataset`, in memory.
    """
    with open_netcdf(path := user_path(path)), _opened(path) as dataset:
        return dataset.load()


def _opened(path: Path) -> xr.Dataset:
    """Given a name, xarray can open the file again in another process. So that is preferred."""
    source: Any = path.absolute()
    if not is_plain(path):
        source = xr.backends.NetCDF4DataStore(netcdf_dataset(path))  # type: ignore[no-untyped-call]
    engine = "netcdf4" if is_plain(path) else "store"
    return xr.open_dataset(
        source, engine=engine, decode_times=False, decode_timedelta=False, cache=False
    )


def labelled(times: ArrayLike, vectors: ArrayLike, name: str) -> xr.DataArray:
    """Return the vectors (time, particle, axis) of the array with this name, such as positions."""
    axes = {"time": np.asarray(times, float), "axis": ["x", "y"]}
    return xr.DataArray(vectors, axes, _DIMENSIONS, name, {"units": ARRAYS[name].units})


def as_complex(vectors: FloatArray) -> ComplexArray:
    """Return x + iy, for the values of such an array, whose last axis holds x and y."""
    return np.asarray(vectors[..., 0] + 1j * vectors[..., 1], complex)


def open_vectors(path: Path, names: Iterable[str]) -> dict[str, xr.DataArray]:
    """Return these vectors of one of our trajectories, like `labelled`. Only what is used is read.

    They never come from a later file of the same name.
    """
    store = xr.backends.NetCDF4DataStore(SameFile(path), mode="r")  # type: ignore[no-untyped-call]
    file = xr.open_dataset(
        store, engine="store", decode_times=False, decode_timedelta=False, cache=False
    )
    times = file.time.to_numpy().astype(float)
    opened = {}
    for name in names:
        flat = file[stored_name(name)].variable[:, :, :2]
        vectors = xr.DataArray(flat, name=name).rename(
            frame="time", atom="particle", spatial="axis"
        )
        vectors.attrs = {"units": ARRAYS[name].units}
        opened[name] = vectors.assign_coords(time=times, axis=["x", "y"])
    return opened


def as_dataset(variables: Mapping[str, Variable], coordinates: Collection[str] = ()) -> xr.Dataset:
    """What writing these variables and loading them would give."""
    described = {
        name: (v.dimensions, np.asarray(v.values), {"units": v.units, "long_name": v.long_name})
        for name, v in variables.items()
    }
    return xr.Dataset(described).set_coords(list(coordinates))
