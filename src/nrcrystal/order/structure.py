"""Correlations in space: g(r), g6(r), the structure factor and the Bragg peaks."""

import functools
import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.geometry.grid import pair_histograms
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.dynamics.mesh.far import spline_density
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import RECIPROCAL_SPACING

# The same bins for every run, so that a sweep's curves stack.
R_EDGES, K_EDGES = np.linspace(0, 12, 481), np.linspace(0, 12, 121)
_MESH = 0.16  # spacings; aliases then change S(k) by under 0.5 % at the largest k
_FEW_POINTS, _POINTS_EACH = 1e6, 50  # the most points of a mesh: in any case, and for each particle
_BRAGG_RING = 0.15  # how far from the lattice's wavenumber a peak is looked for, as a share of it


def centres(edges: FloatArray) -> FloatArray:
    return np.asarray((edges[1:] + edges[:-1]) / 2)


class Waves:
    """The density's Fourier components up to k = 12 / `unit`, by splines and FFT.

    A dilute box has too many wavevectors to hold, so only every so many are taken along each axis.
    They are those of a smaller box, into which the mesh folds the particles.
    """

    def __init__(self, cell: Cell, particles: int, unit: float = 1.0) -> None:
        mesh, folds = _MESH * unit, [1, 1]
        room = (_FEW_POINTS + _POINTS_EACH * particles) * mesh**2
        while (sides := np.divide([cell.lx, cell.ly], folds)).prod() > room:
            folds[int(sides.argmax())] += 1
        self._whole, self._cell = cell, Cell.of(sides.tolist())
        self.is_folded = folds != [1, 1]
        self._shape = ny, nx = tuple(
            fft.next_fast_len(math.ceil(side / mesh), True) for side in sides[::-1]
        )
        fy, fx = fft.fftfreq(ny)[:, None], fft.rfftfreq(nx)
        vectors = 2 * np.pi * (fx * nx / self._cell.lx + 1j * fy * ny / self._cell.ly)
        self._used = (np.abs(vectors) < K_EDGES[-1] / unit) & ((fx > 0) | (fy > 0))  # −k repeats k
        self._vectors = vectors[self._used].astype(np.complex64)
        self.k = np.abs(vectors[self._used])
        self._blur = ((np.sinc(fx) * np.sinc(fy)) ** 4)[self._used]

    def amplitudes(self, positions: ComplexArray) -> FloatArray:
        """|Σ e^{ik·R}| / N, for each of `k`."""
        spectrum = fft.rfft2(spline_density(positions, self._cell, self._shape))
        return np.asarray(np.abs(spectrum[self._used]) / self._blur / len(positions))

    def bragg(self, positions: ComplexArray, amplitudes: FloatArray, spacing: float) -> float:
        """The greatest amplitude near the wavenumber of a lattice with this spacing."""
        ring = np.flatnonzero(np.abs(self.k * spacing / RECIPROCAL_SPACING - 1) < _BRAGG_RING)
        if not len(ring):
            return math.nan
        peak = ring[amplitudes[ring].argmax()]
        if not self.is_folded:
            return float(amplitudes[peak])
        # The top of the peak may lie on one of the wavevectors that were passed over.
        k = complex(self._vectors[peak])
        along_x = _phases(positions.real, k.real, self._whole.lx, self._cell.lx)
        along_y = _phases(positions.imag, k.imag, self._whole.ly, self._cell.ly)
        return float(np.abs(np.einsum("pi,pj", along_x, along_y)).max() / len(positions))

    def in_rings(self, values: FloatArray) -> FloatArray:
        """The mean in each bin of K_EDGES; NaN where the box has no wavevector."""
        bins = np.digitize(self.k, K_EDGES) - 1
        sums, counts = (np.bincount(bins, w, len(K_EDGES) - 1) for w in (values, None))
        return np.where(counts, sums / np.maximum(counts, 1), np.nan)


def _phases(x: FloatArray, k: float, side: float, folded_side: float) -> ComplexArray:
    """e^{iqx} (N, 9), for wavenumbers q of the whole side that lie round k of the folded one."""
    turns = np.rint(k * side / (2 * np.pi) + np.linspace(-0.5, 0.5, 9) * side / folded_side)
    return np.asarray(np.exp(2j * np.pi / side * np.outer(x, turns)))


class Structure:
    """The Bragg peak of each frame, and S(k) over those that are to be `averaged`."""

    def __init__(self, cell: Cell, particles: int) -> None:
        self._fine, self._count = Waves(cell, particles), 0
        self._coarse = functools.lru_cache(maxsize=1)(functools.partial(Waves, cell, particles))
        self._power = np.zeros(len(self._fine.k))

    def add(self, positions: ComplexArray, spacing: float, averaged: bool) -> float:
        """Returns the amplitude of the strongest Bragg peak."""
        waves, amplitudes = self._fine, self._fine.amplitudes(positions)
        if averaged:
            self._power, self._count = self._power + len(positions) * amplitudes**2, self._count + 1
        if waves.is_folded and spacing > 2:  # a wide lattice has its peaks among the long waves
            waves = self._coarse(2.0 ** math.floor(math.log2(spacing)))
            amplitudes = waves.amplitudes(positions)
        return waves.bragg(positions, amplitudes, spacing)

    def factor(self) -> FloatArray:
        return self._fine.in_rings(self._power / self._count)


class Correlations:
    """Sums g(r) and g6(r) over the frames that it is given. Past half the box they are NaN."""

    def __init__(self, cell: Cell) -> None:
        self._cell, self._sums, self._ideal = cell, np.zeros((2, len(R_EDGES) - 1)), 0.0
        self._bins = int(np.searchsorted(R_EDGES, cell.half_width, "right")) - 1

    def add(self, neighbours: Neighbours) -> None:
        count, reach = len(neighbours.positions), float(R_EDGES[self._bins])
        points, owners = self._cell.with_images(neighbours.positions, reach)
        self._sums[:, : self._bins] += pair_histograms(
            points, neighbours.psi6[owners], count, reach, self._bins
        )
        self._ideal += count * (count - 1) / self._cell.area

    def result(self) -> tuple[FloatArray, FloatArray]:
        """g6 is the mean of Re ψ6 ψ6* over the pairs at a distance."""
        pairs, products = self._sums
        with np.errstate(invalid="ignore"):
            g = pairs / (self._ideal * np.pi * np.diff(R_EDGES**2))
            return np.where(np.arange(len(g)) < self._bins, g, np.nan), products / pairs
