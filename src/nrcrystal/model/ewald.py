"""Ewald's split of the field e^{inθ} r^−s into a short-ranged part and a smooth one.

With a = (s + |n|)/2, the smooth part is the field times P(a, η²r²), P being the regularised
incomplete gamma function. It is summed in Fourier space and the rest in real space; the total
does not depend on η.
"""

import math

import numpy as np
from scipy import special

from nrcrystal.arrays import ComplexArray, FloatArray


def decay_lengths(n: int, decay: float) -> float:
    """The value of ηr, and of k/2η, past which either part has fallen below about 1e-13."""
    return math.sqrt(special.gammainccinv((decay + abs(n)) / 2 + 1, 1e-13))


def smooth_share(n: int, decay: float, eta: float, r: FloatArray) -> FloatArray:
    """The share of the field at distance r that goes to Fourier space."""
    return np.asarray(special.gammainc((decay + abs(n)) / 2, (eta * r) ** 2))


def smooth_at_origin(n: int, decay: float, eta: float) -> float:
    """The smooth part at r = 0: what a Fourier sum adds by letting a particle act on itself."""
    return float(eta**decay / math.gamma(decay / 2 + 1)) if n == 0 else 0.0


def smooth_transform(n: int, decay: float, eta: float, k: ComplexArray) -> ComplexArray:
    """∫ smooth(R) e^{−ik·R} d²R.

    At k = 0 it is zero for n ≠ 0, the mean over directions, which is what circular shells give.
    For n = 0 it is the integral itself when s > 2. For slower decay the integral diverges, and the
    value returned cancels that of the short-ranged part (over r > 1 if s = 2): no mean force.
    """
    a = (decay + abs(n)) / 2
    if n != 0:
        at_zero = 0.0
    elif decay == 2:
        at_zero = math.pi * (np.euler_gamma + 2 * math.log(eta))
    else:
        at_zero = math.pi * eta ** (decay - 2) / ((a - 1) * math.gamma(a))
    half = np.where(k == 0, 1.0, np.abs(k) / 2)
    radial = half ** (decay - 2) * _upper_gamma(abs(n) + 1 - a, (half / eta) ** 2)
    angular = (-1j) ** abs(n) * np.exp(1j * n * np.angle(k))
    return np.where(k == 0, at_zero, math.pi / math.gamma(a) * radial * angular)


def _upper_gamma(a: float, x: FloatArray) -> FloatArray:
    """Γ(a, x) for any real a; SciPy's stops at a = 0."""
    if abs(a) < 1e-9:
        return np.asarray(special.exp1(x))
    if a > 0:
        return np.asarray(special.gammaincc(a, x) * special.gamma(a))
    return np.asarray((_upper_gamma(a + 1, x) - x**a * np.exp(-x)) / a)
