"""The predicted speeds of runs, from linear response and its next orders."""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.tracking.fits import from_time, late_window
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.errors import InputError
from nrcrystal.initial.recipe import Recipe
from nrcrystal.io.netcdf import Variable
from nrcrystal.model import Mode
from nrcrystal.progress import log, with_progress
from nrcrystal.simulation.columns import table_of
from nrcrystal.simulation.run import Run
from nrcrystal.theory.response.field import Fit, Response
from nrcrystal.theory.response.trust import judge, warm_bound
from nrcrystal.units import NUMBER, SPEED

_OF_CORES = {
    "predicted_speed": (SPEED, "glide speed, with no fit"),
    "predicted_late_speed": (SPEED, "the same, late in the run"),
    "predicted_speed_error": (SPEED, "how far a simulation may be from it"),
    "linear_speed": (SPEED, "g . f, which is of first order in the drive"),
    "predicted_diffusion": ("spacing^2/time unit", "half the slope of the variance of x"),
}
RESULTS = [*_OF_CORES, "drive_ratio"]

ResponseOf = Callable[[Recipe], Response]


def responses(positions_of: Callable[[Recipe], ComplexArray]) -> ResponseOf:
    """Keeps the last response that it has worked out."""
    return functools.lru_cache(maxsize=1)(lambda r: Response(positions_of(r), r.box, r.law))


def prediction_variables(
    runs: Sequence[Run], response_of: ResponseOf, start: float, late_share: float
) -> dict[str, Variable]:
    """Along `run` and `burgers`, for the frames that `start` and `late_share` choose."""

    def shared(index: int) -> tuple[Any, ...]:
        run = runs[index]
        return run.box, str(run.repulsion_law), run.A_rep, run.duration

    order = sorted(range(len(runs)), key=shared)
    found = {
        index: _predict(runs[index], response_of, start, late_share)
        for index in with_progress(order, len(runs), "run")
    }
    rows = [found[index] for index in range(len(runs))]

    def column(name: str, blank: object, units: str, meaning: str) -> Variable:
        values = np.array([row.get(name, blank) for row in rows])
        return Variable(("run", "burgers")[: values.ndim], values, units, meaning)

    return {
        "status": column("status", "ok", NUMBER, "ok, or why there is no prediction"),
        **{name: column(name, [np.nan] * 2, *meaning) for name, meaning in _OF_CORES.items()},
        "drive_ratio": column("drive_ratio", np.nan, NUMBER, "how far the drive is from weak"),
        "regime": column("regime", "unknown", NUMBER, "weak, moderate, strong or unstable"),
    }


@functools.lru_cache(maxsize=64)
def _fits(frames: int, interval: float, end: float, start: float, late_share: float) -> list[Fit]:
    times = np.minimum(np.arange(frames) * interval, end)
    times = times[from_time(times, start)]
    return [Fit.through(times), Fit.through(times[late_window(times, late_share)])]


def unforeseen(run: Run) -> str:
    """The first of its conditions that the response knows nothing of, if it has any."""
    names = ("boundary", "shear_rate", "stretch_rate", "applied_stress", "pinned")
    return next((name for name in names if getattr(run, name) != getattr(Run, name)), "")


def _predict(run: Run, response_of: ResponseOf, start: float, late_share: float) -> dict[str, Any]:
    if run.initial != "pair":
        return {"status": "no pair"}
    if refused := unforeseen(run):
        return {"status": f"not with {refused}"}
    if not run.A_rep * steepness(Mode(1, run.repulsion_law), np.ones(1))[0]:
        return {"status": "no crystal"}
    whole, late = _fits(run.frames, run.frame_interval, run.duration, start, late_share)
    response = response_of(run.recipe)
    try:
        mobility = response.at(run.A_rep, run.duration)
    except InputError as error:
        log.warning("%s: %s", run.name, error)
        return {"status": "not converged"}
    next_orders = mobility.next_orders(run.drive)
    speed, late_speed = mobility.speeds(run.drive, [whole, late], next_orders)
    linear = mobility.linear(run.drive, whole)
    peak = float(np.abs(linear).max())
    ratio, bound, regime = judge(run.drive, run.A_rep, response.held, peak)
    diffusion = run.temperature * mobility.diffusion(whole)
    # The slope of a line through a random walk of duration t has the variance 12 D / 5 t.
    scatter = math.sqrt(2.4 * diffusion.max() / (run.duration - start))
    bound = warm_bound(bound, peak, scatter, run.temperature, run.A_rep * response.wake.young)
    if math.isnan(bound):
        warnings.warn(
            f"at kT = {run.temperature:g} and A_rep = {run.A_rep:g} the crystal is near to "
            "melting, or past it. The prediction is for a cold one, and has no bound on its error",
            stacklevel=5,
        )
    return {
        "predicted_speed": speed,
        "predicted_late_speed": late_speed,
        "predicted_speed_error": [bound] * 2,
        "linear_speed": linear.real,
        "predicted_diffusion": diffusion,
        "drive_ratio": ratio,
        "regime": "unstable" if next_orders is None else regime,
    }


def prediction_table(prediction: xr.Dataset) -> pd.DataFrame:
    """A row per run and dislocation."""
    return table_of(prediction, ["burgers", "status", *RESULTS, "regime"])
