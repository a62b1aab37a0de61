"""A study's own figure."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.simulation.speeds import RESULTS, glide_table
from nrcrystal.sweep.axes import hidden_in, with_hidden_columns
from nrcrystal.sweep.observables import observables_table
from nrcrystal.sweep.order_table import order_table
from nrcrystal.user_code.calls import Call


def draw(call: Call, order: Path, glide: Path, observables: Path | None = None) -> Figure:
    figure = call(results_table(order, glide, observables))
    if not isinstance(figure, Figure):
        raise call.error(
            f"returns {type(figure).__name__}; it must return a matplotlib Figure, such as "
            "`ax.figure`"
        )
    return figure


def results_table(order: Path, glide: Path, observables: Path | None) -> pd.DataFrame:
    """Join all that is one number for a run. The speeds are those of the core with b = +1."""
    table = order_table(load_dataset(order))
    if observables is not None:
        own = observables_table(load_dataset(observables))
        measures = table[["run", *(name for name in table if name not in own)]]
        table = own.merge(measures, on="run")
    # A name such as `power` means the user's own parameter here, and not our measure.
    table = table.drop(columns=[name for name in hidden_in(table) if name in table])
    speeds = glide_table(load_dataset(glide)).query("burgers == 1")
    return with_hidden_columns(table.merge(speeds[["run", *RESULTS]], on="run"))
