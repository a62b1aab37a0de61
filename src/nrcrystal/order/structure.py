"""Correlations in space: g(r), g6(r), the structure factor and the Bragg peaks."""

import functools
import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.geometry.grid import pair_histograms
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.dynamics.mesh.splines import spline_density
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import RECIPROCAL_SPACING
from nrcrystal.order.edges import depths

# The same bins for every run, so that a sweep's curves stack.
R_EDGES, K_EDGES = np.linspace(0, 12, 481), np.linspace(0, 12, 121)
_MESH = 0.16  # spacings; aliases then change S(k) by under 0.5 % at the largest k
_FEW_POINTS, _POINTS_EACH = 1e6, 50  # the most points of a mesh: in any case, and for each particle
_DEEP = 0.75  # of a sample with edges, this share is too near to them to be the centre of g(r)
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

    def bragg(
        self, positions: ComplexArray, amplitudes: FloatArray, spacing: float, fits: bool = True
    ) -> float:
        """The greatest amplitude near the wavenumber of a lattice with this spacing.

        Unless the sample `fits` this box and repeats with it, a peak may lie at any wavevector.
        """
        ring = np.flatnonzero(np.abs(self.k * spacing / RECIPROCAL_SPACING - 1) < _BRAGG_RING)
        if not len(ring):
            return math.nan
        peak = ring[amplitudes[ring].argmax()]
        if not fits:
            return _top_of_peak(positions, complex(self._vectors[peak]), self._cell)
        if not self.is_folded:
            return float(amplitudes[peak])
        # The top of the peak may lie on one of the wavevectors that were passed over.
        k = complex(self._vectors[peak])
        along_x = _phases(positions.real, k.real, self._whole.lx, self._cell.lx)
        along_y = _phases(positions.imag, k.imag, self._whole.ly, self._cell.ly)
        return float(np.abs(np.einsum("pi,pj", along_x, along_y)).max() / len(positions))

    def in_rings(self, values: FloatArray) -> FloatArray:
        """(2, bins of K_EDGES): the sum of the values in each, and their number."""
        bins = np.digitize(self.k, K_EDGES) - 1
        return np.array([np.bincount(bins, w, len(K_EDGES) - 1) for w in (values, None)])


def _top_of_peak(positions: ComplexArray, k: complex, cell: Cell) -> float:
    """The greatest amplitude within about one wavevector of the cell from k, in two searches."""
    for span in 0.8, 0.2:
        offsets = 2 * np.pi * np.linspace(-span, span, 7)
        kx, ky = k.real + offsets / cell.lx, k.imag + offsets / cell.ly
        along_x, along_y = (
            np.exp(1j * np.outer(*of)) for of in ((positions.real, kx), (positions.imag, ky))
        )
        amplitudes = np.abs(np.einsum("pi,pj", along_x, along_y)) / len(positions)
        i, j = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
        k = complex(kx[i], ky[j])
    return float(amplitudes.max())


def _phases(x: FloatArray, k: float, side: float, folded_side: float) -> ComplexArray:
    """e^{iqx} (N, 9), for wavenumbers q of the whole side that lie round k of the folded one."""
    turns = np.rint(k * side / (2 * np.pi) + np.linspace(-0.5, 0.5, 9) * side / folded_side)
    return np.asarray(np.exp(2j * np.pi / side * np.outer(x, turns)))


class Structure:
    """The Bragg peak of each frame, and S(k) over those that are to be `averaged`.

    A sample with edges or a tilt is looked at through a rectangular window that holds it all.
    """

    def __init__(self, particles: int) -> None:
        self._waves = functools.lru_cache(maxsize=2)(
            lambda cell, unit: Waves(cell, particles, unit)
        )
        self._rings = np.zeros((2, len(K_EDGES) - 1))
        self._summed: Waves | None = None  # whose power is not in the rings yet

    def add(self, positions: ComplexArray, cell: Cell, spacing: float, averaged: bool) -> float:
        """Returns the amplitude of the strongest Bragg peak."""
        if not (fits := cell.is_plain):
            positions, cell = _in_window(positions, cell)
        amplitudes = (waves := self._waves(cell, 1.0)).amplitudes(positions)
        if averaged:
            if waves is not self._summed:
                self._gather()
                self._summed, self._power, self._count = waves, np.zeros(len(waves.k)), 0
            self._power, self._count = self._power + len(positions) * amplitudes**2, self._count + 1
        if waves.is_folded and spacing > 2:  # a wide lattice has its peaks among the long waves
            waves = self._waves(cell, 2.0 ** math.floor(math.log2(spacing)))
            amplitudes = waves.amplitudes(positions)
        return waves.bragg(positions, amplitudes, spacing, fits)

    def _gather(self) -> None:
        if self._summed:
            self._rings += self._summed.in_rings(self._power) * [[1], [self._count]]
        self._summed = None

    def factor(self) -> FloatArray:
        """NaN where the box has no wavevector."""
        self._gather()
        sums, counts = self._rings
        return np.where(counts, sums / np.maximum(counts, 1), np.nan)


def _in_window(positions: ComplexArray, cell: Cell) -> tuple[ComplexArray, Cell]:
    """The wrapped positions, and a rectangle that holds them. Its size seldom changes."""
    inside = cell.wrap(positions)
    if cell.periodic[0]:
        inside = inside.real % cell.lx + 1j * inside.imag
    extents = np.ptp(inside.real), np.ptp(inside.imag)
    width, height = (1.2 ** math.ceil(math.log(extent + 1, 1.2)) for extent in extents)
    return inside, Cell.of((cell.lx if cell.periodic[0] else width, height))


class Correlations:
    """Sums g(r) and g6(r) over the frames that it is given. Past half the box they are NaN.

    In a sample with edges, only the deepest particles look around, and no further than the edge.
    """

    def __init__(self) -> None:
        self._sums, self._ideal = np.zeros((2, len(R_EDGES) - 1)), np.zeros(len(R_EDGES) - 1)

    def add(self, neighbours: Neighbours, cell: Cell, values: ComplexArray | None = None) -> None:
        """Other `values` (N,) may take the place of ψ6."""
        z, furthest = neighbours.positions, cell.half_width
        psi6 = neighbours.psi6 if values is None else values
        count, density = len(z), (len(z) - 1) / cell.area
        if not all(cell.periodic):
            if neighbours.edge.all() or not neighbours.edge.any():
                return
            deepest = np.argsort(-(depth := depths(neighbours, cell)))
            furthest = min(furthest, R_EDGES[-1], float(np.quantile(depth, _DEEP)))
            z, psi6, count = z[deepest], psi6[deepest], int(np.sum(depth >= furthest))
            density = 1 / float(neighbours.cells.areas[depth >= furthest / 2].mean())
        if bins := int(np.searchsorted(R_EDGES, furthest, "right")) - 1:
            points, owners = cell.with_images(z, reach := float(R_EDGES[bins]))
            self._sums[:, :bins] += pair_histograms(points, psi6[owners], count, reach, bins)
            self._ideal[:bins] += count * density

    def result(self) -> tuple[FloatArray, FloatArray]:
        """g6 is the mean of Re ψ6 ψ6* over the pairs at a distance."""
        pairs, products = self._sums
        with np.errstate(invalid="ignore"):
            return pairs / (self._ideal * np.pi * np.diff(R_EDGES**2)), products / pairs
