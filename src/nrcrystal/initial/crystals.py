"""Single crystals, perfect or with a pair of dislocations."""

import numpy as np

from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.dynamics.limits import check_size
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import SHORTEST_SIDE, perfect_shape
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.initial.state import Sides, State, as_box
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.model.laws import AnyLaw, as_law


def pair(box: Sides, law: AnyLaw = PAPER_REPULSION) -> State:
    """The paper's crystal: b = +1 near (0, 0) and b = −1 near the centre of the `box` (lx, ly).

    It is at rest under a repulsion with this `law`. A `Simulation` with another repulsion relaxes
    it again under its own.
    """
    box, law = as_box(box, SHORTEST_SIDE), as_law(law)
    check_size(box, box.area / CELL_AREA)
    positions = relaxed_crystal(box, law)
    if (found := find_pair(positions, box.cell)).status != "ok":
        mend = "take a larger box, with Ly near an odd multiple of 0.866"
        if law != PAPER_REPULSION:
            mend += f", or see whether repulsion = {law} can hold a hexagonal crystal"
        raise InputError(
            f"box = {list(box)} relaxes to {found.dislocations} dislocations, and not to two of "
            f"opposite sign; {mend}"
        )
    return State(positions, box, "pair", law)


def perfect(box: Sides) -> State:
    """A hexagonal crystal with rows along x, stretched to fit the `box` (lx, ly).

    It has the nearest whole number of columns, and the nearest even number of rows.
    """
    check_size(box := as_box(box), box.area / CELL_AREA)
    rows, columns = perfect_shape(box)
    row, column = np.indices((rows, columns)).reshape(2, -1)
    x, y = (column + row % 2 / 2) * box.lx / columns, (row + 0.5) * box.ly / rows
    return State(x + 1j * y, box, "perfect")
