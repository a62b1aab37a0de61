"""The O(N log N) force sum: a near field plus a far field."""

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy
from nrcrystal.dynamics.mesh.far import FarField
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.dynamics.near.split import has_far_part
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction


class FastSum:
    """Call it with positions (N,) to get the force on each particle. `start` tunes its speed.

    If a flow has changed the cell, pass that too.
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
        cutoff, spacing = plan_split(pairs, pairs.cell.spacing_of(start), accuracy, smooth, noisy)
        self.near, strain = NearField(pairs, cutoff, start), RESOLUTIONS[accuracy].mesh_strain
        rest = [mode for mode in pairs.force.modes if has_far_part(mode, cutoff, pairs)]
        self.far = FarField(pairs.under(*rest), cutoff, spacing, start, strain) if rest else None

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        near = self.near(positions, cell)
        return np.asarray(near + self.far(positions, cell)) if self.far else near
