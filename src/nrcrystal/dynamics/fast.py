"""The O(N log N) force sum: a near field plus a far field."""

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Accuracy
from nrcrystal.dynamics.far import FarField
from nrcrystal.dynamics.near import NearField
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.dynamics.split import has_far_part
from nrcrystal.model import Box, Force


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
        self.far = FarField(rest, box, cutoff, spacing) if rest.modes else None

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        near = self.near(positions)
        return np.asarray(near + self.far(positions)) if self.far else near
