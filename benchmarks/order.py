"""What `Trajectory.order` costs beside its simulation, by how much of it is read."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.common import Table, seconds, spread
from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.model import paper_force, repulsion

_ROUNDS = 3
_OF_MELTING = ["defect_share", "psi6_global", "grains", "state"]

_READINGS: dict[str, Callable[[Trajectory], object]] = {
    "defects, ψ6, grains and state": lambda run: run.order()[_OF_MELTING].load(),
    "those and the stresses": lambda run: run.order()[[*_OF_MELTING, "pressure"]].load(),
    "every variable, one by one": lambda run: run.order().load(),
    '`measures="all"`, as in the workflow': lambda run: run.order(measures="all"),
}


def share_of_analysis() -> Table:
    """Return the share of `order()` in itself and the simulation, for runs of the melting study."""
    box = (47.6, 32.1)
    dipoles = paper_force(2)
    spinners = paper_force(1, 90)
    runs = {  # the start, the force, the temperature, the duration, and the time between frames
        "dipolar liquid": (initial.random(box), repulsion(0.2) + dipoles, 0, 60, 2),
        "spinners' grains": (initial.random(box), repulsion(0.3) + spinners, 0, 100, 1),
        "warm crystal": (initial.perfect((30, 26)), repulsion(1) + 2 * dipoles, 0.034, 20, 1),
        "events among grains": (initial.polycrystal(box, 4), repulsion(0.3) + dipoles, 0, 16, 0.1),
    }
    # This loads all kernels.
    Simulation(*runs["events among grains"][:2]).run(1.5, 0.1).order(measures="all")
    table = [["run", "simulation", *_READINGS]]
    for name, (*conditions, duration, interval) in runs.items():
        rounds = [_timed(Simulation(*conditions), duration, interval) for _ in range(_ROUNDS)]
        simulating, *readings = np.transpose(rounds)
        shares = [spread(100 * each / (simulating + each), " %") for each in readings]
        table.append([name, spread(simulating, " s"), *shares])
    return table


def _timed(simulation: Simulation, duration: float, interval: float) -> list[float]:
    """Return the seconds that the simulation takes, and then those of each reading."""
    made = []
    simulating = seconds(lambda: made.append(simulation.run(duration, interval, progress=False)))
    return [simulating, *(seconds(partial(read, made[0])) for read in _READINGS.values())]
