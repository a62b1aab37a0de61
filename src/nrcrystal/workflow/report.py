"""The first page of Snakemake's report: the study's own results, in short."""

import html
import sys
from pathlib import Path
from typing import Any

from nrcrystal.simulation.table_layouts import LAYOUTS
from nrcrystal.sweep.axes import hidden_in
from nrcrystal.sweep.plots import PARAMETERS

OWN_KEYS = ("front_tables", "tables")  # which `workflow/report/workflow.rst` reads from the config
_MOST_ROWS = 60
_SHOWN = {
    "curves": ["burgers", "points", "amplitude", "r2", "second_harmonic"],
    "glide": ["burgers", "status", "speed", "speed_error", "late_speed"],
    "order": ["status", "state", "drifting", "defect_share", "defect_share_error", "psi6_global"],
    "observables": ["status"],
}


def front_page() -> dict[str, Any]:
    """The tables are only read for a report, since every job gets a copy of the config.

    Any file of rules may add a whole CSV file to `front_tables`, with its title and its widths.
    """
    reporting = any(argument.startswith("--report") for argument in sys.argv)
    tables = [_table(name) for name in _SHOWN if reporting and Path(f"results/{name}.csv").exists()]
    return {"front_tables": [], "tables": " ".join(" ".join(tables).split())}


def _table(name: str) -> str:
    """With the parameters that vary."""
    import pandas as pd

    table = pd.read_csv(f"results/{name}.csv")
    table = table[table.r2.notna()] if name == "curves" else table
    table = table[table.status != "no pair"] if name == "glide" else table
    if table.empty:
        return ""
    varied = [key for key in PARAMETERS if key in table and table[key].nunique(dropna=False) > 1]
    part = f", the first {_MOST_ROWS} of {len(table):,} rows" * (len(table) > _MOST_ROWS)
    shown = [*varied, *_SHOWN[name]]
    if name == "observables":
        shown += [key for key in table if key not in [*LAYOUTS[name], *hidden_in(table)]]
    rows = table[shown].head(_MOST_ROWS)
    body = rows.to_html(
        index=False, na_rep="", float_format="{:.4g}".format, border=0, justify="left"
    )
    return f"<h3>From {html.escape(name)}.csv{part}</h3>{body}"
