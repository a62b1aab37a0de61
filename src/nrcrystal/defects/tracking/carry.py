"""How the crystal carries points along from one frame to the next."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray

MEMORY = 3  # frames for which a track, or the whole crystal, may be out of sight


class Carried(NamedTuple):
    """Each is (points,)."""

    places: ComplexArray
    turns: ComplexArray  # of the crystal round each, as numbers of size 1
    known: BoolArray  # if not, a point has only followed the cell


Carry = Callable[[ComplexArray], Carried]


def shifted_by(drift: complex) -> Carry:
    return lambda points: Carried(points + drift, np.ones_like(points), np.ones(len(points), bool))
