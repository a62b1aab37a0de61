"""Stage 4: the speeds of all runs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.fits import fit_speed
from nrcrystal.io.netcdf import NUMBER, SPEED, Variable, open_netcdf
from nrcrystal.io.results import glide_table, load_dataset
from nrcrystal.io.tables import write_csv
from nrcrystal.progress import Progress, log
from nrcrystal.study.run import Sweep
from nrcrystal.study.tables import write_by_run

_OF_CORES = {
    "speed": "glide speed",
    "speed_error": "standard error of the glide speed",
    "late_speed": "glide speed late in the run",
    "late_speed_error": "standard error of the late glide speed",
    "climb_speed": "climb speed",
    "climb_speed_error": "standard error of the climb speed",
}
_OF_CRYSTAL = {"drift_x": "speed of the lattice along x", "drift_y": "speed of the lattice along y"}


def fit_sweep(
    sweep: Sweep,
    tracks: Sequence[Path],
    dataset: Path,
    table: Path,
    *,
    start: float,
    late_share: float,
    blocks: int,
) -> None:
    """`tracks` are in the order of the sweep. A run that is not ok gets no speeds."""
    cores = np.full((len(_OF_CORES), len(tracks), 2), np.nan)
    crystal = np.full((len(_OF_CRYSTAL), len(tracks)), np.nan)
    statuses, progress = [], Progress()
    for index, path in enumerate(tracks):
        progress.update(index / len(tracks), f"run {index} of {len(tracks)}")
        with open_netcdf(path) as file:
            statuses.append(file.status)
            if file.status != "ok":
                log.warning("%s: %s", path.stem, file.status)
                continue
            kept = file["time"][:] >= start * (1 - 1e-6)
            series = (file[name][:][kept] for name in ("time", "x", "y", "crystal_x", "crystal_y"))
            times, x, y, drift_x, drift_y = series
        crystal[:, index] = fit_speed(times, drift_x).value, fit_speed(times, drift_y).value
        for core in range(2):
            glide, climb = x[:, core] - drift_x, y[:, core] - drift_y
            cores[:, index, core] = _core_speeds(times, glide, climb, late_share, blocks)
    data = {"status": Variable(("run",), statuses, NUMBER, "ok, or why there is no speed")}
    for meanings, arrays in (_OF_CORES, cores), (_OF_CRYSTAL, crystal):
        for (name, meaning), values in zip(meanings.items(), arrays, strict=True):
            data[name] = Variable(("run", "burgers")[: values.ndim], values, SPEED, meaning)
    settings = {"fit": {"start": start, "late_share": late_share, "blocks": blocks}}
    write_by_run(dataset, "glide", sweep, settings, data)
    write_csv(table, glide_table(load_dataset(dataset)))


def _core_speeds(
    times: FloatArray, glide: FloatArray, climb: FloatArray, late_share: float, blocks: int
) -> list[float]:
    late = times >= times[-1] - late_share * np.ptp(times) * (1 + 1e-6)
    fits = (times, glide), (times[late], glide[late]), (times, climb)
    return [number for t, x in fits for number in fit_speed(t, x, blocks)]
