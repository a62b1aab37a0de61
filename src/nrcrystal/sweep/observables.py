"""A study's own observables, as a table."""

import pandas as pd
import xarray as xr

from nrcrystal.simulation.columns import table_of


def observables_table(observables: xr.Dataset) -> pd.DataFrame:
    """Make a row per run. A series against time is there as its late mean, under its own name."""
    single = [str(name) for name, values in observables.items() if values.dims == ("run",)]
    of_series = {name: name.removeprefix("late_") for name in single if _is_late(observables, name)}
    return table_of(observables[single], "observables").rename(columns=of_series)


def _is_late(observables: xr.Dataset, name: str) -> bool:
    """A study may have a number of its own whose name begins with late_."""
    meaning = observables[name].attrs["long_name"]
    return name.startswith("late_") and meaning != name
