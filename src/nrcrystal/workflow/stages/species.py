"""The table of the species of all mixtures in a sweep."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.table_layouts import LAYOUTS
from nrcrystal.sweep.datasets import write_table

_LATE_MEAN = "late_species_"  # in the file of a run, the names of the columns begin so


def gather_species(runs: Sequence[Run], orders: Sequence[Path], output: Path) -> None:
    """A row for each species of each run. `orders` are the files of their order."""
    rows = []
    for run, path in zip(runs, orders, strict=True):
        with open_netcdf(path) as file:
            keys = [key for key in file.variables if key.startswith(_LATE_MEAN)]
            for index, name in enumerate(file["species"][:]):
                row = {"name": name, "status": file.status, "share": file["share"][index]}
                row |= {key.removeprefix(_LATE_MEAN): file[key][index] for key in keys}
                rows.append(row | {"label": run.label, "run": run.name} | run.shown)
    table = pd.DataFrame(rows)
    refused = [name for name in LAYOUTS["species"] if name not in table]
    write_table(output, "species", table.reindex(columns=[*table, *refused]))
