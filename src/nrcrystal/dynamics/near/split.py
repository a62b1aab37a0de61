"""The smooth split of a mode into a near part, zero from a cutoff on, and a far part.

Inside the cutoff the far part is z^n times a polynomial in r², which continues the mode inwards.
So it is smooth at the origin and at the cutoff, as a mesh needs, and cheap to subtract.
"""

import functools

import numpy as np
from numpy.polynomial import polynomial

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.near.formulas import (
    DEGREE,
    Terms,
    integer_power,
    power_term,
    table_term,
    whole_term,
)
from nrcrystal.model import Mode, Table
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law, uncut


@functools.lru_cache(maxsize=256)
def _continuation(n: int, law: Law, cutoff: float) -> FloatArray:
    """The c_k of f(r) ≈ x^|n| Σ_k c_k (1 − x²)^k just beyond the cutoff, with x = r / cutoff."""
    span = 0.5 if isinstance(uncut(law), Table) else 0.05  # measured values may be noisy
    x = np.sqrt(1 + span * np.linspace(1e-9, 1, 50) ** 2)
    return np.asarray(polynomial.polyfit(1 - x**2, law(cutoff * x) / x ** abs(n), DEGREE))


def far_law(mode: Mode, cutoff: float, r: FloatArray) -> FloatArray:
    """The radial law of the far part, r = 0 included."""
    x = np.minimum(r / cutoff, 1)
    inside = x ** abs(mode.n) * polynomial.polyval(
        1 - x**2, _continuation(mode.n, mode.law, cutoff)
    )
    return np.where(r < cutoff, inside, mode.law(np.maximum(r, cutoff)))


def has_far_part(mode: Mode, cutoff: float, pairs: Interaction) -> bool:
    """A near field that reaches a law's end, or the box's cutoff, leaves only periodic images."""
    return cutoff < pairs.end_of(mode)


def near_term(mode: Mode, cutoff: float, pairs: Interaction) -> Terms:
    """The near part of a mode, in single precision."""
    if not has_far_part(mode, cutoff, pairs):
        return whole_term(mode, cutoff, np.float32)
    if integer_power(mode):
        return power_term(
            mode, _continuation(mode.n, mode.law, cutoff) / cutoff ** abs(mode.n), np.float32
        )
    return table_term(mode, lambda r: mode.law(r) - far_law(mode, cutoff, r), cutoff, np.float32)
