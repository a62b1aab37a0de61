"""Correlations in space: g(r), g6(r), the structure factor and the Bragg peaks."""

import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.grid import pair_histograms
from nrcrystal.defects.neighbours import Neighbours
from nrcrystal.dynamics.far import spline_density
from nrcrystal.model import Box
from nrcrystal.model.lattice import RECIPROCAL_SPACING

# The same bins for every run, so that a sweep's curves stack.
R_EDGES, K_EDGES = np.linspace(0, 12, 481), np.linspace(0, 12, 121)
_MESH = 0.16  # spacings; aliases then change S(k) by under 0.5 % at the largest k
_BRAGG_RING = 0.15  # how far from the lattice's wavenumber a peak is looked for, as a share of it


def centres(edges: FloatArray) -> FloatArray:
    return np.asarray((edges[1:] + edges[:-1]) / 2)


class Waves:
    """The density's Fourier components at the wavevectors of a box, by splines and FFT."""

    def __init__(self, box: Box) -> None:
        self._box = box
        self._shape = ny, nx = tuple(
            fft.next_fast_len(math.ceil(s / _MESH), True) for s in box[::-1]
        )
        fy, fx = fft.fftfreq(ny)[:, None], fft.rfftfreq(nx)
        k = 2 * np.pi * np.hypot(fx * nx / box.lx, fy * ny / box.ly)
        self._used = (k < K_EDGES[-1]) & ((fx > 0) | (fy > 0))  # −k repeats k
        self.k = k[self._used]
        self._blur = ((np.sinc(fx) * np.sinc(fy)) ** 4)[self._used]
        self._bins = np.digitize(self.k, K_EDGES) - 1

    def amplitudes(self, positions: ComplexArray) -> FloatArray:
        """|Σ e^{ik·R}| / N, for each of `k`."""
        spectrum = fft.rfft2(spline_density(positions, self._box, self._shape))
        return np.asarray(np.abs(spectrum[self._used]) / self._blur / len(positions))

    def bragg(self, amplitudes: FloatArray, spacing: float) -> float:
        ring = np.abs(self.k * spacing / RECIPROCAL_SPACING - 1) < _BRAGG_RING
        return float(amplitudes[ring].max()) if ring.any() else math.nan

    def in_rings(self, values: FloatArray) -> FloatArray:
        """The mean in each bin of K_EDGES; NaN where the box has no wavevector."""
        sums, counts = (np.bincount(self._bins, w, len(K_EDGES) - 1) for w in (values, None))
        return np.where(counts, sums / np.maximum(counts, 1), np.nan)


class Correlations:
    """Sums g(r) and g6(r) over the frames that it is given. Past half the box they are NaN."""

    def __init__(self, box: Box) -> None:
        self._box, self._sums, self._ideal = box, np.zeros((2, len(R_EDGES) - 1)), 0.0
        self._bins = int(np.searchsorted(R_EDGES, box.cutoff, "right")) - 1

    def add(self, neighbours: Neighbours) -> None:
        count, reach = len(neighbours.positions), float(R_EDGES[self._bins])
        points, owners = Cell.of(self._box).with_images(neighbours.positions, reach)
        self._sums[:, : self._bins] += pair_histograms(
            points, neighbours.psi6[owners], count, reach, self._bins
        )
        self._ideal += count * (count - 1) / self._box.area

    def result(self) -> tuple[FloatArray, FloatArray]:
        """g6 is the mean of Re ψ6 ψ6* over the pairs at a distance."""
        pairs, products = self._sums
        with np.errstate(invalid="ignore"):
            g = pairs / (self._ideal * np.pi * np.diff(R_EDGES**2))
            return np.where(np.arange(len(g)) < self._bins, g, np.nan), products / pairs
