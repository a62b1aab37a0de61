"""Cost against the number of particles, and against the number of threads."""

from functools import partial

import numpy as np

from benchmarks.common import INTERVAL, PAPER_BOX, Table, crystal, in_turn, simulate, spread
from nrcrystal.defects.pair import find_pair
from nrcrystal.dynamics.relax import relaxed_crystal
from nrcrystal.jit import use_threads
from nrcrystal.model import Box

BOXES = [PAPER_BOX, Box(290.8, 167.2), Box(918.8, 527.4)]


def with_size() -> Table:
    simulate(4, PAPER_BOX, INTERVAL), find_pair(crystal(PAPER_BOX), PAPER_BOX)
    counts = [len(crystal(box)) for box in BOXES]
    stages = {
        "simulation, n = 4 to t = 0.4": lambda box: simulate(4, box, 0.4),
        "relaxation": relaxed_crystal,
        "extraction, a frame": lambda box: find_pair(crystal(box), box),
    }
    table = [["stage", f"N = {counts[0]:,}", *(f"to {count:,}" for count in counts[1:])]]
    for name, stage in stages.items():
        times = in_turn([partial(stage, box) for box in BOXES], 5)
        table.append(
            [name, spread(times[0], " s"), *(spread(r, "×") for r in times[1:] / times[:-1])]
        )
    return table


def with_threads() -> Table:
    header = ["particles", "one thread", "two against one", "identical"]
    return [header, _on_two_threads(BOXES[1], 2), _on_two_threads(BOXES[2], 0.4)]


def _on_two_threads(box: Box, duration: float) -> list[str]:
    ends = {}

    def run(threads: int) -> None:
        use_threads(threads)
        ends[threads] = simulate(4, box, duration)[-1]

    simulate(4, box, INTERVAL)
    one, two = in_turn([partial(run, 1), partial(run, 2)], 5)
    same = np.array_equal(ends[1], ends[2])
    return [f"{len(ends[1]):,}", spread(one, " s"), spread(one / two, "×"), str(same)]
