"""How much work a run is, before it starts. A config and `Simulation` refuse the same runs."""

import functools
import math

import numpy as np

from nrcrystal.dynamics.accuracy import RESOLUTIONS
from nrcrystal.dynamics.stepping.jump_limits import JumpLimit
from nrcrystal.dynamics.stepping.stiffness import steepness, thermal_rate
from nrcrystal.errors import InputError
from nrcrystal.machine import memory_bytes
from nrcrystal.model import Force, Mode
from nrcrystal.model.flow import Flow
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.species import Kind
from nrcrystal.simulation.run import Run

MOST_FORCE_SUMS = 1e10  # for the smallest sample, these take two weeks
_DISORDER = 0.85  # a liquid is about as stiff as a lattice squeezed by this factor


def check_effort(run: Run, pairs: Interaction) -> None:
    """Refuse a run that would never end, as one with a slip in an exponent would."""
    # Steep laws keep particles apart, so the stiffness at a closer distance is no reason to refuse.
    if force_sums(run, pairs, mean_distance(run)) <= MOST_FORCE_SUMS:
        return
    remedies = ["shorten the duration", "weaken the forces"]
    for name in "shear_rate", "stretch_rate", "temperature":
        if getattr(run, name):
            remedies.append(f"lower {name} = {getattr(run, name):g}")
    if run.mass:
        remedies.append(f"raise mass = {run.mass:g} or leave it out")
    elif _greatest_mobility(run) > 1:
        remedies.append(f"lower the mobility of {_greatest_mobility(run):g}")
    raise InputError(
        f"the run passes the limit of {MOST_FORCE_SUMS:.0e} force sums; {', '.join(remedies)} or "
        "lengthen time_step"
    )


def check_memory(run: Run) -> None:
    """Refuse a run whose frames are to stay in memory, and would not fit there."""
    needed = (32 if run.mass else 16) * run.frames * run.particles
    if needed > 0.8 * memory_bytes():
        raise InputError(
            f"{run.frames:,} frames need {needed / 1e9:,.0f} GB of memory; raise "
            'frame_interval, or stream them to a file with path="run.nc"'
        )


def _greatest_mobility(run: Run) -> float:
    return max(kind.mobility for kind in run.species.kinds) if run.species else 1.0


@functools.lru_cache(maxsize=4096)
def _bond(mode: Mode, spacing: float) -> float:
    """The stiffness of one bond at unit amplitude. A law with an end counts as in contact."""
    return float(steepness(mode, np.array([min(spacing, 0.95 * mode.law.reach)]))[0])


@functools.lru_cache(maxsize=4096)
def _from_afar(mode: Mode) -> float:
    """Steps per unit time that the far field needs, at unit amplitude and density."""
    r = RESOLUTIONS["standard"].cutoff
    return 4 * math.pi * r * abs(float(mode.law(np.array(r))))


def mean_distance(run: Run) -> float:
    """The mean distance between neighbours at the start."""
    return 1.0 if run.initial_kind == "disc" else run.box.cell.spacing(run.particles)


def _usual_distance(run: Run) -> float:
    """The distance of the pairs that set the step in most runs."""
    ordered = run.initial_kind in ("pair", "notch", "dislocation")
    return min(mean_distance(run), 1) * (1 if ordered else _DISORDER)


def _steps_with_inertia(run: Run, stiffness: float) -> float:
    """Estimate the steps per unit time. Each takes one force sum."""
    kinds = run.species.kinds if run.species else [Kind("")]
    lightest = run.mass * min(kind.mass for kind in kinds)
    relaxation = run.friction / run.mass / min(kind.mass * kind.mobility for kind in kinds)
    of_bonds = 5 * math.sqrt(stiffness / lightest)
    of_heat = 30 * math.sqrt(thermal_rate(run.total_force, run.temperature) / lightest)
    rate = max(of_bonds, of_heat, 5 * relaxation, Flow(run.shear_rate, run.stretch_rate).steps)
    rate /= math.sqrt(RESOLUTIONS[run.accuracy].step_share)
    if run.time_step:
        rate = max(1 / run.time_step, relaxation / 2)
    return max(rate, 1 / run.frame_interval)


def force_sums(run: Run, pairs: Interaction, distance: float | None = None) -> float:
    """Estimate how many times the simulation sums the forces, which are those of `pairs`.

    Their stiffness is taken at this `distance`, or at a usual one.
    """
    spacing = _usual_distance(run) if distance is None else distance

    def around(force: Force) -> float:
        return 7 * sum(abs(m.amplitude) * _bond(Mode(m.n, m.law), spacing) for m in force.modes)

    forces = pairs.by_pair if run.is_mixture else [run.total_force]
    if run.mass:
        return run.duration * _steps_with_inertia(run, max(map(around, forces)))
    quickest = _greatest_mobility(run)
    stiffness = quickest * max(map(around, forces))
    drive = quickest * max(around(force.drive) for force in forces)
    share = RESOLUTIONS[run.accuracy].step_share
    if run.temperature:
        rate = max(5 * stiffness, 20 * thermal_rate(run.total_force, run.temperature))
        rate = max(rate, JumpLimit.of(run.total_force, run.temperature, mean_distance(run)).rate)
        share = math.sqrt(share)
    elif run.method == "direct":
        rate = max(stiffness, 15 * drive)
    else:
        rate = max(stiffness / 20, 1.2 * drive)
    far = sum(abs(m.amplitude) * _from_afar(Mode(m.n, m.law)) for m in run.total_force.modes)
    rate = max(rate, far * run.particles / run.box.area)
    of_load = Flow(run.shear_rate, run.stretch_rate).steps
    if run.applied_stress is not None:
        of_load += stiffness / 2
    rate = max(rate, of_load * (12 if run.method == "direct" and not run.temperature else 1))
    rate = max(1 / run.time_step if run.time_step else rate / share, 1 / run.frame_interval)
    stages = 1 if run.method == "direct" else 2 + math.sqrt(1 + stiffness / rate / 0.65)
    return run.duration * rate * (3 if run.temperature else stages)
