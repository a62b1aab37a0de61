"""Rough costs of a run, for estimates and for a cluster's requests."""

import functools
import math
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nrcrystal.dynamics.accuracy import RESOLUTIONS
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.dynamics.stepping.step import JumpLimit
from nrcrystal.dynamics.stepping.stiffness import steepness, thermal_rate
from nrcrystal.model import Force, Mode
from nrcrystal.model.flow import Flow
from nrcrystal.progress import counted, in_bytes, spoken
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.runs import Sweep

# Seconds, fitted to the logs of the shipped studies: of a job's start, of a force sum of any size,
# and of a mode for one particle at the standard cutoff, or for one pair.
_START_UP, _PER_SUM, _PER_TERM, _PER_PAIR = 1.3, 1.2e-4, 3.3e-8, 1e-9
_WITH_PADDING = (1.8, 1.3, 1.0)  # for the larger mesh of a cell with 0, 1 or 2 periodic sides
_WITH_SERVO = 1.5  # for measuring the stress at each step
_SHORTEST_REACH = 0.5  # as a share of that cutoff; below it, idle lanes keep the cost up
_DISORDER = 0.85  # a liquid is about as stiff as a lattice squeezed by this factor
_SLOW_NODE = 2  # how many times slower than the estimate a job may run before it is killed


@functools.lru_cache(maxsize=4096)
def _bond(mode: Mode, spacing: float) -> float:
    """The stiffness of one bond at unit amplitude. A law with an end counts as in contact."""
    return float(steepness(mode, np.array([min(spacing, 0.95 * mode.law.reach)]))[0])


@functools.lru_cache(maxsize=4096)
def _from_afar(mode: Mode) -> float:
    """Steps per unit time that the far field needs, at unit amplitude and density."""
    r = RESOLUTIONS["standard"].cutoff
    return 4 * math.pi * r * abs(float(mode.law(np.array(r))))


def _apart(run: Run) -> float:
    """The mean distance between neighbours at the start."""
    return 1.0 if run.initial.startswith("disc") else run.box.cell.spacing(run.particles)


def force_sums(run: Run) -> float:
    """About how many times the simulation sums the forces."""
    ordered = run.initial.startswith(("pair", "notch", "dislocation"))
    spacing = min(_apart(run), 1) * (1 if ordered else _DISORDER)

    def around(force: Force) -> float:
        return 7 * sum(abs(m.amplitude) * _bond(Mode(m.n, m.law), spacing) for m in force.modes)

    forces = run.interaction.by_pair if run.is_mixture else [run.total_force]
    quickest = max(kind.mobility for kind in run.species.kinds) if run.species else 1
    stiffness = quickest * max(map(around, forces))
    drive = quickest * max(around(force.drive) for force in forces)
    share = RESOLUTIONS[run.accuracy].step_share
    if run.temperature:
        rate = max(5 * stiffness, 20 * thermal_rate(run.total_force, run.temperature))
        rate = max(rate, JumpLimit.of(run.total_force, run.temperature, _apart(run)).rate)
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


def simulation_seconds(run: Run) -> float:
    return _simulation_seconds(replace(run, alpha_deg=0.0, direction_deg=0.0, seed=0))


@functools.lru_cache(maxsize=4096)
def _simulation_seconds(run: Run) -> float:
    force, noisy = run.total_force, run.temperature > 0
    cutoff, _ = plan_split(run.interaction, _apart(run), run.accuracy, noisy=noisy)
    near = _PER_TERM * max(cutoff / RESOLUTIONS["standard"].cutoff, _SHORTEST_REACH) ** 2
    per_term = _PER_PAIR * run.particles if run.method == "direct" else near
    per_sum = _PER_SUM + run.particles * per_term * (len(force.modes) + 1)
    if cutoff < max(map(run.interaction.end_of, force.modes)):  # it has a mesh
        per_sum *= _WITH_PADDING[sum(run.cell.periodic)]
    if run.applied_stress is not None:
        per_sum *= _WITH_SERVO
    return _START_UP + force_sums(run) * per_sum


def defects_seconds(run: Run) -> float:
    return _START_UP + 1e-6 * run.particles * run.frames


def order_seconds(run: Run) -> float:
    return 2 * _START_UP + 1e-5 * run.particles * run.frames


def movie_seconds(run: Run) -> float:
    return order_seconds(run) + (0.2 + 2e-5 * run.particles) * min(run.frames, 600)


def lattice_seconds(particles: int) -> float:
    return _START_UP + 4e-5 * particles


def _lanczos_steps(run: Run) -> float:
    """They grow with the time for which the crystal relaxes, until waves have crossed the box."""
    return 50 + min(15 * math.sqrt(run.A_rep * run.duration), 10 * max(run.box))


def prediction_seconds(pairs: Sequence[Run]) -> float:
    crystals = {(run.box, run.repulsion_law): run for run in sorted(pairs, key=_lanczos_steps)}
    fields = sum(3e-6 * run.particles * _lanczos_steps(run) for run in crystals.values())
    return 3 * _START_UP + fields + sum(5e-3 + 4e-6 * run.particles for run in pairs)


def prediction_memory_mb(pairs: Sequence[Run], attempt: int) -> int:
    most = max((run.particles * (7000 + 16 * _lanczos_steps(run)) for run in pairs), default=0)
    return math.ceil(1000 + most / 1e6 + len(pairs) / 20) << (attempt - 1)


def disk_bytes(run: Run) -> int:
    return (24 if run.is_sheared else 12) * run.particles * run.frames


def memory_mb(particles: int, attempt: int) -> int:
    """For any job on a run; the constant covers compiling the kernels. Retries double it."""
    return math.ceil(600 + 2e-3 * particles) << (attempt - 1)


def runtime_minutes(seconds: float, attempt: int) -> int:
    """With a minute for compiling the kernels. Retries double it."""
    return math.ceil(1 + _SLOW_NODE * seconds / 60) << (attempt - 1)


def estimate(sweep: Sweep, trajectories: Path) -> str:
    """The cost of the whole sweep, and of the part that is not in `trajectories` yet."""

    def cost(runs: Sequence[Run]) -> str:
        seconds = sum(simulation_seconds(r) + defects_seconds(r) for r in runs)
        disk = in_bytes(sum(map(disk_bytes, runs)))
        size = counted(len(runs), "run")
        return f"{size}, about {spoken(seconds)} of CPU time and {disk} of disk"

    folders = trajectories, trajectories.with_name("thinned")
    new = [run for run in sweep.runs if not any((f / f"{run.name}.nc").exists() for f in folders)]
    text = f"Estimate: {cost(sweep.runs)}."
    if len(new) < len(sweep.runs):
        text += f" Not yet simulated: {cost(new) if new else 'none'}."
    if sum(map(disk_bytes, new)) > (free := shutil.disk_usage(".").free):
        text += f"\nWarning: only {free / 1e9:,.2f} GB of disk are free."
    return text
