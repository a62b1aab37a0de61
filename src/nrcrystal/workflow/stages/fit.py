"""Stage 4: the speeds of all runs."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.results import load_dataset
from nrcrystal.progress import log, with_progress
from nrcrystal.simulation.speeds import Tracks, glide_table, glide_variables
from nrcrystal.sweep.datasets import write_by_run, write_table
from nrcrystal.sweep.runs import Sweep


def fit_sweep(sweep: Sweep, tracks: Sequence[Path], dataset: Path, table: Path, **fit: Any) -> None:
    """`tracks` are in the order of the sweep. `fit` is that section of the config."""
    write_by_run(dataset, "glide", sweep, {"fit": fit}, glide_variables(_read(tracks), **fit))
    write_table(table, "glide", glide_table(load_dataset(dataset)))


def _read(paths: Sequence[Path]) -> Iterator[Tracks]:
    for path in with_progress(paths, len(paths), "run"):
        with open_netcdf(path) as file:
            if file.status not in ("ok", "no pair"):
                log.info("%s: %s", path.stem, file.status)
            cores, crystal = (file[f"{of}x"][:] + 1j * file[f"{of}y"][:] for of in ("", "crystal_"))
            yield Tracks(file.status, file["time"][:], cores, crystal)
