"""What noise and disorder cost: against our own crystal, and with size."""

import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.common import (
    PAPER_BOX,
    Table,
    crystal,
    fast_sum,
    force,
    in_turn,
    seconds,
    spread,
)
from nrcrystal import Simulation, initial
from nrcrystal.jit import use_threads
from nrcrystal.model import WCA, paper_force, repulsion

_DISKS = repulsion(1, WCA(0.8))


def liquid_against_crystal() -> Table:
    """A force sum, in the crystal and in the driven liquid of the same box."""
    melting = Simulation(initial.random(PAPER_BOX), repulsion(0.2) + paper_force(2))
    states = crystal(PAPER_BOX), melting.run(10, 10, progress=False).state().positions
    sums = [fast_sum(force(2), PAPER_BOX, "standard", z) for z in states]
    table = [["paper size", "crystal", "liquid against it"]]
    for name, works in ("near field", [s.near for s in sums]), ("whole sum", sums):
        solid, liquid = in_turn([partial(w, z) for w, z in zip(works, states, strict=True)], 50)[
            :, 1:
        ]
        table.append([name, spread(1e3 * solid, " ms"), spread(liquid / solid, "×")])
    return table


def _liquid(particles: int) -> list[float]:
    use_threads(1)
    Simulation(initial.random((30, 30)), _DISKS, 1).run(0.003, 0.001).order(measures="all")
    side, runs = (particles * 3**0.5 / 2) ** 0.5, []
    times = [seconds(lambda: runs.append(initial.random((side, side))))]
    with tempfile.TemporaryDirectory() as folder:
        simulate = partial(Simulation(runs[0], _DISKS, 1).run, path=Path(folder, "run.nc"))
        times.append(seconds(lambda: runs.append(simulate(0.012, 0.004, progress=False))))
        times.append(seconds(partial(runs[1].order, measures="all")))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [*times, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)]


def liquid_with_size() -> Table:
    """Each size has a process of its own, for its peak memory."""
    counts = 10_000, 100_000, 1_000_000
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        *times, memory = np.transpose(list(pool.map(_liquid, counts)))
    table = [["noisy disks", f"N = {counts[0]:,}", *(f"to {count:,}" for count in counts[1:])]]
    for name, row in zip(["random state", "simulation", "order"], times, strict=True):
        table.append([name, f"{row[0]:.2f} s", *(f"{ratio:.1f}×" for ratio in row[1:] / row[:-1])])
    return [*table, ["peak memory", *(f"{size:.2f} GB" for size in memory)]]
