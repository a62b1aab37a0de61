"""The order of all runs."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nrcrystal.io.netcdf import Variable, open_netcdf
from nrcrystal.io.results import load_dataset
from nrcrystal.io.text_tables import write_csv
from nrcrystal.order.columns import (
    EARLY_COLUMNS,
    LATER_COLUMNS,
    own_name,
)
from nrcrystal.order.failure import OF_FAILURE
from nrcrystal.progress import with_progress
from nrcrystal.sweep.datasets import write_by_run
from nrcrystal.sweep.order_table import order_table
from nrcrystal.sweep.runs import Sweep
from nrcrystal.units import NUMBER

_AXES, _CURVES = ("r", "k", "burgers_deg"), ("g", "g6", "structure_factor", "glide_speed")
_COUNT = "correlation_frames"
# Each column, and its name in the file of a run.
_COLUMNS = {name: own_name(name) for name in [*EARLY_COLUMNS, *LATER_COLUMNS, *_CURVES]}
_COLUMNS |= {name: name for name in OF_FAILURE}  # for strength.csv; order.csv leaves them out


def gather_order(
    sweep: Sweep, runs: Sequence[Path], dataset: Path, table: Path, late_share: float
) -> None:
    """`runs` are their files, in the order of the sweep."""
    statuses, counts, values = [], [], dict[str, list[Any]]()
    for path in with_progress(runs, len(runs), "run"):
        with open_netcdf(path) as file:
            statuses.append(file.status)
            counts.append(file[_COUNT][...] if _COUNT in file.variables else math.nan)
            for name, own in _COLUMNS.items():
                values.setdefault(name, []).append(
                    file[own][...] if own in file.variables else math.nan
                )
    data = {"status": Variable(("run",), statuses, NUMBER, "ok, or how the simulation broke down")}
    data[_COUNT] = Variable(("run",), counts, NUMBER, "frames in g and g6")
    with open_netcdf(runs[0]) as file:
        for name in _AXES:
            data[name] = Variable((name,), file[name][:], file[name].units, file[name].long_name)
        for name, own in _COLUMNS.items():
            if own not in file.variables:  # such as the demixing of one kind of particle
                data[name] = Variable(("run",), values[name], NUMBER, name)
                continue
            axes = (axis for axis in file[own].dimensions if axis in _AXES)
            meaning = re.sub(r"over \d+ of the \d+", f"over {_COUNT} of the", file[own].long_name)
            data[name] = Variable(("run", *axes), values[name], file[own].units, meaning)
    write_by_run(dataset, "order", sweep, {"late_share": late_share}, data)
    write_csv(table, order_table(load_dataset(dataset)))
