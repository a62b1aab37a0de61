"""The periodic sum of slowly decaying modes, as a part inside the box's cutoff plus waves."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Mode, Power, ewald
from nrcrystal.model.interaction import Interaction


class ImageSum:
    """Ewald's split of one long-ranged mode, with the real-space part spent at the cutoff."""

    def __init__(self, mode: Mode, pairs: Interaction) -> None:
        assert isinstance(mode.law, Power)
        self._mode, self._area = mode, pairs.cell.area
        lengths = ewald.decay_lengths(mode.n, mode.law.decay)
        eta = lengths / pairs.cutoff
        self._split = (mode.n, mode.law.decay, eta)
        self.largest_wavenumber = 2 * eta * lengths
        self.self_force = mode.coefficient * ewald.smooth_at_origin(*self._split)

    def real_space(self, r: FloatArray) -> FloatArray:
        """The radial law of what the waves leave."""
        return self._mode.law(r) * (1 - ewald.smooth_share(*self._split, r))

    def amplitudes(self, k: ComplexArray) -> ComplexArray:
        """c(k) in Σ_k c(k) e^{ik·R}, the smooth force from a particle at R and all its images."""
        result = np.zeros(k.shape, complex)
        felt = np.abs(k) <= self.largest_wavenumber
        result[felt] = ewald.smooth_transform(*self._split, k[felt])
        return np.asarray(self._mode.coefficient / self._area * result)


def wavenumbers(length: float, largest: float) -> FloatArray:
    """The multiples of 2π/length, up to `largest` in size."""
    count = math.floor(largest * length / (2 * math.pi))
    return 2 * math.pi / length * np.arange(-count, count + 1)
