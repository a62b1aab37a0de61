"""Single crystals, perfect or with dislocations or a notch."""

import numpy as np

from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.dynamics.limits import check_size
from nrcrystal.errors import InputError, checked_number
from nrcrystal.initial.layout import (
    SHORTEST_SIDE,
    DislocationLayout,
    disc_sites,
    notch_sites,
    perfect_shape,
)
from nrcrystal.initial.relax import relaxed_crystal
from nrcrystal.initial.state import Sides, State, as_box
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.model.laws import AnyLaw, as_law


def pair(box: Sides, law: AnyLaw = PAPER_REPULSION) -> State:
    """The paper's crystal, with two dislocations: b = +1 near (0, 0), and b = −1 near the centre.

    - `box`: its sides (lx, ly), in spacings.
    - `law`: that of the repulsion under which it is at rest. A `Simulation` with another repulsion
      relaxes it again under its own.

    Returns a `State`.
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
    """A hexagonal crystal with rows along x, stretched a little to fit the box.

    It has the nearest whole number of columns, and the nearest even number of rows.

    - `box`: its sides (lx, ly), in spacings.

    Returns a `State`.
    """
    check_size(box := as_box(box), box.area / CELL_AREA)
    rows, columns = perfect_shape(box)
    row, column = np.indices((rows, columns)).reshape(2, -1)
    x, y = (column + row % 2 / 2) * box.lx / columns, (row + 0.5) * box.ly / rows
    return State(x + 1j * y, box, "perfect")


def disc(box: Sides, radius: float) -> State:
    """A round crystallite of unit spacing, in the middle of the box.

    - `box`: its sides (lx, ly), in spacings.
    - `radius`: of the crystallite, in spacings.

    Returns a `State`.
    """
    box = as_box(box)
    check_size(box, min(abs(checked_number("the radius of a disc", radius, 0)), *box) ** 2 * 4)
    return State(disc_sites(box, radius), box, f"disc {radius:.12g}")


def notch(box: Sides, length: int) -> State:
    """The `perfect` crystal with a notch, from which a crack can start.

    - `box`: its sides (lx, ly), in spacings.
    - `length`: how many neighbours are missing from the middle of the middle row.

    Returns a `State`.
    """
    whole = perfect(box)
    left = np.delete(whole.positions, notch_sites(whole.box, length))
    return State(left, whole.box, f"notch {int(length)}")


def dislocation(box: Sides) -> State:
    """A crystal for a strip or channel, with one dislocation b = +1 in the middle.

    It has the nearest even number of rows. Those of the upper half hold lx particles, rounded up,
    and the others one fewer. It is displaced as elasticity says, but not relaxed.

    - `box`: its sides (lx, ly), in spacings.

    Returns a `State`.
    """
    check_size(box := as_box(box, SHORTEST_SIDE), box.area / CELL_AREA)
    return State(DislocationLayout(box).positions(), box, "dislocation")
