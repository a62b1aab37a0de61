"""The defects of one paper-size frame: our whole analysis against freud's Voronoi alone."""

import freud
import numpy as np

from benchmarks.common import PAPER_BOX, Table, in_turn, simulate, spread
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.neighbours import find_neighbours
from nrcrystal.defects.pair import find_pair


def against_freud() -> Table:
    freud.parallel.set_num_threads(1)
    z, box = simulate(4, PAPER_BOX, 1)[-1], freud.Box(*PAPER_BOX, is2D=True)
    system = box, box.wrap(np.column_stack([z.real, z.imag, 0 * z.real]))
    theirs = freud.locality.Voronoi().compute(system).nlist.neighbor_counts
    same = np.array_equal(theirs, find_neighbours(z, Cell.of(PAPER_BOX)).counts)
    assert find_pair(z, PAPER_BOX).status == "ok"
    ours, peer = in_turn(
        [lambda: find_pair(z, PAPER_BOX), lambda: freud.locality.Voronoi().compute(system)], 15
    )
    return [
        ["ours", "freud", "ratio", "same defects"],
        [spread(1e3 * ours, " ms"), spread(1e3 * peer, " ms"), spread(peer / ours, "×"), str(same)],
    ]
