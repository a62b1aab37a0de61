"""The O(N log N) force sum: a near field plus a far field."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Accuracy
from nrcrystal.dynamics.mesh.far import FarField, mesh_shape
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.dynamics.near.split import has_far_part
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.errors import InputError
from nrcrystal.model.interaction import Interaction

_FEW_POINTS, _EACH = 5e6, 300  # the most points of a mesh: in any case, and for each particle


class FastSum:
    """Call it with positions (N,) to get the force on each particle. `start` tunes its speed.

    `far` is None if the near field takes all. `smooth` and `noisy` are as for `plan_split`.
    """

    def __init__(
        self,
        pairs: Interaction,
        accuracy: Accuracy,
        start: ComplexArray,
        smooth: bool = False,
        noisy: bool = False,
    ) -> None:
        cutoff, spacing = plan_split(pairs, len(start), accuracy, smooth, noisy)
        self.near, cell = NearField(pairs, cutoff, start), pairs.cell
        rest = [mode for mode in pairs.force.modes if has_far_part(mode, cutoff, pairs)]
        if rest and math.prod(mesh_shape(cell, spacing)) > _FEW_POINTS + _EACH * len(start):
            raise InputError(
                f"box = {[cell.lx, cell.ly]} is too long and thin for a force that is summed over "
                "all its periodic images; make it wider, or set a cutoff"
            )
        self.far = FarField(pairs.under(*rest), cutoff, spacing) if rest else None

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        near = self.near(positions)
        return np.asarray(near + self.far(positions)) if self.far else near
