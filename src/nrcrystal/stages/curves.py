"""Stage 5: each curve of speed against phase, fitted and set against the theory."""

import cmath
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.curves import fit_curve
from nrcrystal.io.results import load_dataset
from nrcrystal.io.tables import write_csv
from nrcrystal.study.run import Run, Sweep
from nrcrystal.theory.dislocation import Burgers, peach_koehler
from nrcrystal.theory.sums import DivergentSum


def fit_curves(sweep: Sweep, glide: Path, output: Path) -> None:
    speeds, rows = load_dataset(glide).speed.to_pandas(), []
    for curve in sweep.curves():
        parameters = {k: v for k, v in curve[0].columns.items() if k != "alpha_deg"}
        phases, measured = (
            np.array([r.alpha_deg for r in curve]),
            speeds.loc[[r.name for r in curve]],
        )
        for burgers in (1, -1):
            values = measured[burgers].to_numpy()
            ok = np.isfinite(values)
            counts = {"burgers": burgers, "points": ok.sum(), "failed": (~ok).sum()}
            fitted = _compare(curve[0], burgers, phases[ok], values[ok])
            rows.append(parameters | counts | fitted | {"first_run": curve[0].name})
    types = {"n": "Int64", "predicted_sign": "Int64", "sign_matches": "boolean"}
    write_csv(output, pd.DataFrame(rows).astype(types))


def _predicted(run: Run, burgers: Burgers) -> complex:
    """P in glide force = Re(P e^{−iα}); zero if the theory has nothing to say."""
    drive = run.drive.shifted(-run.alpha_deg)
    try:
        cosine, sine = (peach_koehler(drive.shifted(alpha), burgers).real for alpha in (0, 90))
    except DivergentSum:
        return 0j
    return complex(cosine, sine)


def _compare(run: Run, burgers: Burgers, phases: FloatArray, speeds: FloatArray) -> dict[str, Any]:
    """The shape is the theory's. Failing that it is the parity's, or else the free fit's."""
    if predicted := _predicted(run, burgers):
        shape = math.degrees(cmath.phase(predicted))
    elif run.n is not None:
        shape = 90 * (run.n % 2) - (run.n - 1) * run.direction_deg
    else:
        shape = fit_curve(phases, speeds, math.nan).phase_deg
    shape = round(shape, 6) % 180
    fit, sign, matches = fit_curve(phases, speeds, shape), None, None
    if predicted:
        sign = int(np.sign((predicted * cmath.rect(1, -math.radians(shape))).real))
        matches = sign * fit.amplitude > 0 if math.isfinite(fit.amplitude) else None
    return {"shape_deg": shape} | fit._asdict() | {"predicted_sign": sign, "sign_matches": matches}
