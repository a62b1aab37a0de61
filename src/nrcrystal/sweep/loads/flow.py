"""Flow curves: the steady shear stress against the rate, and what is left of it at no rate."""

from typing import Any

import numpy as np
import pandas as pd

from nrcrystal.arrays import FloatArray
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.loads.groups import labels, over_seeds, shared

_ALONG = "shear_rate", "applied_stress"
_OF_CURVE = "yield_stress", "stress_at_rest", "least_stress", "free_flow_rate"


def flow_table(curves: list[list[Run]], order: pd.DataFrame) -> pd.DataFrame:
    """A row for each curve and rate. What holds for a whole curve stands in each of its rows."""
    results = order.set_index("run")
    results = results.where(results.status == "ok")

    def mean(runs: list[Run], name: str) -> float:
        return float(results[name][[run.name for run in runs]].astype(float).mean())

    def of_curve(runs: list[Run]) -> FloatArray:
        rates = np.array(sorted({run.shear_rate for run in runs} - {0}))
        stresses = np.array(
            [mean([r for r in runs if r.shear_rate == rate], "shear_stress") for rate in rates]
        )
        free = [run for run in runs if run.applied_stress == 0]
        return np.append(_at_no_rate(rates, stresses), mean(free, "flow_rate"))

    rows: list[dict[str, Any]] = []
    for curve in curves:
        values, errors, _ = over_seeds(curve, of_curve)
        whole: dict[str, Any] = {}
        for name, value, error in zip(_OF_CURVE, values, errors, strict=True):
            whole |= {name: value, f"{name}_error": error}
        for rate in sorted({run.shear_rate for run in curve} - {0}):
            runs = [run for run in curve if run.shear_rate == rate]
            stress, error, seeds = over_seeds(runs, lambda own: mean(own, "shear_stress"))
            point = {"shear_rate": rate, "shear_stress": stress, "shear_stress_error": error}
            point |= {"defect_share": mean(runs, "defect_share"), "seeds": seeds}
            point["strain"] = abs(rate) * min(run.duration for run in runs)
            names = {"label": labels(curve), "first_run": curve[0].name}
            rows.append(shared(curve[0], *_ALONG) | point | whole | names)
    return pd.DataFrame(rows)


def _at_no_rate(rates: FloatArray, stresses: FloatArray) -> FloatArray:
    """Half the gap between the two branches at no rate; their middle; and the gap as measured.

    Each branch is extrapolated by Herschel and Bulkley's law σ = σ₀ + K |rate|^½, through its three
    slowest rates. With one branch alone, the other is taken to be its mirror image.
    """
    limits, slowest = [], []
    for sign in 1, -1:
        own = np.flatnonzero((sign * rates > 0) & np.isfinite(stresses))
        if len(own := own[np.argsort(np.abs(rates[own]))][:3]) > 1:
            limits.append(sign * np.polyfit(np.sqrt(np.abs(rates[own])), stresses[own], 1)[1])
            slowest.append(sign * stresses[own[0]])
    if not limits:
        return np.full(3, np.nan)
    middle = (limits[0] - limits[1]) / 2 if len(limits) == 2 else np.nan
    return np.array([np.mean(limits), middle, np.mean(slowest)])
