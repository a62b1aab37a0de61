"""What is on disk for each run."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import open_netcdf

RESULTS = Path("results")
CHECKPOINTS = RESULTS / "checkpoints"
_OF_RUNS = ["trajectories", "thinned", "tracks", "order", "snapshots", "movies", "checkpoints"]
_OF_RUNS += ["cracks", "spectra"]
_LOGS = ["simulate", "defects", "order", "thin", "snapshots", "movies", "cracks", "spectra"]
_RUN = re.compile(r"\.?([A-Za-z][\w.-]*?_alpha[\w.-]+?_[0-9a-f]{10})\..*")


def files_by_run() -> dict[str, list[Path]]:
    """Results, checkpoints and logs. Files with other names than ours are not listed."""
    found = defaultdict(list)
    folders = [RESULTS / name for name in _OF_RUNS] + [Path("logs", name) for name in _LOGS]
    folders += [*RESULTS.glob("observables/*"), *Path("logs").glob("observe/*")]
    for folder in folders:
        for path in folder.iterdir() if folder.is_dir() else ():
            if match := _RUN.fullmatch(path.name):
                found[match[1]].append(path)
    return found


def size(paths: Iterable[Path]) -> int:
    """In bytes. A file with two links counts once, and one that has just gone not at all."""
    sizes = {}
    for path in paths:
        with contextlib.suppress(OSError):
            stat = path.stat()
            sizes[stat.st_ino] = stat.st_size
    return sum(sizes.values())


def _is_a_measure(path: Path) -> bool:
    """Tell whether this is a whole file of cracks or of an observable, which needs an ended run."""
    in_folder = path.parent == RESULTS / "cracks" or path.parent.parent == RESULTS / "observables"
    return in_folder and not path.name.startswith(".")


def status_of(name: str, files: list[Path]) -> str:
    """One of the statuses of `glide.csv`, or how far a run without one has come."""
    try:
        if (tracks := RESULTS / f"tracks/{name}.nc") in files:
            with open_netcdf(tracks) as file:
                return str(file.status)
        # With `keep_frames` the trajectory is deleted, but these measures have its status.
        for folder in "trajectories", "order", "spectra":
            path = RESULTS / folder / f"{name}.nc"
            if path in files:
                with open_netcdf(path) as file:
                    return "simulated" if file.status == "ok" else str(file.status)
    except InputError:
        return "damaged"
    if any(_is_a_measure(path) for path in files):
        return "simulated"
    return "unfinished" if files else "not started"
