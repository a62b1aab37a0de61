"""Results along `run`, laid out on a grid of the parameters."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset

# Of two parameters that always change together, the earlier becomes the dimension.
_FIRST = ["n", "force", "alpha_deg", "direction_deg", "strength", "A_rep", "temperature", "initial"]
_LAST = ["own_parameters", "run"]
_MOST_VALUES = 200_000_000


def load_grid(path: str | Path, dims: Sequence[str] = ()) -> xr.Dataset:
    """Load the results of a sweep, with its parameters as dimensions.

    So `load_grid("results/glide.nc").speed.sel(n=4, alpha_deg=120)` has the speeds of both cores.

    - `path`: `glide.nc`, `prediction.nc`, `order.nc` or `theory.nc`.
    - `dims`: names of parameters that are to be dimensions. So are `n`, `alpha_deg`, and whatever
      else it takes to tell all runs apart. Other parameters become coordinates.

    Returns an `xarray.Dataset`. A place without a run is NaN or empty.
    """
    data = load_dataset(path)
    if "run" not in data.dims:
        raise InputError(f"{path} does not hold a row per run, as results/glide.nc does")
    table = pd.DataFrame({n: c.values for n, c in data.coords.items() if c.dims == ("run",)})
    dims = [dims] if isinstance(dims, str) else list(dims)
    if unknown := [name for name in dims if name not in table]:
        raise InputError(f"{unknown[0]} is no parameter; choose from {', '.join(table)}")
    axes = {n: pd.factorize(table[n], True, False) for n in _dimensions(table, dims)}
    shape = tuple(len(values) for _, values in axes.values())
    if math.prod(shape) * max(v.size for v in data.values()) / len(table) > _MOST_VALUES:
        raise InputError(
            f"a grid of {dict(zip(axes, shape, strict=True))} is too large; use load_dataset"
        )
    places = np.full(shape, -1)
    places[tuple(codes for codes, _ in axes.values())] = np.arange(len(table))
    rows = xr.DataArray(places, {name: values.to_numpy() for name, (_, values) in axes.items()})

    def spread(variable: xr.DataArray) -> Any:  # a Variable, generic only in newer xarray
        if "run" not in variable.dims:
            return variable.variable
        taken = variable.variable.isel(run=rows.variable)
        blank = "" if taken.dtype.kind in "OU" else np.nan
        return (
            taken if (places >= 0).all() else xr.DataArray(taken).where(rows >= 0, blank).variable
        )

    grid = xr.Dataset({name: spread(v) for name, v in data.items()}, rows.coords, data.attrs)
    for name, values in data.coords.items():
        if name not in axes:
            constant = name in table and table[name].nunique(dropna=False) == 1
            grid.coords[name] = values.variable[0] if constant else spread(values)
        grid[name].attrs = values.attrs
    return grid


def _dimensions(table: pd.DataFrame, wanted: list[str]) -> list[str]:
    chosen = list(dict.fromkeys([*wanted, *(["n"] if table.n.notna().any() else []), "alpha_deg"]))
    # A study's own parameters each have a coordinate, and come before the text that has them all.
    others = [name for name in table.columns if name not in (*_LAST, "label")]
    for name in [*_FIRST, *others, *_LAST]:
        if name in table and len(table.drop_duplicates([*chosen, name])) > len(
            table.drop_duplicates(chosen)
        ):
            chosen.append(name)
    return chosen
