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
        notch, load = int(first.initial.split()[1]), face_load(first.drive)
        reference = float(passive.get(tuple(shared(first, *_OF_DRIVE).values()), math.nan))
        held = repulsion(first.A_rep, first.repulsion_law)
        theory = _griffith(held, notch, first.box.lx)
        statuses = results.status[[run.name for run in group]]
        row = {
            "notch": notch,
            "status": "; ".join(statuses.unique()),
            "seeds": sum(statuses == "ok"),
        }
        row |= {"peak_stress": float(stress), "peak_stress_error": float(error)}
        row |= {name: mean(group, name) for name in _MEANS}
        row |= {"griffith_stress": theory.stress, "softened_griffith_stress": theory.softened}
        row |= {"passive_stress": reference, "face_shear": load.shear}
        row |= {"mixed_mode_stress": mixed_mode_strength(reference, held, first.drive)}
        rows.append(shared(first) | row | {"label": labels(group), "first_run": first.name})
    return pd.DataFrame(rows)
