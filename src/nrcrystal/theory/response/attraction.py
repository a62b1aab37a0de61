"""The elastic force between the two cores, against how far they have glided past each other."""

import math

import numpy as np

from nrcrystal.model.cell import Cell

_DECAYED = 25.0  # the exponent at which a term is left out


class Attraction:
    """Call it with X₊ − X₋ to get the force on b = +1 at A_rep = 1, less its part that is linear.

    Each core faces the other's periodic images, rows of edge dislocations at the heights h. They
    give the energy a curvature Y / 2Lx Σ k (1 − kh) exp(−kh) cos kx, over the box's wavenumbers k.
    `apart` leads from one core to the other, and Y is the crystal's Young's modulus.
    """

    def __init__(self, cell: Cell, apart: complex, young: float) -> None:
        first, self._start = 2 * math.pi / cell.lx, apart.real
        self._k = first * np.arange(1, _DECAYED / first / cell.half_width + 2)
        images = math.ceil(_DECAYED / first / cell.ly)
        kh = np.outer(self._k, np.abs(apart.imag + cell.ly * np.arange(-images, images + 1)))
        self._sizes = young / (2 * cell.lx) * ((1 - kh) * np.exp(-kh)).sum(axis=1)

    def __call__(self, lead: float) -> float:
        before, now = self._k * self._start, self._k * (self._start + lead)
        return float(self._sizes @ (np.sin(before) + self._k * lead * np.cos(before) - np.sin(now)))
