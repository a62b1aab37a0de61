"""The pressure and the odd stress of a frame."""

import math
from dataclasses import replace

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.model import Mode
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import as_law


class Stress:
    """Call it with positions (N,) to get pressure + i × odd stress.

    The stress is σ_ij = Σ F_i R_j / 2 area, over ordered pairs, as in the theory. The pressure is
    ρ kT − σ_δ, and the odd stress σ_ω. Even modes cancel within each pair. For an odd mode that is
    summed over all periodic images the sum diverges, and both are NaN.
    """

    def __init__(self, pairs: Interaction, temperature: float, start: ComplexArray) -> None:
        odd = [mode for mode in pairs.force.modes if mode.n % 2 and mode.amplitude]
        self._diverges, self._area = any(mode.long_ranged for mode in odd), pairs.cell.area
        self._ideal = len(start) * temperature / pairs.cell.area
        self._sum = FastSum(pairs.under(*map(_moment, odd)), "standard", start, noisy=True)

    def __call__(self, positions: ComplexArray) -> complex:
        if self._diverges:
            return complex(math.nan, math.nan)
        stress = complex(self._sum(positions).sum()) / (4 * self._area)
        return complex(self._ideal - stress.real, stress.imag)


def _moment(mode: Mode) -> Mode:
    """F R*, which is a mode of its own: one order lower, with the law r f(r)."""

    def law(r: FloatArray) -> FloatArray:
        return np.asarray(r * mode.law(r))

    return replace(mode, n=mode.n - 1, law=as_law(law))
