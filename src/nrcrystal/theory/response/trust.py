"""How far a drive is from weak, and how far off its prediction may then be.

The numbers come from simulations of single modes, presets and random sums. They never enter a
speed. `make bench ARGS=prediction` tests them on other forces.
"""

import functools
import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.model import Force, Mode
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import lattice_vectors
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.stall import Stalled

_NEIGHBOURS = np.abs(lattice_vectors(2.1))  # three shells
_OF_GRADIENTS = 0.25  # they matter less than the core's own speed does
_SECOND_ORDER = 3.0  # enough for 152 of 154 forces; most err by under a fifth of this
# As a share of the peak speed. In a box this small, pairs that cross the cutoff roughen the glide.
_FLOOR, _SMALL_FLOOR, _SMALL_CUTOFF = 0.01, 0.05, 14.0
_SMOOTH, _OF_JOLTS = 3.2e-4, 0.3  # a jolt, over the stiffness, that the floors cover; and of others
_MELTS_AT = 0.0139  # kT over Young's modulus: 0.04 A_rep for the paper's repulsion
_HOTTEST, _OF_HEAT = 0.6, 0.3  # of the melting point; and of the peak speed, at the melting point
_OF_SWING = 0.5  # of the change in a stall stress, as the cores pass each other
_NARROW = 1e-3  # a Peierls spring, over the stiffness, from which a core counts as narrow
_REGIMES = {"weak": 0.01, "moderate": 0.05}  # the greatest drive ratio of each


@functools.lru_cache(maxsize=1024)
def _stiffness(n: int, law: Law) -> float:
    """Of a bond to a nearest neighbour, with the further ones shared out among those."""
    return float(steepness(Mode(n, law), _NEIGHBOURS).sum() / 6)


def judge(
    drive: Force, A_rep: float, held: Interaction, peak: float, of_gradients: float = _OF_GRADIENTS
) -> tuple[float, float, str]:
    """The drive ratio, a bound on the error of a cold crystal's speed, and a word for both.

    The ratio has two parts, over the stiffness of the repulsion's bonds. The `peak` speed at any
    phase says how far a core glides while its surroundings relax. The drive's gradients say how
    much it alters that stiffness.
    """
    [unit] = held.force.modes
    stiffness = A_rep * _stiffness(1, unit.law)
    gradients = sum(abs(m.amplitude) * _stiffness(m.n, m.law) for m in drive.modes)
    ratio = (peak + of_gradients * gradients) / stiffness
    floor = _FLOOR if held.cutoff > _SMALL_CUTOFF else _SMALL_FLOOR
    regime = next((name for name, most in _REGIMES.items() if ratio <= most), "strong")
    bound = floor * peak + _SECOND_ORDER * stiffness * ratio**2
    # Pairs that cross the cutoff jolt a core, and a smooth response knows nothing of that.
    jolts = A_rep * _at_the_cut(unit, held)
    if jolts < _SMOOTH * stiffness:
        jolts = 0.0
    jolts += sum(_at_the_cut(mode, held) for mode in drive.modes if mode.law.reach < held.cutoff)
    return ratio, bound + _OF_JOLTS * jolts, regime


def _at_the_cut(mode: Mode, held: Interaction) -> float:
    """The jump of a force where it is cut, times that distance: more pairs lie further out."""
    end = held.end_of(mode)
    return abs(mode.amplitude * float(mode.law(np.array(end)))) * end if end < math.inf else 0.0


def warm_bound(cold: float, peak: float, scatter: float, temperature: float, young: float) -> float:
    """The bound with heat; NaN if the crystal, with this Young's modulus, is too near to melting.

    `scatter` is the standard deviation that noise gives the speed of one run.
    """
    if not temperature:
        return cold
    heat = temperature / (_MELTS_AT * young) if young > 0 else math.inf
    return cold + 3 * scatter + _OF_HEAT * heat * peak if heat < _HOTTEST else math.nan


def is_narrow(held: Interaction, spring: float) -> bool:
    """Whether a core with this Peierls spring changes its shape as it glides."""
    [unit] = held.force.modes
    return attracts(unit.law) or abs(spring) > _NARROW * _stiffness(1, unit.law)


def attracts(law: Law) -> bool:
    return bool(law(np.linspace(1, 2, 21)).min() < 0)


def stall_bound(
    drive: Force, A_rep: float, held: Interaction, stalled: Stalled, mobility: FloatArray
) -> tuple[float, float, str]:
    """As `judge`, for a stall stress. Its bound is that of a speed, turned into a stress.

    The drive's gradients change the mobility too, so here they count in full.
    """
    peak = float(np.abs(stalled.speed).max())
    ratio, _, regime = judge(drive, A_rep, held, peak)
    _, of_speed, _ = judge(drive, A_rep, held, peak, of_gradients=1.0)
    own = np.abs(stalled.stress - stalled.of_cores).max()
    bound = (
        of_speed / mobility[0] + (_FLOOR + ratio) * own + _OF_SWING * np.abs(stalled.swing).max()
    )
    return ratio, float(bound), regime
