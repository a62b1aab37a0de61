"""A spectrum as a file of ours."""

from pathlib import Path

import numpy as np
import xarray as xr

from nrcrystal.io.netcdf import Variable, write_netcdf


def write_spectrum(path: Path, spectrum: xr.Dataset, parameters: object) -> None:
    """Write it so that `load_dataset` gives it back."""
    variables = {
        str(name): Variable(tuple(map(str, each.dims)), each.values, **each.attrs)
        for name, each in spectrum.variables.items()
    }
    attributes = {
        name: np.int32(value) if isinstance(value, int) else value
        for name, value in spectrum.attrs.items()
    }
    write_netcdf(path, "spectrum", parameters, variables, **attributes)
