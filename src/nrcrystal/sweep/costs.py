"""Rough costs of a run, for estimates and for a cluster's requests."""

import functools
import math
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nrcrystal.dynamics.accuracy import RESOLUTIONS
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.progress import counted, in_bytes, spoken
from nrcrystal.simulation.effort import force_sums, mean_distance
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.runs import Sweep

# Seconds, fitted to the logs of the shipped studies: of a forked job's start, of a force sum of any
# size, and of a mode for one particle at the standard cutoff, or for one pair.
_START_UP, _PER_SUM, _PER_TERM, _PER_PAIR = 0.15, 1.2e-4, 2.8e-8, 1e-9
_PER_COMPILED_SUM = 1e-5  # in place of _PER_SUM, if the sum never enters Python
_WITH_PADDING = (1.8, 1.3, 1.0)  # for the larger mesh of a cell with 0, 1 or 2 periodic sides
_WITH_SERVO = 1.5  # for measuring the stress at each step
_SHORTEST_REACH = 0.5  # as a share of that cutoff; below it, idle lanes keep the cost up
_BYTES_PER_POINT = 56  # of a mesh: its kernel, and its response at two tilts of the cell
_ROOM_BESIDE_AN_EDGE = 2.3  # times the sample's size, which a mesh spans across an open side
_SLOW_NODE = 2  # how many times slower than the estimate a job may run before it is killed


def simulation_seconds(run: Run) -> float:
    return _simulation_seconds(_alike(run))


def _alike(run: Run) -> Run:
    """Return the run that stands for all those that cost the same, so that they share a cache."""
    return replace(run, alpha_deg=0.0, direction_deg=0.0, seed=0)


@functools.lru_cache(maxsize=4096)
def _simulation_seconds(run: Run) -> float:
    force, noisy = run.total_force, run.temperature > 0
    cutoff, _ = plan_split(run.interaction, mean_distance(run), run.accuracy, noisy=noisy)
    near = _PER_TERM * max(cutoff / RESOLUTIONS["standard"].cutoff, _SHORTEST_REACH) ** 2
    per_term = _PER_PAIR * run.particles if run.method == "direct" else near
    has_mesh = cutoff < max(map(run.interaction.end_of, force.modes))
    enters_python = has_mesh or run.external or run.applied_stress is not None
    per_sum = _PER_SUM if enters_python or run.method == "direct" else _PER_COMPILED_SUM
    per_sum += run.particles * per_term * (len(force.modes) + 1)
    if has_mesh:
        per_sum *= _WITH_PADDING[sum(run.cell.periodic)]
    if run.applied_stress is not None:
        per_sum *= _WITH_SERVO
    return _START_UP + force_sums(run, run.interaction) * per_sum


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
    vectors = 2 if run.mass else 1
    return (24 if run.is_sheared else 12) * vectors * run.particles * run.frames


def memory_mb(particles: int, attempt: int) -> int:
    """For any job on a run; the constant covers compiling the kernels. Retries double it."""
    return math.ceil(600 + 2e-3 * particles) << (attempt - 1)


def run_memory_mb(run: Run, attempt: int) -> int:
    """For any job on this run. It adds what its meshes need to what its particles need."""
    for_meshes = math.ceil(_bytes_for_meshes(_alike(run)) / 1e6)
    return memory_mb(run.particles, attempt) + (for_meshes << (attempt - 1))


@functools.lru_cache(maxsize=4096)
def _bytes_for_meshes(run: Run) -> float:
    """Estimate the size of the meshes that carry the far forces."""
    pairs = run.interaction
    apart = mean_distance(run)
    cutoff, spacing = plan_split(pairs, apart, run.accuracy, noisy=run.temperature > 0)
    if cutoff >= max(map(pairs.end_of, pairs.force.modes), default=0.0):
        return 0.0
    # In a mixture, each species may have a mesh of its own for the force of each other species.
    meshes = len(pairs.by_pair)
    open_sides = 2 - sum(run.cell.periodic)
    points = run.box.area / spacing**2 * _ROOM_BESIDE_AN_EDGE**open_sides
    return _BYTES_PER_POINT * points * meshes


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
