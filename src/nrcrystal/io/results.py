"""Our NetCDF files, as xarray datasets."""

from pathlib import Path

import pandas as pd
import xarray as xr

from nrcrystal.io.netcdf import open_netcdf


def load_dataset(path: str | Path) -> xr.Dataset:
    """Load any NetCDF file that nrcrystal wrote, unless it is truncated or from a later release."""
    with open_netcdf(Path(path)):
        return xr.load_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)


def glide_table(glide: xr.Dataset) -> pd.DataFrame:
    """The dataset of speeds with a row per run and dislocation: parameters first, names last."""
    table = glide.to_dataframe(dim_order=["run", "burgers"]).reset_index()
    parameters = [name for name in glide.coords if name not in ("run", "burgers", "label")]
    return table[[*parameters, "burgers", *glide.data_vars, "label", "run"]].astype({"n": "Int64"})
