"""The speeds of the pair: from its tracks, and as a table."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.tracking.fits import fit_speed, from_time, late_window
from nrcrystal.io.netcdf import Variable
from nrcrystal.simulation.columns import table_of
from nrcrystal.units import NUMBER, SPEED, TIME

_OF_CORES = {
    "speed": "glide speed",
    "speed_error": "standard error of the glide speed",
    "late_speed": "glide speed late in the run",
    "late_speed_error": "standard error of the late glide speed",
    "climb_speed": "climb speed",
    "climb_speed_error": "standard error of the climb speed",
}
_OF_CRYSTAL = {"drift_x": "speed of the lattice along x", "drift_y": "speed of the lattice along y"}
_INTACT = ["intact_until", "intact_speed"]
RESULTS = [*_OF_CORES, *_OF_CRYSTAL, *_INTACT]


class Tracks(NamedTuple):
    """Of one run. A core is NaN in a frame that does not show it clearly."""

    status: str
    times: FloatArray  # (frames,)
    cores: ComplexArray  # (frames, 2), unwrapped
    crystal: ComplexArray  # (frames,), the mean displacement of the particles


def glide_variables(
    runs: Iterable[Tracks], start: float, late_share: float, blocks: int
) -> dict[str, Variable]:
    """Along `run` and `burgers`. A run that is not ok gets no speeds."""
    statuses, cores, crystal, until, intact = [], [], [], [], []
    for status, times, paths, drift in runs:
        seen = times[np.isfinite(paths).any(axis=1)]
        statuses.append(status)
        until.append(times[-1] if status == "ok" else seen[-1] if len(seen) else np.nan)
        kept = from_time(times, start) & (status != "undersampled")
        times, paths, drift = times[kept], paths[kept], drift[kept]
        speeds = np.array(
            [_core_speeds(times, path - drift, late_share, blocks) for path in paths.T]
        )
        whole = 1.0 if status == "ok" else np.nan
        intact.append(speeds[:, 0])
        cores.append(whole * speeds)
        crystal.append([whole * fit_speed(times, part).value for part in (drift.real, drift.imag)])
    data = {"status": Variable(("run",), statuses, NUMBER, "ok, or why there is no speed")}
    for meanings, arrays in (
        (_OF_CORES, np.transpose(cores, (2, 0, 1))),
        (_OF_CRYSTAL, np.transpose(crystal)),
    ):
        for (name, meaning), values in zip(meanings.items(), arrays, strict=True):
            data[name] = Variable(("run", "burgers")[: values.ndim], values, SPEED, meaning)
    return data | {
        "intact_until": Variable(
            ("run",), until, TIME, "time of the last frame with the pair whole"
        ),
        "intact_speed": Variable(("run", "burgers"), intact, SPEED, "glide speed until then"),
    }


def _core_speeds(
    times: FloatArray, path: ComplexArray, late_share: float, blocks: int
) -> list[float]:
    seen = np.isfinite(path)
    if not seen.any():
        return [np.nan] * len(_OF_CORES)
    late = seen & late_window(times, late_share)
    fits = (seen, path.real), (late, path.real), (seen, path.imag)
    return [number for used, x in fits for number in fit_speed(times[used], x[used], blocks)]


def glide_table(glide: xr.Dataset) -> pd.DataFrame:
    """The dataset of speeds, with a row per run and dislocation."""
    return table_of(glide, "glide")
