"""The smooth split of a mode into a near part, zero from a cutoff on, and a far part.

The far part is the law times I(r²/cutoff²; a, DEGREE + 1), a regularised incomplete beta
function. For r^−s, with a = (s + |n|)/2, that is z^n times the Taylor polynomial in r² of
r^−2a about the cutoff: smooth at the origin, with DEGREE continuous derivatives at the cutoff,
and cheap to subtract.
"""

import numpy as np
from scipy import special

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.pairs import DEGREE, Terms, power_term, table_term, whole_power
from nrcrystal.model import Mode, Power


def _onset(mode: Mode) -> float:
    decay = mode.law.decay if isinstance(mode.law, Power) else 4.0
    return (decay + abs(mode.n)) / 2


def far_share(mode: Mode, cutoff: float, r: FloatArray) -> FloatArray:
    """The share of the mode, at distance r, that is left to the mesh."""
    return np.asarray(special.betainc(_onset(mode), DEGREE + 1, np.minimum(r / cutoff, 1) ** 2))


def far_at_origin(mode: Mode, cutoff: float) -> complex:
    """The far part at r = 0, with which the mesh makes a particle push itself."""
    if mode.n != 0 or not isinstance(mode.law, Power):
        return 0j
    return mode.coefficient * sum(_taylor(mode, mode.law.decay, cutoff))


def near_term(mode: Mode, cutoff: float) -> Terms:
    """The near part of a mode, in single precision."""
    if (power := whole_power(mode)) is not None:
        return power_term(mode, _taylor(mode, power, cutoff), np.float32)
    return table_term(
        mode, lambda r: mode.law(r) * (1 - far_share(mode, cutoff, r)), cutoff, np.float32
    )


def _taylor(mode: Mode, decay: float, cutoff: float) -> list[float]:
    return [special.binom(_onset(mode) + k - 1, k) * cutoff**-decay for k in range(DEGREE + 1)]
