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
from nrcrystal.model import Box, Force

_FEW_POINTS, _EACH = 5e6, 300  # the most points of a mesh: in any case, and for each particle


class FastSum:
    """Call it with positions (N,) to get the force on each particle. `start` tunes its speed.

    `far` is None if the near field takes all. `smooth` and `noisy` are as for `plan_split`.
    """

    def __init__(
        self,
        force: Force,
        box: Box,
        accuracy: Accuracy,
        start: ComplexArray,
        smooth: bool = False,
        noisy: bool = False,
    ) -> None:
        cutoff, spacing = plan_split(force, box, len(start), accuracy, smooth, noisy)
        self.near = NearField(force, box, cutoff, start)
        rest = Force(tuple(mode for mode in force.modes if has_far_part(mode, cutoff, box)))
        if rest.modes and math.prod(mesh_shape(box, spacing)) > _FEW_POINTS + _EACH * len(start):
            raise InputError(
                f"box = {list(box)} is too long and thin for a force that is summed over all its "
                "periodic images; make it wider, or set a cutoff"
            )
        self.far = FarField(rest, box, cutoff, spacing) if rest.modes else None

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        near = self.near(positions)
        return np.asarray(near + self.far(positions)) if self.far else near
