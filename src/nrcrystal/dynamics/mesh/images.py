"""The periodic sum of slowly decaying modes, as a part inside the box's cutoff plus waves."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Mode, Power, ewald
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_TAIL_ORDERS = 16  # of the series that sums the distant images in a row


class Line(NamedTuple):
    """The force from a row of images that is so far above or below that it acts as a uniform line.

    A force that falls as r^−decay, summed along a line at a distance y, is a constant plus a
    multiple of y^(1 − decay), or of ln y if decay is 1.
    Box and Cox's transform of y, here called the growth, covers both.
    """

    distance: float  # from which this holds
    decay: float
    at_distance: ComplexArray  # (2,): the force from a row that far below, and that far above
    slope: ComplexArray  # (2,): the change of each, for a growth of 1

    def __call__(self, y: FloatArray) -> ComplexArray:
        """Return the force from rows that lie so far above a particle, in any shape."""
        side = (y > 0).astype(int)
        growth = special.boxcox(np.abs(y) / self.distance, 1 - self.decay)
        return np.asarray(self.at_distance[side] + self.slope[side] * growth)


class Waves(NamedTuple):
    """Σ amplitudes[x, y] e^{i (kx[x] X + (ky[y] − lag[x]) Y)}, the smooth force from (X, Y)."""

    kx: FloatArray
    ky: FloatArray
    lag: FloatArray  # zero, unless the cell is tilted
    amplitudes: ComplexArray


class ImageSum:
    """Ewald's split of one long-ranged mode, with the real-space part spent at the cutoff."""

    def __init__(self, mode: Mode, pairs: Interaction) -> None:
        assert isinstance(mode.law, Power)
        self._mode, self._decay, self._cutoff = mode, mode.law.decay, pairs.cutoff
        lengths = ewald.decay_lengths(mode.n, mode.law.decay)
        eta = lengths / pairs.cutoff
        self._split = (mode.n, mode.law.decay, eta)
        self._largest_wavenumber = 2 * eta * lengths
        self.self_force = mode.coefficient * ewald.smooth_at_origin(*self._split)

    def real_space(self, r: FloatArray) -> FloatArray:
        """The radial law of what the waves leave."""
        return self._mode.law(r) * (1 - ewald.smooth_share(*self._split, r))

    def amplitudes(self, k: ComplexArray, area: float) -> ComplexArray:
        """c(k) in Σ_k c(k) e^{ik·R}, the smooth force from a particle at R and all its images."""
        result = np.zeros(k.shape, complex)
        felt = np.abs(k) <= self._largest_wavenumber
        result[felt] = ewald.smooth_transform(*self._split, k[felt])
        return np.asarray(self._mode.coefficient / area * result)

    def waves_of_plane(self, cell: Cell) -> Waves:
        """For images along both sides of the cell."""
        kx = _wavenumbers(cell.lx, self._largest_wavenumber)
        lag = lags(kx, cell)
        ky = _wavenumbers(cell.ly, self._largest_wavenumber + float(np.abs(lag).max()))
        k = kx[:, None] + 1j * (ky - lag[:, None])
        return Waves(kx, ky, lag, self.amplitudes(k, cell.area))

    def waves_of_row(self, lx: float, height: float) -> Waves:
        """For images along x alone, as felt up to `height` above or below them.

        The smooth force is summed at a few points. Beyond that height it is faded out, so that it
        can repeat along y, and a Fourier series then carries it to any other point.
        """
        period = 2 * height + 4 * self._cutoff
        kx = fft.ifftshift(_wavenumbers(lx, self._largest_wavenumber))
        ky = fft.ifftshift(_wavenumbers(period, self._largest_wavenumber))
        x, y = lx * fft.fftfreq(len(kx))[:, None], period * fft.fftfreq(len(ky))
        fade = special.erfc(4 * (np.abs(y) - height - self._cutoff) / self._cutoff) / 2
        amplitudes = fft.fft2(fade * self._row(x + 1j * y, lx), norm="forward")
        return Waves(kx, ky, np.zeros_like(kx), amplitudes)

    def line_distance(self, lx: float) -> float:
        """Return the distance from which a row of images acts as a `Line`.

        Its ripple dies away as exp(−2π y / lx), and later for a high order. Here it is below 1e-9.
        """
        return (4 + abs(self._mode.n) / 2) * lx

    def line(self, lx: float) -> Line:
        """Return the force from a distant row, which its values at two distances fix."""
        distance = self.line_distance(lx)
        sides = np.array([-1j, 1j])
        near, far = self._row(distance * np.array([sides, 2 * sides]), lx)
        slope = (far - near) / special.boxcox(2, 1 - self._decay)
        return Line(distance, self._decay, near, slope)

    def row_on_mesh(self, lx: float, ly: float, x: FloatArray, y: FloatArray) -> ComplexArray:
        """Return the smooth force (ny, nx) from a row, at the points of a mesh of this height."""
        height = min(ly / 2, self.line_distance(lx))
        near = np.abs(y) <= self.line_distance(lx)
        kx, ky, _, amplitudes = self.waves_of_row(lx, height)
        by_row = np.einsum("xy,jy->jx", amplitudes, np.exp(1j * np.outer(y[near], ky)))
        force = np.empty((len(y), len(x)), complex)
        force[near] = np.einsum("jx,xi->ji", by_row, np.exp(1j * np.outer(kx, x)))
        if not near.all():
            force[~near] = self.line(lx)(y[~near, None])
        return force

    def _row(self, z: ComplexArray, lx: float) -> ComplexArray:
        """The smooth force from particles at z + m lx, for all whole m.

        An even mode that falls as 1/r or slower would give every particle an infinite push. As in
        the plane, that common push is left out: a particle does not feel its own images.
        """
        mode, decay = self._mode, self._decay
        last = math.ceil((4 + abs(mode.n) / 2) * np.abs(z).max() / lx)
        diverges = mode.n % 2 == 0 and decay <= 1
        total = np.zeros_like(z)
        for m in range(-last, last + 1):
            r = np.maximum(np.abs(z + m * lx), 1e-12)
            share = ewald.smooth_share(*self._split, r) if abs(m) < 2 else 1
            total += mode.law(r) * share * mode.angular(z + m * lx)
            if m and diverges:
                total -= mode.coefficient * abs(m * lx) ** -decay
        # The mode is z^a z*^b. For the further images, expand it in z / (m lx) and sum over m.
        a, b, small = (mode.n - decay) / 2, (-mode.n - decay) / 2, z / lx
        for order in range(mode.n % 2 + 2 * diverges, _TAIL_ORDERS, 2):
            weight = 2 * mode.coefficient * lx**-decay * special.zeta(decay + order, last + 1)
            for q in range(order + 1):
                factor = weight * _binomial(a, q) * _binomial(b, order - q)
                total += factor * small**q * small.conj() ** (order - q)
        return total


def lags(kx: FloatArray, cell: Cell) -> FloatArray:
    """By how much a tilt lowers the ky of each kx. Then a wave is alike in all images."""
    turn = kx * cell.flipped.tilt
    return np.asarray((turn - 2 * math.pi * np.rint(turn / (2 * math.pi))) / cell.ly)


def _binomial(top: float, count: int) -> float:
    """SciPy's is NaN if `top` is a negative whole number."""
    return math.prod((top - k) / (k + 1) for k in range(count))


def _wavenumbers(length: float, largest: float) -> FloatArray:
    """The multiples of 2π/length, up to `largest` in size."""
    count = math.floor(largest * length / (2 * math.pi))
    return 2 * math.pi / length * np.arange(-count, count + 1)
