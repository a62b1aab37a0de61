"""Cost against the number of particles, and against the number of threads."""

from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks.common import (
    INTERVAL,
    PAPER_BOX,
    Table,
    crystal,
    in_turn,
    simulate,
    spread,
)
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.jit import use_threads
from nrcrystal.model import Box

BOXES = [PAPER_BOX, Box(290.8, 167.2), Box(918.8, 527.4)]


def with_size() -> Table:
    simulate(4, PAPER_BOX, INTERVAL), find_pair(crystal(PAPER_BOX), PAPER_BOX.cell)
    counts = [len(crystal(box)) for box in BOXES]
    stages = {
        "simulation, n = 4 to t = 0.4": lambda box: simulate(4, box, 0.4),
        "relaxation": relaxed_crystal,
        "extraction, a frame": lambda box: find_pair(crystal(box), box.cell),
    }
    table = [["stage", f"N = {counts[0]:,}", *(f"to {count:,}" for count in counts[1:])]]
    for name, stage in stages.items():
        times = in_turn([partial(stage, box) for box in BOXES], 5)
        table.append(
            [name, spread(times[0], " s"), *(spread(r, "×") for r in times[1:] / times[:-1])]
        )
    return table


def with_threads() -> Table:
    header = ["particles", "kT", "one thread", "two threads", "two processes", "share", "identical"]
    runs = (BOXES[1], 0.6, 0), (BOXES[1], 0.04, 0.1)
    with ProcessPoolExecutor(1, get_context("spawn")) as other:
        return [header, *(_on_two_threads(other, *run) for run in runs)]


def _end(box: Box, duration: float, kT: float, threads: int) -> np.ndarray:
    use_threads(threads)
    return simulate(4, box, duration, temperature=kT)[-1]


def _on_two_threads(other: Executor, box: Box, duration: float, kT: float) -> list[str]:
    """Two separate processes show what the second core is worth in the same rounds."""
    work = partial(_end, box, duration, kT)

    def two_processes() -> None:
        theirs = other.submit(work, 1)
        work(1), theirs.result()

    same = np.array_equal(other.submit(work, 1).result(), work(2))
    one, threads, processes = in_turn([partial(work, 1), partial(work, 2), two_processes], 9)
    gains = spread(one / threads, "×"), spread(2 * one / processes, "×")
    share = spread(100 * processes / 2 / threads, " %")
    return [f"{len(crystal(box)):,}", f"{kT:g}", spread(one, " s"), *gains, share, str(same)]
