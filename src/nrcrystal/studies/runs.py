"""The paper's parameters, and which of its figures a sweep can show."""

from nrcrystal.model import Box, paper_force
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.config.making import make_run
from nrcrystal.sweep.figures.choice import suitable_figures
from nrcrystal.sweep.runs import Sweep

A_REP = {1: 1.0, 2: 10.0, 3: 10.0, 4: 20.0, 5: 50.0, 6: 50.0}
SMALL_BOX = Box(29.5, 20.0)
# For each mode of the video, the paper's phase, and a time in which the cores visibly glide.
_VIDEO = {1: (90, 10), 2: (20, 4), 3: (90, 2), 4: (0, 1), 5: (90, 0.5), 6: (0, 1)}
_WITH_ALL_MODES = ("figure1", "figure2", "force_fields", "stability", "response", "video", "claims")


def paper_curves(sweep: Sweep) -> dict[int, list[Run]]:
    """For each n that has one, the sweep's longest curve with the paper's forces."""
    curves = [
        curve
        for curve in sweep.curves()
        if (run := curve[0]).n in A_REP
        and (run.A_rep, run.strength, run.direction_deg) == (A_REP[run.n], 1, 0)
        and run.as_in_the_paper
        and run.modes == paper_force(run.n)
    ]
    curves.sort(key=lambda curve: (len(curve), curve[0].particles))
    return {curve[0].modes.modes[0].n: curve for curve in curves}


def paper_figures(sweep: Sweep) -> list[str]:
    """Those of the paper's figures that suit the sweep."""
    general = suitable_figures(sweep)
    modes = sum(len(curve) >= 2 for curve in paper_curves(sweep).values())
    if not modes or "finite_size" in general:
        return []
    whole = modes == len(A_REP) and "weak_drive" not in general
    return ["figure3", *_WITH_ALL_MODES] if whole else ["figure3"]


def _run(n: int, alpha_deg: float, box: Box, duration: float, intervals: int) -> Run:
    values = {"n": n, "A_rep": A_REP[n], "alpha_deg": float(alpha_deg), "box": box}
    return make_run(
        values | {"duration": float(duration), "frame_interval": duration / intervals}, ""
    )


def snapshot_run(sweep: Sweep) -> Run:
    """Of figure 3b: t = 0, 0.25 and 0.5. Other figures show a core of its crystal."""
    pairs = [run for run in sweep.runs if run.initial == "pair"]
    box = paper_curves(sweep).get(2, pairs)[0].box if pairs else SMALL_BOX
    return _run(2, 20, box, 0.5, 2)


def video_runs() -> list[Run]:
    return [_run(n, alpha, SMALL_BOX, duration, 100) for n, (alpha, duration) in _VIDEO.items()]


def extra_runs(sweep: Sweep) -> list[Run]:
    """Return the runs that the paper's figures need beside those of the sweep."""
    return [snapshot_run(sweep), *video_runs()]


def filmed(sweep: Sweep) -> list[Run]:
    """For the movie of the melting study: the grains that are driven hardest by dipoles."""
    grains = [r for r in sweep.runs if r.initial_kind == "polycrystal" and r.force == "dipole"]
    return sorted(grains, key=lambda run: (run.A_rep, run.seed))[:1]


def cracked(sweep: Sweep) -> list[Run]:
    """For the tips in the study of fracture: a passive run, then the first three modes at 90°."""
    driven = [run for run in sweep.runs if "driven" in run.label.split("; ") and run.stretch_rate]
    chosen = []
    for n in 1, 2, 3:
        if own := [run for run in driven if (run.n, run.alpha_deg) == (n, 90)]:
            chosen.append(min(own, key=lambda run: abs(run.strength - 1.1)))
    alike = {_test_of(run) for run in chosen}
    passive = [r for r in sweep.runs if r.force == "none" and _test_of(r) in alike]
    return passive[:1] + chosen


def _test_of(run: Run) -> tuple[object, ...]:
    """Return what a notched run shares with its passive control."""
    return run.repulsion, run.initial, run.box, run.stretch_rate, run.accuracy


def with_label(sweep: Sweep, label: str) -> list[Run]:
    """Return the runs that have this label, perhaps among others."""
    return [run for run in sweep.runs if label in run.label.split("; ")]
