"""Sets of runs that make one curve against their load."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from nrcrystal.simulation.run import Run

# A slow load needs a longer run, so these may differ within a curve.
_FREE = ("seed", "duration", "frame_interval")


def grouped(runs: Iterable[Run], *along: str) -> list[list[Run]]:
    """The runs that differ in nothing but these parameters, their seeds and their lengths."""
    groups: dict[tuple[Any, ...], list[Run]] = {}
    for run in runs:
        groups.setdefault(tuple(shared(run, *along).values()), []).append(run)
    return list(groups.values())


def shared(run: Run, *along: str) -> dict[str, Any]:
    """The columns that such a group has in common."""
    return {name: value for name, value in run.shown.items() if name not in (*_FREE, *along)}


def labels(runs: Iterable[Run]) -> str:
    words = (word for run in runs for word in run.label.split("; "))
    return "; ".join(dict.fromkeys(filter(None, words)))


def over_seeds(runs: Sequence[Run], value: Callable[[list[Run]], Any]) -> tuple[Any, Any, int]:
    """The mean of what each seed's runs give, its standard error, and the seeds that gave any."""
    seeds = sorted({run.seed for run in runs})
    values = np.array([value([run for run in runs if run.seed == seed]) for seed in seeds], float)
    usable = values[np.isfinite(values.reshape(len(seeds), -1)).any(axis=1)]
    unknown = np.full(values.shape[1:], np.nan)
    mean = usable.mean(axis=0) if len(usable) else unknown
    error = usable.std(axis=0, ddof=1) / np.sqrt(len(usable)) if len(usable) > 1 else unknown
    return mean, error, len(usable)


def stall_curves(runs: Iterable[Run]) -> list[list[Run]]:
    """The periodic pairs that are sheared at two rates or more.

    If each rate comes with its opposite, each such couple is a curve of its own.
    """
    pairs = (r for r in runs if r.initial == "pair" and r.boundary == "periodic")
    curves = []
    for group in grouped((r for r in pairs if r.shear_rate and not r.stretch_rate), "shear_rate"):
        rates = {run.shear_rate for run in group}
        if rates == {-rate for rate in rates}:
            sizes = sorted(rate for rate in rates if rate > 0)
            curves += [[run for run in group if abs(run.shear_rate) == size] for size in sizes]
        elif len(rates) > 1:
            curves.append(group)
    return curves


def flow_curves(runs: Iterable[Run]) -> list[list[Run]]:
    """The samples, other than pairs, that are sheared at three rates or more."""
    others = (run for run in runs if run.initial != "pair" and run.is_sheared)
    groups = grouped(others, "shear_rate", "applied_stress")
    return [group for group in groups if len({run.shear_rate for run in group} - {0}) > 2]


def notched(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.initial_kind == "notch" and not run.is_sheared]
