"""Timing, and the runs that are timed."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from nrcrystal import Simulation, initial
from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.accuracy import Accuracy
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.model import Box, Force, paper_force, repulsion
from nrcrystal.model.interaction import Interaction
from nrcrystal.studies.runs import A_REP

Table = list[list[str]]

PAPER_BOX, INTERVAL = Box(91.8, 52.8), 0.04
crystal = functools.cache(relaxed_crystal)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turn(works: list[Callable[[], object]], rounds: int) -> FloatArray:
    """Seconds (works, rounds). Taking turns spreads the machine's own changes of pace evenly."""
    return np.transpose([[seconds(work) for work in works] for _ in range(rounds)])


def spread(values: Any, unit: str = "") -> str:
    middle, least, most = (
        f"{float(f'{pick(values):.3g}'):g}" for pick in (np.median, np.min, np.max)
    )
    return f"{middle}{unit} ({least} to {most})"


def force(n: int) -> Force:
    """The paper's mode, near the peak of its curve."""
    return repulsion(A_REP[n]) + paper_force(n, 90 if n % 2 else 20)


def simulate(n: int, box: Box, duration: float, **options: Any) -> list[ComplexArray]:
    """The frames of a run, set-up included."""
    simulation = Simulation(initial.State(crystal(box), box), force(n), **options)
    frames = simulation.run(duration, INTERVAL, progress=False).positions.to_numpy()
    return list(frames.view(complex)[..., 0])


def direct_sum(force: Force, box: Box) -> DirectSum:
    return DirectSum(Interaction.of(force, box.cell))


def fast_sum(force: Force, box: Box, accuracy: Accuracy, start: ComplexArray) -> FastSum:
    return FastSum(Interaction.of(force, box.cell), accuracy, start)
