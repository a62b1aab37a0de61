"""The stall stress: where the line of a core's speed against the shear stress crosses zero."""

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nrcrystal import theory
from nrcrystal.arrays import FloatArray
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.model.lattice import BURGERS, Burgers
from nrcrystal.progress import log
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.loads.groups import labels, over_seeds, shared

_COLUMNS = """burgers stall_stress stall_stress_error mobility predicted_stall_stress
predicted_stall_stress_error regime peach_koehler_stress rate passes seeds failed label first_run"""


def _passes(run: Run, late_share: float) -> float:
    """How often the cores pass each other in the late part: once for each spacing of tilt."""
    return abs(run.shear_rate) * run.box.ly * run.duration * late_share


def _steady(run: Run, order: Path, tracks: Path, late_share: float) -> FloatArray:
    """The mean stress and the two cores' speeds; NaN unless the pair has lasted.

    They swing as the cores pass each other, so they are taken over a whole number of passes.
    """
    passes = _passes(run, late_share)
    span = run.duration * late_share * (math.floor(passes + 1e-9) / passes or 1)
    window = np.linspace(run.duration - span, run.duration, 2001)
    with open_netcdf(tracks) as file:
        if file.status != "ok":
            return np.full(3, np.nan)
        times, paths = file["time"][:], file["x"][:].T - file["crystal_x"][:]
    with open_netcdf(order) as file:
        stress = np.interp(window, file["time"][:], file["shear_stress"][:]).mean()
    ends = [np.interp(window[[0, -1]], times[np.isfinite(x)], x[np.isfinite(x)]) for x in paths]
    return np.array([stress, *(np.diff(ends)[:, 0] / span)])


def stall_table(
    curves: list[list[Run]],
    orders: Mapping[str, Path],
    tracks: Mapping[str, Path],
    prediction: pd.DataFrame,
    late_share: float,
) -> pd.DataFrame:
    """A row for each curve and core. The files go by the names of their runs."""
    steady = {
        run.name: _steady(run, orders[run.name], tracks[run.name], late_share)
        for curve in curves
        for run in curve
    }
    predicted = prediction.set_index(["run", "burgers"]).filter(regex="stall|regime")

    def line(runs: list[Run]) -> FloatArray:
        """(2, cores): the stall stress, and the speed per unit of stress."""
        lasting = [run for run in runs if np.isfinite(steady[run.name]).all()]
        if len({run.shear_rate for run in lasting}) < 2:
            return np.full((2, 2), np.nan)
        stresses, *speeds = np.transpose([steady[run.name] for run in lasting])
        slopes, at_no_stress = np.polyfit(stresses, np.transpose(speeds), 1)
        return np.array([-at_no_stress / slopes, slopes])

    rows: list[dict[str, Any]] = []
    for curve in curves:
        (stall, mobility), (error, _), seeds = over_seeds(curve, line)
        first, passes = curve[0], min(_passes(run, late_share) for run in curve)
        if passes < 1:
            log.warning(
                "%s: its cores do not pass each other within the late part, so their pull on each "
                "other biases the stall stress; lengthen the duration", first.name,
            )  # fmt: skip
        common = shared(first, "shear_rate") | {"label": labels(curve), "first_run": first.name}
        common |= {
            "rate": max(abs(run.shear_rate) for run in curve),
            "passes": passes,
            "seeds": seeds,
        }
        common["failed"] = sum(np.isnan(steady[run.name]).any() for run in curve)
        for k, b in enumerate(BURGERS):
            own = {"burgers": b, "stall_stress": stall[k], "stall_stress_error": error[k]}
            own |= {"mobility": mobility[k], "peach_koehler_stress": _peach_koehler(first, b)}
            rows.append(common | own | predicted.loc[(first.name, b)].to_dict())
    return pd.DataFrame(rows)[[*shared(curves[0][0], "shear_rate"), *_COLUMNS.split()]]


def _peach_koehler(run: Run, burgers: Burgers) -> float:
    """The stress that would balance the paper's force on the core."""
    if run.is_mixture:
        return math.nan
    with contextlib.suppress(theory.DivergentSum):
        nu = theory.poisson_ratio(run.repulsion_law)
        return -burgers * theory.peach_koehler(run.drive, burgers, nu=nu).real
    return math.nan
