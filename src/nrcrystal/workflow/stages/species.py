"""The table of the species of all mixtures in a sweep."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.order.columns import OF_SPECIES, with_errors
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.datasets import write_table


def gather_species(runs: Sequence[Run], orders: Sequence[Path], output: Path) -> None:
    """A row for each species of each run. `orders` are the files of their order."""
    rows = []
    for run, path in zip(runs, orders, strict=True):
        with open_netcdf(path) as file:
            for index, name in enumerate(file["species"][:]):
                row = {"name": name, "status": file.status, "share": file["share"][index]}
                row |= {key: file[f"late_species_{key}"][index] for key in with_errors(OF_SPECIES)}
                rows.append(row | {"label": run.label, "run": run.name} | run.shown)
    write_table(output, "species", pd.DataFrame(rows))
