"""The passive control of the study of plastic flow: see docs/plasticity.md.

In the bulk of a perfect crystal, the forces of an odd mode add up to nothing. A row near an edge
lacks the neighbours beyond it, so it feels a net force. The control gets that force and no other.
"""

import functools

import numpy as np

from nrcrystal import own
from nrcrystal.model import paper_force

ROW_HEIGHT = np.sqrt(3) / 2
EDGE_ROWS = 5  # together they carry over 99 % of the traction, for n = 1 and n = 5
REACH = 15  # the rows and columns that are summed to each side of a particle


@functools.cache
def forces_on_top_rows(order):
    """Return the force along x on a particle of each top row, the outermost first.

    It is that of the paper's mode of this order, at α = 90° and a strength of 1.
    """
    if order % 2 == 0:
        raise ValueError("edge_order must be odd, since an even mode makes no stress")
    drive = paper_force(order, alpha_deg=90)
    columns = np.arange(-REACH, REACH + 1)
    forces = []
    for depth in range(EDGE_ROWS):
        # The `depth` rows above the particle cancel as many below it. The rest are left over.
        rows_down = np.arange(depth + 1, REACH + 1)[:, None]
        neighbours = columns + rows_down % 2 / 2 - 1j * ROW_HEIGHT * rows_down
        forces.append(drive(neighbours).sum().real)
    return np.array(forces)


@own.field
def edge_traction(positions, time, edge_order=1, edge_strength=0.005):
    """Pull the top and bottom rows along x, as a drive of this order and strength would."""
    heights = positions[:, 1]
    rows_from_top = np.rint((heights.max() - heights) / ROW_HEIGHT).astype(int)
    rows_from_bottom = np.rint((heights - heights.min()) / ROW_HEIGHT).astype(int)
    # One more entry, of zero, stands for all the deeper rows.
    by_row = np.append(edge_strength * forces_on_top_rows(edge_order), 0)
    forces = np.zeros_like(positions)
    forces[:, 0] += by_row[np.minimum(rows_from_top, EDGE_ROWS)]
    forces[:, 0] -= by_row[np.minimum(rows_from_bottom, EDGE_ROWS)]
    return forces
