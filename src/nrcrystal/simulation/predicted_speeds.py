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

from nrcrystal.arrays import ComplexArray, FloatArray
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
from nrcrystal.simulation.slow_laws import slow_laws
from nrcrystal.theory.response.error_estimates import (
    Speeds,
    narrow_speed_error,
    speed_error,
    stall_error,
    with_heat,
)
from nrcrystal.theory.response.field import Fit, Response, glider_speeds
from nrcrystal.theory.response.narrow import NarrowCore
from nrcrystal.theory.response.trust import attracts, drive_ratio, regime_of, share_of_melting
from nrcrystal.units import NUMBER, RATE, SPEED

_OF_CORES = {
    "predicted_speed": (SPEED, "glide speed, with no fit"),
    "predicted_late_speed": (SPEED, "the same, late in the run"),
    "predicted_speed_error": (SPEED, "estimate of how far a simulation may be from it"),
    "linear_speed": (SPEED, "g . f, which is of first order in the drive"),
    "predicted_diffusion": ("spacing^2/time unit", "half the slope of the variance of x"),
}
_OF_STALL = {
    "predicted_stall_stress": (RATE, "shear stress that stops the core"),
    "predicted_stall_stress_error": (RATE, "estimate of how far a simulation may be from it"),
}
RESULTS = [*_OF_CORES, "drive_ratio"]

# The fields of a run that a prediction knows. It refuses any other that is not at its default, so
# one that is added later cannot be overlooked.
_OF_THE_FORCE = {"force", "modes", "n", "radial", "alpha_deg", "strength", "direction_deg"}
_OF_THE_FORCE |= {"own_parameters"}  # those of a law, which is already made with them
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
    if run.cutoff is None:
        for doubt in slow_laws(run.interaction.within(run.cell)):
            warnings.warn(doubt, stacklevel=5)
    try:
        response = response_of(replace(run.recipe, law=run.repulsion_law), run.boundary)
        row = _stall(run, response) if run.initial == "pair" and (stall or run.is_sheared) else {}
        if run.is_sheared:
            return row | {"status": "stall stress only"}
        fits = _fits(run.frames, run.frame_interval, run.duration, start, late_share)
        if response.narrow_core:
            return _of_narrow_core(run, response, response.narrow_core, fits)
        return row | _speeds(run, response, fits)
    except InputError as error:
        log.warning("%s: %s", run.name, error)
        return {"status": "not converged"}


def _stall(run: Run, response: Response) -> dict[str, Any]:
    stalled = response.stall(run.drive)
    next_orders = response.stall.next_orders(run.drive, run.A_rep)
    added = np.zeros(2) if next_orders is None else next_orders
    stresses = stalled.stress.real + added
    error = stall_error(response, run.drive, run.A_rep, stalled, added)
    ratio = drive_ratio(run.drive, run.A_rep, response.held, float(np.abs(stalled.speed).max()))
    regime = _regime(run, ratio, is_stable=next_orders is not None)
    # The estimate knows nothing of heat, of growing waves, or of a barrier that holds a core fast.
    if run.temperature or regime in ("unstable", "narrow core"):
        error = math.nan
    return {
        "predicted_stall_stress": stresses,
        "predicted_stall_stress_error": [error] * 2,
        "drive_ratio": ratio,
        "regime": regime,
    }


def _regime(run: Run, ratio: float, is_stable: bool) -> str:
    if not is_stable:
        return "unstable"
    return "narrow core" if attracts(run.repulsion_law) else regime_of(ratio)


def _of_narrow_core(
    run: Run, response: Response, core: NarrowCore, fits: list[Fit]
) -> dict[str, Any]:
    _warn_of_narrow_core(run)
    glider = core.glider(run.drive, run.A_rep)
    is_stable = not glider.is_unstable(run.duration)
    if not is_stable:  # a strip may also buckle with no drive, so leave out all growth
        glider = glider.to_first_order()._replace(rates=np.maximum(glider.rates, 0))
    speed, late_speed = glider_speeds(glider, fits)
    error = math.nan  # heat helps a core over the barrier, which the prediction leaves out
    if is_stable and not run.temperature:
        error = narrow_speed_error(response, run.drive, run.A_rep, glider, fits)
    free = glider.push / glider.drag
    turned = core.glider(run.drive.shifted(90), run.A_rep)
    peak = math.hypot(free, turned.push / turned.drag)
    values = speed, late_speed, error, free, math.nan
    return {
        **{name: [value, math.nan] for name, value in zip(_OF_CORES, values, strict=True)},
        "drive_ratio": drive_ratio(run.drive, run.A_rep, response.held, peak),
        "regime": "narrow core" if is_stable else "unstable",
    }


def _warn_of_narrow_core(run: Run) -> None:
    warnings.warn(
        f"repulsion = {run.repulsion_law} makes a narrow core, which the lattice holds back. Its "
        "predicted speed is often over 20 % off: see predicted_speed_error",
        stacklevel=7,
    )


def _speeds(run: Run, response: Response, fits: list[Fit]) -> dict[str, Any]:
    whole = fits[0]
    mobility = response.at(run.A_rep, run.duration)
    next_orders = mobility.next_orders(run.drive)
    linear = np.array([mobility.linear(run.drive, fit) for fit in fits])
    added = np.zeros(linear.shape) if next_orders is None else mobility.slopes_of(next_orders, fits)
    speeds = mobility.speeds(run.drive, fits, next_orders)
    seen = np.isfinite(speeds).all(axis=1)  # a late part of one frame has no speed
    parts = Speeds(whole=speeds[seen], linear=linear.real[seen], next_orders=added[seen])
    error = speed_error(response, mobility, run.drive, whole, parts)
    peak = float(np.abs(linear[0]).max())
    if next_orders is None:  # then not even the sign is sure
        error = max(error, peak)
    if attracts(run.repulsion_law):
        _warn_of_narrow_core(run)

    diffusion = run.temperature * mobility.diffusion(whole)
    # The slope of a line through a random walk of duration t has the variance 12 D / 5 t.
    shortest = min(np.ptp(fit.times) for fit in fits if len(fit.times) > 1)
    scatter = math.sqrt(2.4 * diffusion.max() / shortest)
    heat = share_of_melting(run.temperature, run.A_rep * response.young)
    error = with_heat(error, peak, scatter, heat)
    if math.isnan(error):
        warnings.warn(
            f"at kT = {run.temperature:g} and A_rep = {run.A_rep:g} the crystal is near to "
            "melting, or past it. The prediction is for a cold one, and its error is not known",
            stacklevel=5,
        )

    cores = len(response.cores)
    errors = np.full(cores, error)
    of_cores: list[FloatArray] = [speeds[0], speeds[1], errors, linear[0].real, diffusion]
    absent = [math.nan] * (2 - cores)  # a strip or channel has no b = −1
    ratio = drive_ratio(run.drive, run.A_rep, response.held, peak)
    return {
        **{name: [*values, *absent] for name, values in zip(_OF_CORES, of_cores, strict=True)},
        "drive_ratio": ratio,
        "regime": _regime(run, ratio, is_stable=next_orders is not None),
    }


def prediction_table(prediction: xr.Dataset) -> pd.DataFrame:
    """A row per run and dislocation."""
    return table_of(prediction, "prediction")
