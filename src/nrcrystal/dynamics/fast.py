"""The O(N log N) force sum: a near field plus a far field."""

from collections.abc import Callable

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy
from nrcrystal.dynamics.far import FarField
from nrcrystal.dynamics.near import NearField
from nrcrystal.dynamics.split import has_far_part
from nrcrystal.dynamics.step import drive_of
from nrcrystal.model import Box, Force, Mode, Table

_SHORT_TABLE = 8.0  # it may end in a jump, which no mesh resolves, so the near field takes it all
_SMALL_BOX, _LARGE_BOX = 11.0, 22.0  # by cutoff: all pairs are cheap; the cut is never felt


class FastSum:
    """Call it with positions (N,) near `start` to get the force on each particle.

    With `smooth`, the jump at the box's cutoff is always left to the mesh, which blurs it.
    """

    def __init__(
        self, force: Force, box: Box, accuracy: Accuracy, start: ComplexArray, smooth: bool = False
    ) -> None:
        resolution, refinement = RESOLUTIONS[accuracy], max(map(_refinement, force.modes))
        tables = [mode.law.reach for mode in force.modes if isinstance(mode.law, Table)]
        cutoff = max([resolution.cutoff * refinement, *(r for r in tables if r < _SHORT_TABLE)])
        cutoff = min(cutoff, 0.99 * box.cutoff)
        if not smooth and _feels_the_cut(force, box):
            cutoff = box.cutoff
        self.near = NearField(force, box, cutoff, start)
        rest = Force(tuple(mode for mode in force.modes if has_far_part(mode, cutoff, box)))
        spacing = resolution.mesh_spacing / refinement
        self.far: Callable[[ComplexArray], ComplexArray] = (
            FarField(rest, box, cutoff, spacing) if rest.modes else np.zeros_like
        )

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        return self.near(positions) + self.far(positions)


def _feels_the_cut(force: Force, box: Box) -> bool:
    """Whether the jump of the forces at the box's cutoff matters beside the drive.

    It roughens the path of a core, and a mesh would smooth that away. Modes that give the lattice
    a prestress or a net force add up round the circle, and so weigh more.
    """

    def size(mode: Mode, r: float) -> float:
        return float(np.abs(mode.amplitude * mode.law(np.array(r))))

    drive, cut = drive_of(force).modes, [mode for mode in force.modes if not mode.long_ranged]
    weights = (box.cutoff**2 / 5 if m in drive and m.n % 6 in (0, 1, 5) else 1 for m in cut)
    jump = sum(weight * size(mode, box.cutoff) for mode, weight in zip(cut, weights, strict=True))
    felt = jump > 2e-3 * sum(size(mode, 1.0) for mode in drive)
    return box.cutoff <= (_LARGE_BOX if felt else _SMALL_BOX)


def _refinement(mode: Mode) -> float:
    """How much longer a cutoff and finer a mesh a mode needs than the paper's forces do.

    The mesh's error grows as |n|³ times the law at the cutoff, and falls as about the twelfth
    power of this factor.
    """
    law = np.abs(mode.law(np.linspace(1, RESOLUTIONS["standard"].cutoff, 20)))
    roughness = (abs(mode.n) + 1) ** 3 * law[-1] / (law.max() or 1.0)
    return float(np.clip((roughness / 2) ** (1 / 12), 1, 2.5))
