"""The order of a sweep's runs, as a table."""

import pandas as pd
import xarray as xr

from nrcrystal.order.columns import EARLY_COLUMNS, LATER_COLUMNS
from nrcrystal.simulation.columns import table_of


def order_table(order: xr.Dataset) -> pd.DataFrame:
    """A row per run: its parameters, and all that is one number."""
    results = ["status", *EARLY_COLUMNS]
    known = [name for name in results + LATER_COLUMNS if name in order]
    return table_of(order[known], results, LATER_COLUMNS).astype({"drifting": bool})
