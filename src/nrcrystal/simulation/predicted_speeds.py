"""The predicted speeds of runs, from linear response and its next orders."""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.tracking.fits import from_time, late_window
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import DislocationLayout
from nrcrystal.initial.recipe import Recipe
from nrcrystal.initial.relax import relaxed
from nrcrystal.io.netcdf import Variable
from nrcrystal.model import Mode
from nrcrystal.model.cell import Boundary, Cell
from nrcrystal.progress import log, with_progress
from nrcrystal.simulation.columns import table_of
from nrcrystal.simulation.run import Run
from nrcrystal.theory.response.field import Fit, Response
from nrcrystal.theory.response.narrow import NarrowCore
from nrcrystal.theory.response.trust import (
    attracts,
    judge,
    stall_bound,
    warm_bound,
)
from nrcrystal.units import NUMBER, RATE, SPEED

_OF_CORES = {
    "predicted_speed": (SPEED, "glide speed, with no fit"),
    "predicted_late_speed": (SPEED, "the same, late in the run"),
    "predicted_speed_error": (SPEED, "how far a simulation may be from it"),
    "linear_speed": (SPEED, "g . f, which is of first order in the drive"),
    "predicted_diffusion": ("spacing^2/time unit", "half the slope of the variance of x"),
}
_OF_STALL = {
    "predicted_stall_stress": (RATE, "shear stress that stops the core"),
    "predicted_stall_stress_error": (RATE, "how far a simulation may be from it"),
}
RESULTS = [*_OF_CORES, "drive_ratio"]

# The fields of a run that a prediction knows. It refuses any other that is not at its default, so
# one that is added later cannot be overlooked.
_OF_THE_FORCE = {"force", "modes", "n", "radial", "alpha_deg", "strength", "direction_deg"}
_OF_THE_CRYSTAL = {"initial", "box", "particles", "repulsion", "A_rep", "cutoff", "temperature"}
_OF_THE_FIT = {"duration", "frame_interval"}
_OF_THE_SOLVER = {"method", "accuracy", "time_step", "seed"}
_WITHOUT_EFFECT = {"label", "source", "spacing", "overlaps", "typed_as", "named_by_types"}
_ALWAYS_KNOWN = _OF_THE_FORCE | _OF_THE_CRYSTAL | _OF_THE_FIT | _OF_THE_SOLVER | _WITHOUT_EFFECT
_KNOWN_FOR_STATE = {
    "pair": _ALWAYS_KNOWN | {"shear_rate", "applied_stress"},
    "dislocation": _ALWAYS_KNOWN | {"boundary"},
}

ResponseOf = Callable[[Recipe, Boundary], Response]


def responses(positions_of: Callable[[Recipe], ComplexArray]) -> ResponseOf:
    """Keeps the last response that it has worked out. `positions_of` gives those of a pair."""

    @functools.lru_cache(maxsize=1)
    def response_of(recipe: Recipe, boundary: Boundary) -> Response:
        cell = Cell.of(recipe.box, boundary)
        if recipe.kind == "pair":
            return Response(positions_of(recipe), cell, recipe.law)
        return Response(relaxed(DislocationLayout(recipe.box), cell, recipe.law), cell, recipe.law)

    return response_of


def prediction_variables(
    runs: Sequence[Run],
    response_of: ResponseOf,
    start: float,
    late_share: float,
    stall: bool = False,
) -> dict[str, Variable]:
    """Along `run` and `burgers`, for the frames that `start` and `late_share` choose.

    The stall stress takes longer. It is worked out for a sheared pair, or for any pair if asked.
    """

    def shared(index: int) -> tuple[Any, ...]:
        run = runs[index]
        return run.box, run.boundary, str(run.repulsion_law), run.A_rep, run.duration

    order = sorted(range(len(runs)), key=shared)
    found = {
        index: _predict(runs[index], response_of, start, late_share, stall)
        for index in with_progress(order, len(runs), "run")
    }
    rows = [found[index] for index in range(len(runs))]

    def column(name: str, blank: object, units: str, meaning: str) -> Variable:
        values = np.array([row.get(name, blank) for row in rows])
        return Variable(("run", "burgers")[: values.ndim], values, units, meaning)

    return {
        "status": column("status", "ok", NUMBER, "ok, or why there is no prediction"),
        **{
            name: column(name, [np.nan] * 2, *meaning)
            for name, meaning in (_OF_CORES | _OF_STALL).items()
        },
        "drive_ratio": column("drive_ratio", np.nan, NUMBER, "how far the drive is from weak"),
        "regime": column(
            "regime", "unknown", NUMBER, "weak, moderate, strong, unstable or narrow core"
        ),
    }


@functools.lru_cache(maxsize=64)
def _fits(frames: int, interval: float, end: float, start: float, late_share: float) -> list[Fit]:
    times = np.minimum(np.arange(frames) * interval, end)
    times = times[from_time(times, start)]
    return [Fit.through(times), Fit.through(times[late_window(times, late_share)])]


def refusal(run: Run) -> str:
    """Say why the run has no prediction at all, as a status. It is empty if there is one."""
    if run.initial not in _KNOWN_FOR_STATE:
        return "no pair"
    if run.is_mixture:
        return "not for a mixture"
    for field in fields(run):
        is_known = field.name in _KNOWN_FOR_STATE[run.initial]
        if not is_known and getattr(run, field.name) != field.default:
            return f"not with {field.name}"
    law = run.repulsion_law
    if not run.A_rep * steepness(Mode(1, law), np.ones(1))[0] or (
        run.boundary == "strip" and not attracts(law)
    ):
        return "no crystal"
    return ""


def _predict(
    run: Run, response_of: ResponseOf, start: float, late_share: float, stall: bool
) -> dict[str, Any]:
    if status := refusal(run):
        return {"status": status}
    try:
        response = response_of(replace(run.recipe, law=run.repulsion_law), run.boundary)
        row = _stall(run, response) if run.initial == "pair" and (stall or run.is_sheared) else {}
        if run.is_sheared:
            return row | {"status": "stall stress only"}
        if response.narrow_core:
            return _of_narrow_core(run, response, response.narrow_core)
        return row | _speeds(run, response, start, late_share)
    except InputError as error:
        log.warning("%s: %s", run.name, error)
        return {"status": "not converged"}


def _stall(run: Run, response: Response) -> dict[str, Any]:
    stalled = response.stall(run.drive)
    ratio, bound, regime = stall_bound(
        run.drive, run.A_rep, response.held, stalled, response.stall.mobility
    )
    return {
        "predicted_stall_stress": stalled.stress.real,
        "predicted_stall_stress_error": [math.nan if run.temperature else bound] * 2,
        "drive_ratio": ratio,
        "regime": regime,
    }


def _of_narrow_core(run: Run, response: Response, core: NarrowCore) -> dict[str, Any]:
    free = core.free_speed(run.drive)
    ratio, _, _ = judge(run.drive, run.A_rep, response.held, abs(free))
    warnings.warn(
        f"repulsion = {run.repulsion_law} makes a narrow core, which the lattice holds back. Its "
        "predicted speed is only an estimate, and has no bound on its error",
        stacklevel=6,
    )
    speed = core.speed(free.real, run.A_rep)
    values = speed, speed, math.nan, free.real, math.nan
    row = {name: [value, math.nan] for name, value in zip(_OF_CORES, values, strict=True)}
    return row | {"drive_ratio": ratio, "regime": "narrow core"}


def _speeds(run: Run, response: Response, start: float, late_share: float) -> dict[str, Any]:
    whole, late = _fits(run.frames, run.frame_interval, run.duration, start, late_share)
    mobility = response.at(run.A_rep, run.duration)
    next_orders = mobility.next_orders(run.drive)
    speed, late_speed = mobility.speeds(run.drive, [whole, late], next_orders)
    linear = mobility.linear(run.drive, whole)
    peak = float(np.abs(linear).max())
    ratio, bound, regime = judge(run.drive, run.A_rep, response.held, peak)
    diffusion = run.temperature * mobility.diffusion(whole)
    # The slope of a line through a random walk of duration t has the variance 12 D / 5 t.
    scatter = math.sqrt(2.4 * diffusion.max() / (run.duration - start))
    bound = warm_bound(bound, peak, scatter, run.temperature, run.A_rep * response.young)
    if math.isnan(bound):
        warnings.warn(
            f"at kT = {run.temperature:g} and A_rep = {run.A_rep:g} the crystal is near to "
            "melting, or past it. The prediction is for a cold one, and has no bound on its error",
            stacklevel=5,
        )
    of_cores = speed, late_speed, [bound] * len(speed), linear.real, diffusion
    absent = [math.nan] * (2 - len(speed))  # a strip or channel has no b = −1
    return {
        **{name: [*values, *absent] for name, values in zip(_OF_CORES, of_cores, strict=True)},
        "drive_ratio": ratio,
        "regime": "unstable" if next_orders is None else regime,
    }


def prediction_table(prediction: xr.Dataset) -> pd.DataFrame:
    """A row per run and dislocation."""
    return table_of(prediction, ["burgers", "status", *RESULTS, "regime"], list(_OF_STALL))
