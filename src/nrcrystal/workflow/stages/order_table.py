"""The order of all runs.

It goes by what their files hold, so it needs no list of the measures and imports none of them.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from nrcrystal.io.netcdf import Variable, open_netcdf
from nrcrystal.io.results import load_dataset
from nrcrystal.progress import with_progress
from nrcrystal.simulation.measured_columns import ORDER_COLUMNS
from nrcrystal.sweep.datasets import write_by_run, write_table
from nrcrystal.sweep.order_table import order_table
from nrcrystal.sweep.runs import Sweep
from nrcrystal.units import NUMBER

_UNLIKE_AXES = {
    "time",
    "species",
    "partner",
}  # these differ between runs, so nothing on them stacks
_SUMMARY = re.compile("^(late|final)_")  # in the file of a run, the plain name is the series'
_SAMPLING = re.compile(r"over \d+ of the \d+")


def gather_order(
    sweep: Sweep, runs: Sequence[Path], dataset: Path, table: Path, late_share: float
) -> None:
    """`runs` are their files, in the order of the sweep. What a run lacks is NaN."""
    statuses = []
    data: dict[str, Variable] = {}  # as the first run that has it describes each
    values: dict[str, dict[int, Any]] = defaultdict(dict)  # by name, and by the place of the run
    for place, path in enumerate(with_progress(runs, len(runs), "run")):
        with open_netcdf(path) as file:
            statuses.append(file.status)
            for key, stored in file.variables.items():
                if _UNLIKE_AXES.intersection(stored.dimensions):
                    continue
                name = _SUMMARY.sub("", key)
                if name not in data:
                    data[name] = _described(stored)
                if key not in file.dimensions:
                    values[name][place] = stored[...]
    for name, of_runs in values.items():
        blank = np.full(np.shape(data[name].values), np.nan)
        stacked = [of_runs.get(place, blank) for place in range(len(runs))]
        dimensions = ("run", *data[name].dimensions)
        data[name] = data[name]._replace(dimensions=dimensions, values=stacked)
    for name in ORDER_COLUMNS:  # such as the demixing, if no run has a mixture
        data.setdefault(name, Variable(("run",), [math.nan] * len(runs), NUMBER, name))
    data["status"] = Variable(("run",), statuses, NUMBER, "ok, or how the simulation broke down")
    write_by_run(dataset, "order", sweep, {"late_share": late_share}, data)
    write_table(table, "order", order_table(load_dataset(dataset)))


def _described(stored: Any) -> Variable:
    """Read a variable of one run, with a meaning that holds for all."""
    values = stored[...]
    dimensions = stored.dimensions[: np.ndim(values)]  # a text has one more, for its letters
    meaning = _SAMPLING.sub("over correlation_frames of the", stored.long_name)
    return Variable(dimensions, values, stored.units, meaning)
