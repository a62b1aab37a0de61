"""The waves of density: the structure factor and the Bragg peaks."""

import functools
import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.splines import spline_density
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import RECIPROCAL_SPACING
from nrcrystal.order.declare import AGAINST_TIME, ANYTHING, measure
from nrcrystal.order.structure import centres
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import NUMBER

K_EDGES = np.linspace(0, 12, 121)  # the same bins for every run, so that a sweep's curves stack
_MESH = 0.16  # spacings; aliases then change S(k) by under 1 % at the largest k
_FEW_POINTS, _POINTS_EACH = 1e6, 50  # the most points of a mesh: in any case, and for each particle
_BRAGG_RING = 0.15  # how far from the lattice's wavenumber a peak is looked for, as a share of it
_GROWTH = 1.2  # the factor by which a window grows at a time, so that its size seldom changes
_LEAST_WINDOW = 64.0  # spacings. Its wavevectors are then as close together as the bins of k.
_OWN_PEAK = 0.5  # wavevectors nearer than this share of the ring's radius belong to one Bragg peak
_PEAKS = 3  # of a hexagonal crystal, if k and −k count as one


class Waves:
    """The density's Fourier components up to k = 12 / `unit`, by splines and FFT.

    The wavevectors are those that repeat with the `cell`, at any tilt. Along a side that is not
    periodic, the cell is just a window round the sample.

    A dilute box has too many wavevectors to hold, so only every so many are taken along each edge.
    They are those of a smaller box, into which the mesh folds the particles.
    """

    def __init__(self, cell: Cell, particles: int, unit: float = 1.0) -> None:
        self._whole = cell
        mesh = _MESH * unit
        room = (_FEW_POINTS + _POINTS_EACH * particles) * mesh**2
        sides = np.abs([cell.a, cell.b])
        self._folds = np.ones(2, int)
        while (sides / self._folds).prod() > room:
            self._folds[(sides / self._folds).argmax()] += 1
        self.is_folded = bool(self._folds.max() > 1)
        nx, ny = (fft.next_fast_len(math.ceil(side / mesh), True) for side in sides / self._folds)
        self._shape = ny, nx
        fx = fft.rfftfreq(nx)
        fy = fft.fftfreq(ny)[:, None]
        vectors = self._vector(fx * nx * self._folds[0], fy * ny * self._folds[1])
        used = (np.abs(vectors) < K_EDGES[-1] / unit) & ((fx > 0) | (fy > 0))  # −k repeats k
        self._vectors = vectors[used]
        self.k = np.abs(self._vectors)
        self._blur = (np.sinc(fx) ** 4 * np.sinc(fy) ** 4)[used]
        undoing = np.exp(1j * np.pi * fx) * np.exp(1j * np.pi * fy)
        self._undo_half_step = undoing[used].astype(np.complex64)
        # The columns of the spectrum past these hold no wave that is used.
        self._columns = int(np.flatnonzero(used.any(axis=0)).max(initial=0)) + 1
        self._used = np.flatnonzero(used[:, : self._columns])

    def _vector(self, along_a: FloatArray, along_b: FloatArray) -> ComplexArray:
        """Return the wavevectors that have so many periods along each edge of the whole cell."""
        a, b = self._whole.a, self._whole.b
        per_area = 2j * np.pi / (a.conjugate() * b).imag
        return np.asarray(along_b * (per_area * a) - along_a * (per_area * b))

    def amplitudes(self, positions: ComplexArray) -> FloatArray:
        """Return |Σ e^{ik·R}| / N, for each of `k`.

        A mesh mixes *aliases* of shorter waves in, by as much as a few percent and depending on
        where the sample lies. The strongest change their sign if it moves by half a step of the
        mesh. So the mean of two spectra, taken half a step apart, is free of those.
        """
        u, v = self._whole.fractions(positions)
        folded = u * self._folds[0] + 1j * v * self._folds[1]
        ny, nx = self._shape
        shifted = folded + complex(0.5 / nx, 0.5 / ny)
        both = self._spectrum(folded) + self._spectrum(shifted) * self._undo_half_step
        return np.asarray(np.abs(both) / self._blur / (2 * len(positions)))

    def _spectrum(self, fractions: ComplexArray) -> ComplexArray:
        density = spline_density(fractions, Cell.of((1.0, 1.0)), self._shape)
        along_x = fft.rfft(density)[:, : self._columns]
        return np.asarray(fft.fft(along_x, axis=0).take(self._used))

    def bragg(self, positions: ComplexArray, amplitudes: FloatArray, spacing: float) -> float:
        """Return the greatest amplitude near the wavenumber of a lattice with this spacing."""
        ring = np.flatnonzero(np.abs(self.k * spacing / RECIPROCAL_SPACING - 1) < _BRAGG_RING)
        if not len(ring):
            return math.nan
        if all(self._whole.periodic) and not self.is_folded:
            return float(amplitudes[ring].max())
        # The tops lie between our wavevectors, so the highest may not look the highest from here.
        tops: list[float] = []
        while len(ring) and len(tops) < _PEAKS:
            peak = complex(self._vectors[ring[amplitudes[ring].argmax()]])
            tops.append(self._top_of_peak(positions, peak))
            apart = np.minimum(abs(self._vectors[ring] - peak), abs(self._vectors[ring] + peak))
            ring = ring[apart > _OWN_PEAK * abs(peak)]
        return max(tops)

    def _top_of_peak(self, positions: ComplexArray, k: complex) -> float:
        """Return the greatest amplitude between k and our next wavevectors, in ever finer searches.

        Along a periodic edge, only waves that repeat with the cell have a meaning.
        """
        cell = self._whole
        fractions = cell.fractions(positions)
        best = [(k.conjugate() * edge).real / (2 * np.pi) for edge in (cell.a, cell.b)]
        for span in 0.8, 0.2:
            tried = []  # periods along each edge
            phases = []
            for axis in 0, 1:
                periods = best[axis] + self._folds[axis] * np.linspace(-span, span, 7)
                tried.append(np.unique(np.rint(periods)) if cell.periodic[axis] else periods)
                phases.append(np.exp(2j * np.pi * np.outer(fractions[axis], tried[axis])))
            amplitudes = np.abs(np.einsum("pi,pj", *phases)) / len(positions)
            i, j = np.unravel_index(amplitudes.argmax(), amplitudes.shape)
            best = [tried[0][i], tried[1][j]]
        return float(amplitudes.max())

    def in_rings(self, values: FloatArray) -> FloatArray:
        """Return (2, bins of K_EDGES): the sum of the values in each, and their number."""
        bins = np.digitize(self.k, K_EDGES) - 1
        return np.array([np.bincount(bins, w, len(K_EDGES) - 1) for w in (values, None)])


class Structure:
    """The Bragg peak of each frame, and S(k) over those that are to be `averaged`."""

    def __init__(self, particles: int) -> None:
        self._waves = functools.lru_cache(maxsize=2)(
            lambda cell, unit: Waves(cell, particles, unit)
        )
        self._rings = np.zeros((2, len(K_EDGES) - 1))
        self._summed: Waves | None = None  # whose power is not in the rings yet

    def add(self, positions: ComplexArray, cell: Cell, spacing: float, averaged: bool) -> float:
        """Take a frame, and return the amplitude of its strongest Bragg peak."""
        positions, cell = _in_window(positions, cell)
        waves = self._waves(cell, 1.0)
        amplitudes = waves.amplitudes(positions)
        if averaged:
            if waves is not self._summed:
                self._gather()
                self._summed = waves
                self._power = np.zeros(len(waves.k))
                self._count = 0
            self._power += len(positions) * amplitudes**2
            self._count += 1
        if waves.is_folded and spacing > 2:  # a wide lattice has its peaks among the long waves
            waves = self._waves(cell, 2.0 ** math.floor(math.log2(spacing)))
            amplitudes = waves.amplitudes(positions)
        return waves.bragg(positions, amplitudes, spacing)

    def _gather(self) -> None:
        if self._summed:
            self._rings += self._summed.in_rings(self._power) * [[1], [self._count]]
        self._summed = None

    def factor(self) -> FloatArray:
        """Return S(k), which is NaN where the box has no wavevector."""
        self._gather()
        sums, counts = self._rings
        return np.where(counts, sums / np.maximum(counts, 1), np.nan)


def _in_window(positions: ComplexArray, cell: Cell) -> tuple[ComplexArray, Cell]:
    """Return the positions, and the cell whose wavevectors they are to be looked at with.

    A periodic cell is taken with its shortest edges, which need the smallest mesh. A sample with no
    periodic side is turned so that its outermost particle lies on the x axis. Then the window's
    wavevectors turn with the sample. They are twice as dense as its peaks are narrow.
    """
    if all(cell.periodic):
        return positions, cell.compact
    if cell.periodic[0]:
        height = _rounded_up(float(np.ptp(positions.imag)))
        return positions, Cell.of((cell.lx, height), "strip")
    centred = positions - positions.mean()
    outermost = centred[np.abs(centred).argmax()]
    side = _rounded_up(max(4 * abs(outermost), _LEAST_WINDOW))
    return centred * np.exp(-1j * np.angle(outermost)), Cell.of((side, side), "open")


def _rounded_up(extent: float) -> float:
    return float(_GROWTH ** math.ceil(math.log(extent + 1, _GROWTH)))


class _OfWaves(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.peaks = np.full(len(run.times), np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if not frame.place:
            self.structure = Structure(len(frame.positions))
        self.peaks[frame.place] = self.structure.add(
            frame.positions, frame.cell.flipped, frame.neighbours.spacing, averaged=frame.is_late
        )


@measure(
    NUMBER,
    "amplitude of the strongest Bragg peak",
    needs=[_OfWaves],
    dimensions=AGAINST_TIME,
    allows=ANYTHING,
)
def translational_order(run: MeasuredRun) -> FloatArray:
    return run.tally(_OfWaves).peaks


@measure("1/spacing", "wavenumber", dimensions=("k",), allows=ANYTHING)
def k(run: MeasuredRun) -> FloatArray:
    return centres(K_EDGES)


@measure(NUMBER, "S(k), over all directions", needs=[_OfWaves], dimensions=("k",), allows=ANYTHING)
def structure_factor(run: MeasuredRun) -> FloatArray:
    return run.tally(_OfWaves).structure.factor()
