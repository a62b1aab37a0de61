"""Cost against the number of particles, and against the number of threads."""

from functools import partial

import numpy as np

from benchmarks.common import (
    INTERVAL,
    PAPER_BOX,
    Table,
    crystal,
    fast_sum,
    force,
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
    header = ["particles", "kT", "one thread", "two against one", "the control", "identical"]
    runs = (BOXES[1], 2, 0), (BOXES[1], 0.1, 0.1), (BOXES[2], 0.4, 0)
    return [header, *(_on_two_threads(*run) for run in runs)]


def _on_two_threads(box: Box, duration: float, kT: float) -> list[str]:
    """The control is the near field. With no serial part, it shows what a core is worth."""
    start, ends = crystal(box), {}
    near = fast_sum(force(4), box, "standard", start).near

    def whole(threads: int) -> None:
        use_threads(threads)
        ends[threads] = simulate(4, box, duration, temperature=kT)[-1]

    def control(threads: int) -> None:
        use_threads(threads)
        for _ in range(5_000_000 // len(start)):
            near(start)

    simulate(4, box, INTERVAL), near(start)
    times = in_turn([partial(work, threads) for work in (whole, control) for threads in (1, 2)], 5)
    ratios = [spread(ratio, "×") for ratio in times[::2] / times[1::2]]
    same = np.array_equal(ends[1], ends[2])
    return [f"{len(start):,}", f"{kT:g}", spread(times[0], " s"), *ratios, str(same)]
