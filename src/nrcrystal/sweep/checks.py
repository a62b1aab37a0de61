"""What is checked about the runs of a sweep before any job starts."""

from nrcrystal.dynamics.limits import check_overlaps
from nrcrystal.dynamics.stepping.stiffness import collision_distance
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import clearance
from nrcrystal.model.laws import uncut
from nrcrystal.simulation.conditions import check_state
from nrcrystal.simulation.effort import check_effort
from nrcrystal.simulation.loads.listed import check_loads
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.steps import check_step
from nrcrystal.user_code.laws import OwnLaw

MOST_FRAMES = 1_000_000


def describe(run: Run, sweep: Sweep) -> str:
    """Name a run by its force, and by all else that tells it from the other runs of its sweep."""
    names = ["force" if run.n is None else "n", "A_rep", "strength", "alpha_deg"]
    others = [name for name in sweep.varied if name not in [*names, "force"]]
    words = []
    for name in names + others:
        value = run.shown[name]
        if value is not None and value != "":
            if name == "own_parameters":
                words.append(value.replace("=", " = ").replace(";", ","))
                continue
            words.append(f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}")
    return ", ".join(words)


def check_run(run: Run, sweep: Sweep, fit_start: float) -> None:
    try:
        force = run.interaction.force
        check_loads(run, run.interaction)
        check_state(run.initial, run.boundary)
        _check_walls(run)
        _check_own_laws(run)
        if not run.as_in_the_paper:
            closest = run.source.closest if run.source else clearance(run.box, run.particles)
            # The species of the closest pair are not known yet, so it may be the most tolerant.
            least = min(collision_distance(f, run.temperature) for f in run.interaction.by_pair)
            own = run.source.name if run.source and run.source.call else ""
            if own and closest < least:
                raise InputError(
                    f"{own} puts two particles {closest:.3g} apart, and they collide at {least:.3g}"
                )
            check_overlaps(run.initial, closest, least)
        if run.duration / run.frame_interval > MOST_FRAMES:
            raise InputError(
                f"duration = {run.duration:g} over frame_interval = {run.frame_interval:g} passes "
                f"the limit of {MOST_FRAMES:,} frames; store fewer"
            )
        check_effort(run, run.interaction)
        if fit_start > run.time(run.frames - 2):
            raise InputError(f"fit: start = {fit_start:g} leaves fewer than two frames; lower it")
        if (
            run.time_step is not None
            and run.initial == "pair"
            and not (run.temperature or run.is_mixture or run.mass)
        ):
            check_step(run.time_step, force, run.box, run.method)
    except InputError as error:
        raise InputError(f"the run with {describe(run, sweep)}: {error}") from None


def _check_own_laws(run: Run) -> None:
    """A study's own law must be defined at the distance at which neighbours start."""
    if run.is_mixture:
        return  # each pair of species has its own distances, which the check for overlaps knows
    closest = 1.0  # the spacing of a crystal
    if run.source:
        closest = run.source.closest
    elif run.initial == "random":
        closest = clearance(run.box, run.particles)
    for mode in run.total_force.modes:
        law = uncut(mode.law)
        if mode.amplitude and isinstance(law, OwnLaw):
            law.check_defined_at(closest)


def _check_walls(run: Run) -> None:
    """All states but a file's fit into a channel, and of those only a disc into a dish."""
    if not run.cell.walls:
        return
    if run.source:
        if (gap := run.source.wall_gaps[run.boundary == "dish"]) <= 0:
            raise InputError(
                f"particles of {run.source.name} are up to {-gap:.3g} outside the walls of "
                f"boundary = {run.boundary}; check box and spacing"
            )
    elif run.boundary == "dish" and run.initial_kind != "disc":
        raise InputError(
            f"initial = {run.initial} fills the box, so some of its particles are outside the wall "
            f"of boundary = dish; set `initial: disc {run.cell.radius - 0.5:.3g}`"
        )
