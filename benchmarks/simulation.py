"""One paper-size simulation, t = 4, on one core and in process."""

from functools import partial

import numpy as np

from benchmarks.common import INTERVAL, PAPER_BOX, Table, crystal, force, seconds, simulate, spread
from benchmarks.peer import lammps_seconds
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.paper.runs import A_REP


def _direct_seconds(n: int) -> float:
    """At the paper's step, halved where that is unstable; scaled from a few force sums."""
    forces, steps = DirectSum(force(n), PAPER_BOX), 4 / (1e-3 if A_REP[n] == 50 else 2e-3)
    return seconds(lambda: [forces(crystal(PAPER_BOX)) for _ in range(3)]) / 3 * steps


def against_lammps() -> Table:
    simulate(4, PAPER_BOX, INTERVAL), _direct_seconds(4)
    rounds = [
        (
            lammps_seconds(),
            [seconds(partial(simulate, n, PAPER_BOX, 4)) for n in A_REP],
            [_direct_seconds(n) for n in A_REP],
        )
        for _ in range(5)
    ]
    peer, fast, direct = (np.transpose(times) for times in zip(*rounds, strict=True))
    table = [["n", "time", "against LAMMPS", "against `direct`"]]
    for n, ours, all_pairs in zip(A_REP, fast, direct, strict=True):
        table.append(
            [str(n), spread(ours, " s"), spread(peer / ours, "×"), spread(all_pairs / ours, "×")]
        )
    return [*table, ["LAMMPS", spread(peer, " s"), "", ""]]
