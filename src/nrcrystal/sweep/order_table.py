"""The order of a sweep's runs, as a table."""

import pandas as pd
import xarray as xr

from nrcrystal.order.columns import AVERAGED, VERDICTS
from nrcrystal.simulation.columns import COORDINATES


def order_table(order: xr.Dataset) -> pd.DataFrame:
    """A row per run: its parameters, and all that is one number."""
    results = ["status", *VERDICTS, *(name + end for name in AVERAGED for end in ("", "_error"))]
    parameters = [name for name in COORDINATES if name not in ("label", "run")]
    table = order[results].to_dataframe().reset_index()
    return table[[*parameters, *results, "label", "run"]].astype({"n": "Int64", "drifting": bool})
