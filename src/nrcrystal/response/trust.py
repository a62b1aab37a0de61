"""How far a drive is from weak, and how far off its prediction may then be.

The numbers come from simulations of single modes, presets and random sums. They never enter a
speed. `make bench ARGS=prediction` tests them on other forces.
"""

import functools

import numpy as np

from nrcrystal.dynamics.stiffness import steepness
from nrcrystal.model import Box, Force, Mode
from nrcrystal.model.lattice import lattice_vectors
from nrcrystal.model.laws import Law

_NEIGHBOURS = np.abs(lattice_vectors(2.1))  # three shells
_OF_GRADIENTS = 0.25  # they matter less than the core's own speed does
_SECOND_ORDER = 3.0  # enough for 152 of 154 forces; most err by under a fifth of this
# As a share of the peak speed. In a box this small, pairs that cross the cutoff roughen the glide.
_FLOOR, _SMALL_FLOOR, _SMALL_CUTOFF = 0.01, 0.05, 14.0
_REGIMES = {"weak": 0.01, "moderate": 0.05}  # the greatest drive ratio of each


@functools.lru_cache(maxsize=1024)
def _stiffness(n: int, law: Law) -> float:
    """Of a bond to a nearest neighbour, with the further ones shared out among those."""
    return float(steepness(Mode(n, law), _NEIGHBOURS).sum() / 6)


def judge(drive: Force, A_rep: float, law: Law, box: Box, peak: float) -> tuple[float, float, str]:
    """The drive ratio, a bound on the error of the speed, and a word for both.

    The ratio has two parts, over the stiffness of the repulsion's bonds. The `peak` speed at any
    phase says how far a core glides while its surroundings relax. The drive's gradients say how
    much it alters that stiffness.
    """
    stiffness = A_rep * _stiffness(1, law)
    gradients = sum(abs(m.amplitude) * _stiffness(m.n, m.law) for m in drive.modes)
    ratio = (peak + _OF_GRADIENTS * gradients) / stiffness
    floor = _FLOOR if box.cutoff > _SMALL_CUTOFF else _SMALL_FLOOR
    regime = next((name for name, most in _REGIMES.items() if ratio <= most), "strong")
    return ratio, floor * peak + _SECOND_ORDER * stiffness * ratio**2, regime
