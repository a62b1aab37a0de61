"""`nrcrystal predict`."""

from pathlib import Path

import pandas as pd

from nrcrystal.errors import InputError
from nrcrystal.io.text_tables import write_csv
from nrcrystal.simulation.prediction import predict_runs
from nrcrystal.sweep.config.load import Study
from nrcrystal.sweep.plots import PARAMETERS

_MOST_ROWS = 60
_ROUNDING = 1e-3  # of its error, below which a speed is shown as zero
_SHOWN = {
    "burgers": "b",
    "predicted_speed": "speed",
    "predicted_speed_error": "error",
    "predicted_late_speed": "late_speed",
    "predicted_diffusion": "diffusion",
    "predicted_stall_stress": "stall_stress",
    "predicted_stall_stress_error": "stall_error",
    "drive_ratio": "drive_ratio",
    "regime": "regime",
    "status": "status",
}
_CAUTIONS = {
    "strong": "A strong drive changes the core itself: simulate it to be sure.",
    "narrow core": "The speed of a narrow core is often over 20 % off: simulate it to be sure.",
    "unstable": "An unstable crystal may not last, and its speeds are of first order only.",
}


def predict_study(study: Study, out: Path | None, as_json: bool, stall: bool = False) -> str:
    runs = list(study.sweep.runs)
    if all(run.is_mixture for run in runs):
        raise InputError("there is no prediction for a mixture, and all runs have species")
    if all(run.initial not in ("pair", "dislocation") for run in runs):
        raise InputError(
            "a prediction is for a gliding core, and no run has `initial: pair` or `dislocation`"
        )
    table = predict_runs(runs, study.fit.start, study.fit.late_share, stall)
    if out:
        write_csv(out, table)
    if as_json:
        return str(table.to_json(orient="records", double_precision=15))
    return "\n".join([_summary(table), *([f"All columns are in {out}."] if out else [])])


def _summary(table: pd.DataFrame) -> str:
    """What all runs share, then a table of the rest. A label stands for a long sum of modes."""
    table = table[(table.initial != "dislocation") | (table.burgers == 1)]
    if table.label.all() and table.groupby("label").force.nunique().max() == 1:
        table = table.assign(force=table.force.where(~table.force.str.startswith("("), ""))
    varied = [name for name in ["label", *PARAMETERS] if table[name].nunique(dropna=False) > 1]
    first = table.iloc[0]
    stated = ["force", "n", "radial", "alpha_deg", "strength", "A_rep", "repulsion", "duration"]
    shared = [
        f"{name} = {first[name]:g}" if isinstance(first[name], float) else f"{name} = {first[name]}"
        for name in [*stated, "lx", "ly"]
        if name not in varied and not pd.isna(first[name]) and first[name] not in ("", "mode")
    ]
    idle = {
        "status": table.status.eq("ok").all(),
        "predicted_diffusion": not table.temperature.any(),
        "predicted_stall_stress": table.predicted_stall_stress.isna().all(),
        "predicted_stall_stress_error": table.predicted_stall_stress.isna().all(),
    }
    rows = table[[*varied, *(name for name in _SHOWN if not idle.get(name))]].rename(columns=_SHOWN)
    rounded = {"error": "{:.2g}".format, "drive_ratio": "{:.2g}".format}
    for name in "speed", "late_speed":  # what is left of a zero is rounding
        rows[name] = rows[name].mask(rows[name].abs() < _ROUNDING * rows.error, 0.0)
    text = rows.head(_MOST_ROWS).to_string(
        index=False, float_format="{:.4g}".format, formatters=rounded, na_rep=""
    )
    lines = [", ".join(shared), "", text]
    if len(rows) > _MOST_ROWS:
        lines.append(f"and {len(rows) - _MOST_ROWS:,} more rows; --out FILE writes them all")
    lines += ["", "Each error is an estimate, and a simulation can lie further off."]
    lines += [caution for regime, caution in _CAUTIONS.items() if table.regime.eq(regime).any()]
    return "\n".join(lines)
