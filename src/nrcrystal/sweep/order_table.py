"""The order of a sweep's runs, as a table."""

import pandas as pd
import xarray as xr

from nrcrystal.order.columns import AVERAGED, VERDICTS
from nrcrystal.simulation.columns import table_of


def order_table(order: xr.Dataset) -> pd.DataFrame:
    """A row per run: its parameters, and all that is one number."""
    results = ["status", *VERDICTS, *(name + end for name in AVERAGED for end in ("", "_error"))]
    return table_of(order[results], results).astype({"drifting": bool})
