"""The strength of notched crystals, beside Griffith's criterion and the mixed-mode one."""

import functools
import math
from typing import Any

import pandas as pd

from nrcrystal.model import repulsion
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.loads.groups import grouped, labels, over_seeds, shared
from nrcrystal.theory.strength import face_load, griffith, mixed_mode_strength

_OF_DRIVE = "force", "n", "radial", "alpha_deg", "strength", "direction_deg"
_MEANS = "peak_strain", "crack_tips", "crack_length"
_THEORIES = [
    "griffith_stress",
    "softened_griffith_stress",
    "passive_stress",
    "face_shear",
    "mixed_mode_stress",
]
_griffith = functools.lru_cache(maxsize=256)(griffith)


def strength_table(runs: list[Run], order: pd.DataFrame) -> pd.DataFrame:
    """A row for the runs that differ in seed alone. Without a stretch there is no peak."""
    results = order.set_index("run")

    def mean(own: list[Run], name: str) -> float:
        rows = results.loc[[run.name for run in own]]
        return float(rows[name][rows.status == "ok"].mean())

    def peak(own: list[Run]) -> float:
        """Unless it is the last stress of a crystal that has not broken yet."""
        has_broken = mean(own, "peak_strain") < mean(own, "stretch_strain")
        return mean(own, "peak_stress") if has_broken else math.nan

    groups = grouped(runs)
    passive = {
        tuple(shared(group[0], *_OF_DRIVE).values()): over_seeds(group, peak)[0]
        for group in groups
        if not any(mode.amplitude for mode in group[0].drive.modes)
    }
    rows: list[dict[str, Any]] = []
    for group in groups:
        first, (stress, error, _) = group[0], over_seeds(group, peak)
        notch = int(first.initial.split()[1])
        reference = float(passive.get(tuple(shared(first, *_OF_DRIVE).values()), math.nan))
        statuses = results.status[[run.name for run in group]]
        row = {
            "notch": notch,
            "status": "; ".join(statuses.unique()),
            "seeds": sum(statuses == "ok"),
        }
        row |= {"peak_stress": float(stress), "peak_stress_error": float(error)}
        row |= {name: mean(group, name) for name in _MEANS}
        row |= _theories(first, notch, reference)
        rows.append(shared(first) | row | {"label": labels(group), "first_run": first.name})
    return pd.DataFrame(rows)


def _theories(run: Run, notch: int, passive: float) -> dict[str, float]:
    """They are for one kind of particle. A mixture gets only the strength of its `passive` twin."""
    values = [math.nan, math.nan, passive, math.nan, math.nan]
    if not run.is_mixture:
        held = repulsion(run.A_rep, run.repulsion_law)
        theory, mixed_mode = (
            _griffith(held, notch, run.box.lx),
            mixed_mode_strength(passive, held, run.drive),
        )
        values = [theory.stress, theory.softened, passive, face_load(run.drive).shear, mixed_mode]
    return dict(zip(_THEORIES, values, strict=True))
