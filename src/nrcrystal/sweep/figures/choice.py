"""Which of the general figures suit a sweep."""

from collections import Counter

from nrcrystal.sweep.loads import groups
from nrcrystal.sweep.runs import Sweep


def suitable_figures(sweep: Sweep) -> list[str]:
    curves = [curve for curve in sweep.curves() if curve[0].initial == "pair"]
    phased = Counter((c[0].force, c[0].n, c[0].A_rep, c[0].box) for c in curves if len(c) >= 5)
    strengths = {curve[0].strength for curve in curves}
    wanted = {
        "sweep": any(run.initial_kind in ("pair", "dislocation", "file") for run in sweep.runs),
        "loading": any(run.is_loaded for run in sweep.runs),
        "contact_sheet": any(run.initial != "pair" for run in sweep.runs),
        "mixture": any(run.has_species for run in sweep.runs),
        "stall": bool(groups.stall_curves(sweep.runs)),
        "flow": bool(groups.flow_curves(sweep.runs)),
        "strength": any(run.stretch_rate for run in groups.notched(sweep.runs)),
        "weak_drive": len(strengths) >= 3 and max(phased.values(), default=0) >= 3,
        "finite_size": len({run.box for run in sweep.runs if run.initial == "pair"}) >= 3,
    }
    return [name for name, suits in wanted.items() if suits]
