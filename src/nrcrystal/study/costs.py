"""Rough costs of a run, for estimates and for a cluster's requests. They err on the high side."""

import math
import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nrcrystal.dynamics.accuracy import RESOLUTIONS
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box
from nrcrystal.progress import spoken
from nrcrystal.study.run import Run, Sweep

_START_UP = 1.3  # seconds, of a job
_SLOW_NODE = 5  # how many times slower than the estimate a job may run before it is killed


def force_sums(run: Run) -> float:
    """About how many times the simulation sums the forces."""
    one = np.ones(1)
    bonds = (
        abs(m.amplitude) * (abs(m.law.slope(one)) + abs(m.n * m.law(one))) for m in run.modes.modes
    )
    drive = 4 * abs(run.strength) * float(sum(bonds, 0 * one)[0])
    stiffness, share = 25 * run.A_rep + drive, RESOLUTIONS[run.accuracy].step_share
    rate = (
        max(stiffness, 20 * drive) if run.method == "direct" else max(stiffness / 20, 1.6 * drive)
    )
    rate = max(1 / run.time_step if run.time_step else rate / share, 1 / run.frame_interval)
    stages = 1 if run.method == "direct" else 2 + math.sqrt(1 + stiffness / rate / 0.65)
    return run.duration * rate * stages


def simulation_seconds(run: Run) -> float:
    reach = RESOLUTIONS[run.accuracy].cutoff / RESOLUTIONS["standard"].cutoff
    if run.box.cutoff <= 22:  # the near field may have to take all pairs
        reach = max(reach, run.box.cutoff / 6)
    per_particle = 2e-9 * run.particles if run.method == "direct" else 4e-8 * reach**2
    return _START_UP + force_sums(run) * run.particles * per_particle * (len(run.modes.modes) + 1)


def defects_seconds(run: Run) -> float:
    return _START_UP + 1e-6 * run.particles * run.frames


def lattice_seconds(box: Box) -> float:
    return _START_UP + 4e-5 * PairLayout(box).particles


def disk_bytes(run: Run) -> int:
    return 12 * run.particles * run.frames


def memory_mb(box: Box, attempt: int) -> int:
    """For any job on a crystal; the constant covers compiling the kernels. Retries double it."""
    return math.ceil(600 + 2e-3 * PairLayout(box).particles) << (attempt - 1)


def runtime_minutes(seconds: float, attempt: int) -> int:
    """With two minutes for compiling the kernels. Retries double it."""
    return math.ceil(2 + _SLOW_NODE * seconds / 60) << (attempt - 1)


def estimate(sweep: Sweep, trajectories: Path) -> str:
    """The cost of the whole sweep, and of the part that is not in `trajectories` yet."""

    def cost(runs: Sequence[Run]) -> str:
        seconds = sum(simulation_seconds(r) + defects_seconds(r) for r in runs)
        size = sum(map(disk_bytes, runs)) / 1e6
        disk = f"{size / 1e3:,.2f} GB" if size > 500 else f"{size:.1f} MB"
        return f"{len(runs):,} runs, about {spoken(seconds)} of CPU time and {disk} of disk"

    new = [run for run in sweep.runs if not (trajectories / f"{run.name}.nc").exists()]
    text = f"Estimate: {cost(sweep.runs)}."
    if len(new) < len(sweep.runs):
        text += f" Not yet simulated: {cost(new) if new else 'none'}."
    if sum(map(disk_bytes, new)) > (free := shutil.disk_usage(".").free):
        text += f"\nWarning: only {free / 1e9:,.2f} GB of disk are free."
    return text
