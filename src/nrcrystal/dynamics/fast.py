"""The O(N log N) force sum: a near field plus a far field."""

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy
from nrcrystal.dynamics.far import FarField
from nrcrystal.dynamics.near import NearField
from nrcrystal.model import Box, Force, Mode, Table

_SHORT_TABLE = 8.0  # it may end in a jump, which no mesh resolves, so the near field takes it all


class FastSum:
    """Call it with positions (N,) near `start` to get the force on each particle."""

    def __init__(self, force: Force, box: Box, accuracy: Accuracy, start: ComplexArray) -> None:
        resolution, refinement = RESOLUTIONS[accuracy], max(map(_refinement, force.modes))
        tables = [mode.law.reach for mode in force.modes if isinstance(mode.law, Table)]
        cutoff = max([resolution.cutoff * refinement, *(r for r in tables if r < _SHORT_TABLE)])
        cutoff = min(cutoff, box.cutoff)
        self.near = NearField(force, box, cutoff, start)
        self.far = FarField(force, box, cutoff, resolution.mesh_spacing / refinement)

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        return self.near(positions) + self.far(positions)


def _refinement(mode: Mode) -> float:
    """How much longer a cutoff and finer a mesh a mode needs than the paper's forces do.

    The mesh's error grows as |n|³ times the law at the cutoff, and falls as about the twelfth
    power of this factor.
    """
    law = np.abs(mode.law(np.linspace(1, RESOLUTIONS["standard"].cutoff, 20)))
    roughness = (abs(mode.n) + 1) ** 3 * law[-1] / (law.max() or 1.0)
    return float(np.clip((roughness / 2) ** (1 / 12), 1, 2.5))
