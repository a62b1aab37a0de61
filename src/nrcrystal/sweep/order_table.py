"""The order of a sweep's runs, as a table."""

import pandas as pd
import xarray as xr

from nrcrystal.simulation.columns import table_of


def order_table(order: xr.Dataset) -> pd.DataFrame:
    """A row per run: its parameters, and all that is one number."""
    single = [name for name, values in order.items() if values.dims == ("run",)]
    single = [name for name in single if name != "correlation_frames"]  # it belongs to the curves
    return table_of(order[single], "order").astype({"drifting": bool})
