"""The stress of the forces within pairs."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.model import Mode, Power
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Cut, Law, as_law, uncut

_FEW = 4000  # particles, up to which high accuracy sums all pairs rather than use a mesh


class Virial:
    """σ_ab = Σ over pairs of F_a R_b / area. Tension is positive.

    Each pair counts with the mean over its two particles, which may feel different forces.

    As complex numbers, F R* and F R are modes of their own, one order lower and one higher, with
    the law r f(r). So two force sums give all four parts:

        Σ F R* = (σ_xx + σ_yy) + i (σ_yx − σ_xy)        Σ F R = (σ_xx − σ_yy) + i (σ_xy + σ_yx)
    """

    def __init__(
        self, pairs: Interaction, start: ComplexArray, method: Method, accuracy: Accuracy
    ) -> None:
        self._pairs, self._start, self._accuracy = pairs, start, accuracy
        self._exact = method == "direct" or (accuracy == "high" and len(start) <= _FEW)
        self._moments = [replace(mode, law=_times_r(mode)) for mode in pairs.stress_modes]
        self._diverges = pairs.stress_diverges
        self._sum = functools.cache(self._new_sum)
        self._lists: list[Callable[[], None]] = []

    def _new_sum(self, shift: int) -> FastSum | DirectSum:
        modes: list[Mode] = [replace(mode, n=mode.n + shift) for mode in self._moments]
        pairs = self._pairs.under(*modes)
        fast = FastSum(
            pairs, "high" if self._accuracy == "high" else "standard", self._start, noisy=True
        )
        self._lists.append(fast.near.forget)
        return DirectSum(pairs) if self._exact and fast.far else fast

    def _total(self, shift: int, positions: ComplexArray, cell: Cell) -> complex:
        if self._diverges:
            return complex(math.nan, math.nan)
        return complex(self._sum(shift)(positions, cell).sum()) / (2 * cell.sample_area)

    def deviatoric(self, positions: ComplexArray, cell: Cell) -> complex:
        """(σ_xx − σ_yy) / 2 + i (σ_xy + σ_yx) / 2."""
        return self._total(1, positions, cell) / 2

    def shear(self, positions: ComplexArray, cell: Cell) -> float:
        """The mean of σ_xy and σ_yx."""
        return self.deviatoric(positions, cell).imag

    def tensor(self, positions: ComplexArray, cell: Cell) -> FloatArray:
        """[[σ_xx, σ_xy], [σ_yx, σ_yy]]; NaN if the sum diverges."""
        lower, higher = (self._total(shift, positions, cell) / 2 for shift in (-1, 1))
        plus, minus = lower + higher, lower - higher
        return np.array([[plus.real, -minus.imag], [plus.imag, minus.real]])

    def forget(self) -> None:
        """Drop the neighbour lists, so that a resumed run rounds alike."""
        for forget in self._lists:
            forget()


def _times_r(mode: Mode) -> Law:
    """Return the law r f(r). It is summed over periodic images only if the mode itself is."""
    law = mode.law
    if isinstance(law, Power) and mode.long_ranged and mode.n % 2 == 0 and law.decay > 1:
        return Power(law.decay - 1)
    if isinstance(whole := uncut(law), Power):  # as a `Cut`, it is never summed over images
        return Cut(Power(whole.decay - 1), law.reach)
    return as_law(lambda r: r * law(r))
