"""How far the near field must reach, and how fine a mesh the far field needs."""

import math

import numpy as np

from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy
from nrcrystal.model import WCA, Mode, Table
from nrcrystal.model.functions import Function
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Cut, uncut

# A law that ends before this may end in a jump, which no mesh resolves: the near field takes it
# all.
_SHORT_LAW = 8.0
SMALL_BOX, LARGE_BOX = 11.0, 22.0  # by cutoff: all pairs are cheap; the cut is never felt
_FELT_BY_A_CORE = 2e-3  # a jump of this share of the drive changes glide speeds by about 0.5 %
_FELT_BY_A_PARTICLE = 1e-4  # blurring a jump of this share of a law costs as much as the mesh does
_ROUGH = 1e-2  # the fourth differences, as a share of a law, of 1/r² at the standard cutoff
_DENSE = 1.1  # the greatest mean spacing for which the resolutions hold as they stand


def plan_split(
    pairs: Interaction,
    apart: float,
    accuracy: Accuracy,
    smooth: bool = False,
    noisy: bool = False,
) -> tuple[float, float]:
    """The cutoff of the near field, and the spacing of the mesh, for neighbours so far `apart`.

    With `smooth`, the jump at the box's cutoff is always left to the mesh, which blurs it. So it is
    if the motion is `noisy`, unless the box is small.
    """
    resolution, force = RESOLUTIONS[accuracy], pairs.force
    refinement = max(map(_refinement, force.modes), default=1)
    # Far-flung particles feel weak forces, beside which the same error of the mesh would be large.
    dilution = max(apart / _DENSE, 1)
    cutoff = min(resolution.cutoff * refinement * dilution, 0.99 * pairs.cutoff)
    spacing = resolution.mesh_spacing / refinement * dilution
    cutoff = max([cutoff, *(_rough_up_to(mode, cutoff, spacing, pairs) for mode in force.modes)])
    all_pairs = LARGE_BOX if not noisy and _core_feels_the_cut(pairs) else SMALL_BOX
    if not smooth and pairs.cutoff <= all_pairs:
        cutoff = pairs.cutoff
    longest = max((mode.law.reach for mode in force.modes), default=1.0)
    return min(cutoff, longest, pairs.cutoff), spacing


def _size(mode: Mode, r: float) -> float:
    return float(np.abs(mode.amplitude * mode.law(np.array(r))))


def _rough_up_to(mode: Mode, cutoff: float, spacing: float, pairs: Interaction) -> float:
    """The distance within which a law has a jump, a kink or a ripple that the mesh would miss."""
    law, end = uncut(mode.law), mode.law.reach
    if isinstance(law, WCA):
        return end
    scale = np.abs(law(np.linspace(cutoff / 4, cutoff, 50))).max()
    if isinstance(mode.law, Cut | Table | Function) and end < math.inf:
        dies_away = isinstance(mode.law, Function) and abs(law(np.array(0.95 * end))) < 1e-20
        if end < max(_SHORT_LAW, 1.3 * cutoff) and not dies_away:
            return end
        if end <= pairs.cutoff and abs(law(np.array(end))) > _FELT_BY_A_PARTICLE * scale:
            return end
    if not isinstance(law, Function):
        return 0.0
    r = np.arange(cutoff, pairs.cutoff if pairs.cutoff < math.inf else 100 * cutoff, spacing / 4)
    differences = np.diff(law(r + spacing * np.arange(-2, 3)[:, None] / 2), 4, axis=0)[0]
    rough = r[16 * np.abs(differences) > _ROUGH * scale]  # 16, for steps of half the mesh's
    return float(rough[-1]) + spacing if len(rough) else 0.0


def _core_feels_the_cut(pairs: Interaction) -> bool:
    """Whether the jump of the forces at the box's cutoff matters beside the drive.

    It roughens the path of a core, and a mesh would smooth that away. Modes that give a lattice
    a prestress or a net force add up round the circle, and so weigh more.
    """
    if math.isinf(pairs.cutoff):
        return False
    drive, coherent = pairs.force.drive.modes, pairs.cutoff**2 / 5
    jump = sum(
        _size(mode, pairs.cutoff) * (coherent if mode in drive and mode.n % 6 in (0, 1, 5) else 1)
        for mode in pairs.force.modes
        if not mode.long_ranged
    )
    return jump > _FELT_BY_A_CORE * (sum(_size(mode, 1.0) for mode in drive) or math.inf)


def _refinement(mode: Mode) -> float:
    """How much longer a cutoff and finer a mesh a mode needs than the paper's forces do.

    The mesh's error grows as |n|³ times the law at the cutoff, and falls as about the twelfth
    power of this factor.
    """
    law = np.abs(mode.law(np.linspace(1, RESOLUTIONS["standard"].cutoff, 20)))
    roughness = (abs(mode.n) + 1) ** 3 * law[-1] / (law.max() or 1.0)
    return float(np.clip((roughness / 2) ** (1 / 12), 1, 2.5))
