"""How far a drive is from weak, a core from wide, and a crystal from melting."""

import functools
import math

import numpy as np

from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.model import Force, Mode
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import lattice_vectors
from nrcrystal.model.laws import Law

_NEIGHBOURS = np.abs(lattice_vectors(2.1))  # three shells
_OF_GRADIENTS = 0.25  # they matter less than the core's own speed does
_MELTS_AT = 0.0139  # kT over Young's modulus: 0.04 A_rep for the paper's repulsion
_NARROW = 1e-3  # a Peierls spring, over the stiffness, from which a core counts as narrow
_REGIMES = {"weak": 0.01, "moderate": 0.05}  # the greatest drive ratio of each


@functools.lru_cache(maxsize=1024)
def _stiffness(n: int, law: Law) -> float:
    """Of a bond to a nearest neighbour, with the further ones shared out among those."""
    return float(steepness(Mode(n, law), _NEIGHBOURS).sum() / 6)


def bond_stiffness(force: Force) -> float:
    """Return the size of the force's gradient at a neighbour, with all modes added."""
    return sum(abs(mode.amplitude) * _stiffness(mode.n, mode.law) for mode in force.modes)


def drive_ratio(drive: Force, A_rep: float, held: Interaction, peak: float) -> float:
    """Compare the drive with the stiffness of the repulsion's bonds.

    The `peak` speed at any phase says how far a core glides while its surroundings relax. The
    drive's gradients say how much it alters that stiffness.
    """
    return (peak + _OF_GRADIENTS * bond_stiffness(drive)) / (A_rep * bond_stiffness(held.force))


def regime_of(ratio: float) -> str:
    """Return the word for a drive ratio."""
    return next((name for name, most in _REGIMES.items() if ratio <= most), "strong")


def share_of_melting(temperature: float, young: float) -> float:
    """Return kT over the melting point of a crystal with this Young's modulus."""
    if not temperature:
        return 0.0
    return temperature / (_MELTS_AT * young) if young > 0 else math.inf


def is_narrow(held: Interaction, spring: float) -> bool:
    """Whether a core with this Peierls spring changes its shape as it glides."""
    [unit] = held.force.modes
    return attracts(unit.law) or abs(spring) > _NARROW * _stiffness(1, unit.law)


def attracts(law: Law) -> bool:
    return bool(law(np.linspace(1, 2, 21)).min() < 0)
