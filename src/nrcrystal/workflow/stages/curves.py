"""Stage 5: each curve of speed against phase, fitted and set against the theory."""

import cmath
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nrcrystal.arrays import FloatArray
from nrcrystal.io.results import load_dataset
from nrcrystal.model.lattice import BURGERS, Burgers
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.curve_fits import fit_curve
from nrcrystal.sweep.datasets import write_table
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory.dislocation import peach_koehler, poisson_ratio
from nrcrystal.theory.sums import DivergentSum


def fit_curves(sweep: Sweep, glide: Path, output: Path, along: str = "alpha_deg") -> None:
    """Runs that differ in seed alone are averaged before the fit."""
    results = load_dataset(glide)
    speeds = results.speed.to_pandas()
    has_failed = ~results.status.to_pandas().isin(["ok", "no pair"])
    rows = []
    for curve in sweep.curves(along):
        first = curve[0]
        shown = {k: v for k, v in first.shown.items() if k not in (along, "seed")}
        label = {"label": "; ".join(dict.fromkeys(run.label for run in curve if run.label))[:500]}
        places = pd.MultiIndex.from_tuples([(_phase(run, along), run.seed) for run in curve])
        failed = has_failed[[run.name for run in curve]].sum()
        for burgers in BURGERS:
            values = speeds.loc[[run.name for run in curve], burgers].set_axis(places)
            by_seed = values.dropna().unstack()  # phases down, seeds across
            counts = {"burgers": burgers, "points": values.count(), "failed": failed}
            points = by_seed.index.to_numpy(float), by_seed.mean(axis=1).to_numpy(float)
            fitted = _compare(first, burgers, along, *points)
            spread = {
                "seeds": by_seed.shape[1],
                "amplitude_error": _error(by_seed, fitted["shape_deg"]),
            }
            names = {"first_run": first.name}
            rows.append(shown | counts | fitted | names | spread | label)
    types = {"n": "Int64", "predicted_sign": "Int64", "sign_matches": "boolean"}
    write_table(output, "curves", pd.DataFrame(rows).astype(types))


def _phase(run: Run, along: str) -> float:
    """A turn of the force adds n − 1 times itself to each phase, and so may repeat early."""
    if along == "alpha_deg":
        return run.alpha_deg
    return (math.gcd(*(mode.n - 1 for mode in run.modes.modes)) or 1) * run.direction_deg


def _error(by_seed: pd.DataFrame, shape_deg: float) -> float:
    """The standard error of the amplitudes that the seeds give, each by itself."""
    each = (speeds.dropna() for _, speeds in by_seed.items())
    fits = [fit_curve(s.index.to_numpy(float), s.to_numpy(), shape_deg).amplitude for s in each]
    return float(pd.Series(fits, dtype=float).sem())


def _predicted(run: Run, burgers: Burgers) -> complex:
    """P in glide force = Re(P e^{−iα}); zero if the theory has nothing to say."""
    if run.is_mixture:
        return 0j
    drive = run.drive.shifted(-run.alpha_deg)
    try:
        nu = poisson_ratio(run.repulsion_law)
        cosine, sine = (peach_koehler(drive.shifted(a), burgers, nu=nu).real for a in (0, 90))
    except DivergentSum:
        return 0j
    return complex(cosine, sine) if math.isfinite(cosine + sine) else 0j


def _compare(
    run: Run, burgers: Burgers, along: str, phases: FloatArray, speeds: FloatArray
) -> dict[str, Any]:
    """The shape is the theory's. Failing that it is the parity's, or else the free fit's."""
    if predicted := _predicted(run, burgers) if along == "alpha_deg" else 0j:
        shape = math.degrees(cmath.phase(predicted))
    elif run.n is not None and along == "alpha_deg":
        shape = 90 * (run.n % 2) - (run.n - 1) * run.direction_deg
    else:
        shape = round(fit_curve(phases, speeds, math.nan).phase_deg, 2)  # lest 0 become 179.999
    shape = round(shape, 6) % 180
    fit, sign, matches = fit_curve(phases, speeds, shape), None, None
    if predicted:
        sign = int(np.sign((predicted * cmath.rect(1, -math.radians(shape))).real))
        matches = sign * fit.amplitude > 0 if math.isfinite(fit.amplitude) else None
    return {"shape_deg": shape} | fit._asdict() | {"predicted_sign": sign, "sign_matches": matches}
