"""The runs of a sweep that are allowed, but probably not what the user wants."""

import contextlib
import math

from nrcrystal.model import Table
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.checks import describe
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory import DivergentSum, least_friction, least_repulsion, verdict

_NAMED = 5


def stability_warning(sweep: Sweep) -> str | None:
    """Name the runs in which a wave that fits the box grows in the perfect crystal."""
    unstable = []
    for run in sweep.runs:
        if run.is_mixture or run.initial_kind not in ("pair", "perfect", "polycrystal"):
            continue
        with contextlib.suppress(DivergentSum):
            found = verdict(
                run.total_force, longest_wave=max(run.box), mass=run.mass, friction=run.friction
            )
            if found == "unstable":
                unstable.append(run)
    if not unstable:
        return None
    lines = [f"Warning: the crystal is unstable, and may melt, in {len(unstable):,} of the runs:"]
    for run in unstable[:: -(-len(unstable) // _NAMED)]:
        lines.append(f"  {describe(run, sweep)}: {_what_it_needs(run)}")
    return "\n".join(
        lines + ["  and more; results/theory.nc has them all"] * (len(unstable) > _NAMED)
    )


def _what_it_needs(run: Run) -> str:
    """Say which repulsion, or which friction, would hold the crystal of an unstable run."""
    longest = max(run.box)
    A_rep = least_repulsion(
        run.drive, longest_wave=longest, law=run.repulsion_law, mass=run.mass, friction=run.friction
    )
    friction = least_friction(run.total_force, longest_wave=longest, mass=run.mass)
    needs = {"A_rep": A_rep, "friction": friction}
    mends = [f"{name} above {least:.4g}" for name, least in needs.items() if math.isfinite(least)]
    if mends:
        return f"it needs {', or '.join(mends)}"
    overdamped = least_repulsion(run.drive, longest_wave=longest, law=run.repulsion_law)
    if math.isfinite(overdamped):
        return f"it needs both some friction and A_rep above {overdamped:.4g}"
    return f"repulsion = {run.repulsion_law} holds no hexagonal crystal at any A_rep"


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
