"""One paper-size simulation, t = 4, on one core and in process."""

from functools import partial

import numba
import numpy as np

from benchmarks.common import (
    INTERVAL,
    PAPER_BOX,
    Table,
    crystal,
    direct_sum,
    force,
    in_turn,
    seconds,
    simulate,
    spread,
)
from benchmarks.peer import lammps_seconds
from nrcrystal.arrays import ComplexArray
from nrcrystal.studies.runs import A_REP


def _direct_seconds(n: int) -> float:
    """At the paper's step, halved where that is unstable; scaled from a few force sums."""
    forces, steps = direct_sum(force(n), PAPER_BOX), 4 / (1e-3 if A_REP[n] == 50 else 2e-3)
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


@numba.njit(fastmath=True)
def _plain_loop(
    z: ComplexArray, lx: float, ly: float, A_rep: float, phase: complex
) -> ComplexArray:
    """The repulsion and n = 4, as one would write them for this force alone."""
    forces = np.zeros_like(z)
    for i in range(len(z)):
        for j in range(i):
            dx, dy = z[j].real - z[i].real, z[j].imag - z[i].imag
            dx, dy = dx - lx * np.floor(dx / lx + 0.5), dy - ly * np.floor(dy / ly + 0.5)
            squared = dx * dx + dy * dy
            if squared < ly * ly / 4:
                d, inverse = complex(dx, dy), 1 / squared
                odd = -A_rep * inverse * inverse * np.sqrt(inverse) * d
                even = phase * (d * d) * (d * d) * inverse**4
                forces[i] += even + odd
                forces[j] += even - odd
    return forces


def direct_against_a_plain_loop() -> Table:
    z, ours = crystal(PAPER_BOX), direct_sum(force(4), PAPER_BOX)
    plain = partial(_plain_loop, z, *PAPER_BOX, A_REP[4], force(4).modes[1].coefficient)
    np.testing.assert_allclose(ours(z), plain(), atol=1e-8)
    direct, loop = in_turn([partial(ours, z), plain], 15)
    cells = spread(1e3 * direct, " ms"), spread(1e3 * loop, " ms"), spread(loop / direct, "×")
    return [["`direct`, n = 4", "a plain loop over i < j", "against it"], list(cells)]
