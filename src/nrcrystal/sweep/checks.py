"""What is checked about the runs of a sweep before any job starts."""

import contextlib
import math

from nrcrystal.dynamics.limits import check_overlaps
from nrcrystal.dynamics.stepping.stiffness import collision_distance
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import clearance
from nrcrystal.model import Table
from nrcrystal.simulation.conditions import check_conditions, check_state
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.costs import force_sums
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.steps import check_step
from nrcrystal.theory import DivergentSum, least_repulsion, verdict

MOST_FRAMES, MOST_FORCE_SUMS = 1_000_000, 1e10
_NAMED = 5


def describe(run: Run) -> str:
    force = f"force = {run.shown['force']}" if run.n is None else f"n = {run.n}"
    numbers = (f"{name} = {run.columns[name]:g}" for name in ("A_rep", "strength", "alpha_deg"))
    return ", ".join([force, *numbers])


def check_run(run: Run, fit_start: float) -> None:
    try:
        force = run.interaction.force
        check_conditions(run, run.interaction)
        check_state(run.initial, run.boundary)
        _check_walls(run)
        if not run.as_in_the_paper:
            closest = run.source.closest if run.source else clearance(run.box, run.particles)
            # The species of the closest pair are not known yet, so it may be the most tolerant.
            least = min(collision_distance(f, run.temperature) for f in run.interaction.by_pair)
            check_overlaps(run.initial, closest, least)
        if run.duration / run.frame_interval > MOST_FRAMES:
            raise InputError(
                f"duration = {run.duration:g} over frame_interval = {run.frame_interval:g} passes "
                f"the limit of {MOST_FRAMES:,} frames; store fewer"
            )
        if not force_sums(run) <= MOST_FORCE_SUMS:
            raise InputError(
                f"it passes the limit of {MOST_FORCE_SUMS:.0e} force sums; shorten the duration, "
                "weaken the forces or lengthen time_step"
            )
        if fit_start > run.time(run.frames - 2):
            raise InputError(f"fit: start = {fit_start:g} leaves fewer than two frames; lower it")
        if (
            run.time_step is not None
            and run.initial == "pair"
            and not (run.temperature or run.is_mixture)
        ):
            check_step(run.time_step, force, run.box, run.method)
    except InputError as error:
        raise InputError(f"the run with {describe(run)}: {error}") from None


def _check_walls(run: Run) -> None:
    """All states but a file's fit into a channel, and of those only a disc into a dish."""
    if not run.cell.walls:
        return
    if run.source:
        if (gap := run.source.wall_gaps[run.boundary == "dish"]) <= 0:
            raise InputError(
                f"particles of {run.source.path} are up to {-gap:.3g} outside the walls of "
                f"boundary = {run.boundary}; check box and spacing"
            )
    elif run.boundary == "dish" and not run.initial.startswith("disc"):
        raise InputError(
            f"initial = {run.initial} fills the box, so some of its particles are outside the wall "
            f"of boundary = dish; set `initial: disc {run.cell.radius - 0.5:.3g}`"
        )


def stability_warning(sweep: Sweep) -> str | None:
    """Name the runs in which a wave that fits the box grows in the perfect crystal."""
    unstable = []
    for run in sweep.runs:
        if run.is_mixture or not run.initial.startswith(("pair", "perfect", "polycrystal")):
            continue
        with contextlib.suppress(DivergentSum):
            if verdict(run.total_force, longest_wave=max(run.box)) == "unstable":
                unstable.append(run)
    if not unstable:
        return None
    lines = [f"Warning: the crystal is unstable, and may melt, in {len(unstable):,} of the runs:"]
    for run in unstable[:: -(-len(unstable) // _NAMED)]:
        least = least_repulsion(run.drive, longest_wave=max(run.box), law=run.repulsion_law)
        need = f"it needs A_rep above {least:.4g}"
        if math.isinf(least):
            need = f"repulsion = {run.repulsion_law} holds no hexagonal crystal at any A_rep"
        lines.append(f"  {describe(run)}: {need}")
    return "\n".join(
        lines + ["  and more; results/theory.nc has them all"] * (len(unstable) > _NAMED)
    )


def turned_repulsion_warning(sweep: Sweep) -> str | None:
    """A repulsion that is written as a mode turns with the phase, which is seldom meant."""
    own = (run for run in sweep.runs if run.force.startswith("(") and run.alpha_deg)
    for run in own:
        if mode := (run.strength * run.modes).repulsion_mode:
            law = f"table {mode.law.name}" if isinstance(mode.law, Table) else mode.law
            return (
                f"Warning: alpha_deg also turns the central repulsion among the modes of force. To "
                f"keep it central, move it to `repulsion: {law}` with "
                f"`A_rep: {abs(mode.amplitude):g}`."
            )
    return None
