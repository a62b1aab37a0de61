"""What a user's own law costs, and what it costs to start another simulation in the same box."""

from functools import partial

import numpy as np

from benchmarks.common import PAPER_BOX, Table, crystal, force, in_turn, spread
from nrcrystal import Simulation, initial
from nrcrystal.dynamics.mesh.response import _remembered
from nrcrystal.model import Force, Mode, Power, repulsion
from nrcrystal.model import Table as Law


def _table(end: float) -> Law:
    r = np.geomspace(0.3, end, 400)
    return Law(r, r**-4)


def against_a_power() -> Table:
    """The law is r⁻⁴ in each case: for the drive alone, or for the repulsion too."""
    start = initial.State(crystal(PAPER_BOX), PAPER_BOX)

    def run(drive: object, held: object, cutoff: float | None) -> None:
        force = repulsion(20, held) + Force([Mode(4, drive, 20)])
        Simulation(start, force, cutoff=cutoff).run(1, progress=False)

    function = Mode(1, lambda r: r**-4).law
    table = [["time, over that of `power 4`", "the drive", "both", "both, cut at 3.5"]]
    for name, law, short in ("function", function, function), ("table", _table(40), _table(3.5)):
        cases = [(law, Power(4), None), (law, law, None), (short, short, 3.5)]
        works = [partial(run, *case) for case in cases]
        works += [partial(run, Power(4), Power(4), cutoff) for cutoff in (None, 3.5)]
        times = in_turn(works, 8)[:, 1:]
        table.append([name, *map(spread, times[:3] / times[[3, 3, 4]])])
    return table


def setting_up() -> Table:
    start = initial.State(crystal(PAPER_BOX), PAPER_BOX)

    def first() -> None:
        _remembered.cache_clear()
        Simulation(start, force(4))

    times = in_turn([first, lambda: Simulation(start, 1.1 * force(4))], 30)[:, 1:]
    return [["a new `Simulation`", "another in that box"], [spread(1e3 * t, " ms") for t in times]]
