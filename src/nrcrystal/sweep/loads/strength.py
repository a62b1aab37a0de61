"""The strength of notched crystals, beside Griffith's criterion and the mixed-mode one."""

import functools
import math
import warnings
from typing import Any

import pandas as pd

from nrcrystal.model import repulsion
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.loads.groups import grouped, labels, over_seeds, shared
from nrcrystal.theory.strength import face_load, griffith, mixed_mode_strength

_OF_DRIVE = "force", "n", "radial", "alpha_deg", "strength", "direction_deg"
_OF_PEAK = "peak_strain", "crack_tips", "crack_length"
_OF_FAILURE = "failure_stress_step", "failure_strain", "broken_bonds", "gaping_share"
# The strain from one frame to the next. A notch fails at about 0.03, so more would hide over a
# sixth of its strength.
_COARSEST_STEP = 0.005
_griffith = functools.lru_cache(maxsize=256)(griffith)


def strength_table(runs: list[Run], order: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each group of runs that differ in seed alone.

    `order` has a row for each run, with the measures of `order/failure.py` among its columns. Runs
    that broke down are left out of all means.
    """
    statuses = order.set_index("run").status
    results = order[order.status == "ok"].set_index("run").reindex(statuses.index)
    groups = grouped(runs)
    failures = [_mean_over_seeds(group, results.failure_stress) for group in groups]
    passive = {
        _without_drive(group[0]): stress
        for group, (stress, _, _) in zip(groups, failures, strict=True)
        if not any(mode.amplitude for mode in group[0].drive.modes)
    }
    # The greatest stress of a run is no peak if it is also its last.
    peaks = results.peak_stress.where(results.peak_strain < results.stretch_strain)

    rows: list[dict[str, Any]] = []
    for group, (failure, failure_error, _) in zip(groups, failures, strict=True):
        first = group[0]
        names = [run.name for run in group]
        own = results.loc[names]
        notch = int(first.initial.split()[1])
        peak, peak_error, _ = _mean_over_seeds(group, peaks)
        _, _, failed_seeds = _mean_over_seeds(group, results.failure_strain)
        row = shared(first) | {
            "notch": notch,
            "status": "; ".join(statuses[names].unique()),
            "seeds": sum(statuses[names] == "ok"),
            "peak_stress": peak,
            "peak_stress_error": peak_error,
        }
        row |= {name: float(own[name].mean()) for name in _OF_PEAK}
        row |= _theories(first, notch, passive.get(_without_drive(first), math.nan))
        row |= {"label": labels(group), "first_run": first.name}
        row |= {"failure_stress": failure, "failure_stress_error": failure_error}
        row |= {name: float(own[name].mean()) for name in _OF_FAILURE}
        row["failed_seeds"] = failed_seeds
        rows.append(row)
        if failed_seeds:
            _warn_if_too_low([run for run in group if statuses[run.name] == "ok"], failed_seeds)
    return pd.DataFrame(rows)


def _without_drive(run: Run) -> tuple[Any, ...]:
    """Return what a run has in common with its passive twin."""
    return tuple(shared(run, *_OF_DRIVE).values())


def _mean_over_seeds(group: list[Run], values: pd.Series) -> tuple[float, float, int]:
    """Return the mean of the runs' `values`, its standard error, and the seeds that have one."""
    mean, error, seeds = over_seeds(group, lambda own: values[[run.name for run in own]].mean())
    return float(mean), float(error), seeds


def _warn_if_too_low(group: list[Run], failed_seeds: int) -> None:
    """Say if the group's failure stress lies below its strength, for a reason that is known."""
    name = group[0].name
    seeds = len({run.seed for run in group})
    if failed_seeds < seeds and group[0].stretch_rate:
        warnings.warn(
            f"only {failed_seeds} of the {seeds} seeds of {name} have failed, so failure_stress is "
            "the mean of the weakest; raise the duration",
            stacklevel=3,
        )
    step = max(abs(run.stretch_rate) * run.frame_interval for run in group)
    if step > _COARSEST_STEP:
        warnings.warn(
            f"{name} is stretched by {step:.3g} between two frames, so failure_stress may lie far "
            "below its strength; lower frame_interval",
            stacklevel=3,
        )


def _theories(run: Run, notch: int, passive: float) -> dict[str, float]:
    """Return the criteria, which hold for one kind of particle.

    A mixture gets only the failure stress of its `passive` twin.
    """
    values = {
        "griffith_stress": math.nan,
        "softened_griffith_stress": math.nan,
        "passive_stress": passive,
        "face_shear": math.nan,
        "mixed_mode_stress": math.nan,
    }
    if run.is_mixture:
        return values
    held = repulsion(run.A_rep, run.repulsion_law).cut(run.cutoff)
    drive = run.drive.cut(run.cutoff)
    theory = _griffith(held, notch, run.box.lx)
    return values | {
        "griffith_stress": theory.stress,
        "softened_griffith_stress": theory.softened,
        "face_shear": face_load(drive).shear,
        "mixed_mode_stress": mixed_mode_strength(passive, held, drive),
    }
