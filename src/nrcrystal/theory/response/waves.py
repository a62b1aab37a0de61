"""The waves of a perfect crystal in a periodic box: u e^{−iq·R} obeys du/dt = M(q) u."""

import functools
import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Force, Mode
from nrcrystal.model.forces import as_matrices
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import ROW_HEIGHT
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.hessian import spline_matrix

_SHORTEST = 3.6  # wavenumber: the largest circle in the Brillouin zone
_MESH = 0.5  # spacings
_FURTHEST = 200.0  # spacings, of a sum over the lattice


class Waves:
    """One of each ±q, for particles at `positions` (N,). `column` is each one's place in `kx`."""

    def __init__(self, positions: ComplexArray, held: Interaction) -> None:
        self._held, self._count, cell = held, len(positions), held.cell
        self._shape = ny, nx = tuple(
            fft.next_fast_len(math.ceil(side / _MESH), True) for side in (cell.ly, cell.lx)
        )
        fy, fx = fft.fftfreq(ny), fft.rfftfreq(nx)
        q = 2 * np.pi * (fx * nx / cell.lx + 1j * fy[:, None] * ny / cell.ly)
        self._used = (np.abs(q) < _SHORTEST) & ((q.real > 0) | (q.imag > 0))
        self.q, (row, self.column) = q[self._used], np.nonzero(self._used)
        rows, self._row = np.unique(row, return_inverse=True)
        self.kx, self._ky = q[0, : self.column.max() + 1].real.copy(), q[rows, 0].imag
        self._blur = (np.sinc(fx[self.column]) * np.sinc(fy[row])) ** 4
        self._splines = spline_matrix(positions, cell, (ny, nx)).T.tocsr()
        self._of_mode = functools.lru_cache(maxsize=16)(self._gradient_sums)

    def transform(self, fields: ComplexArray) -> ComplexArray:
        """Σ (u_x, u_y) e^{iq·R} over the particles: (fields, waves, 2) from (fields, N)."""
        meshes = self._splines @ np.ascontiguousarray(fields.T).view(float)
        spectra = fft.rfft2(meshes.T.reshape(len(fields), 2, *self._shape))[..., self._used]
        return np.ascontiguousarray((spectra.conj() / self._blur).swapaxes(1, 2))

    def product(self, one: ComplexArray, other: ComplexArray) -> FloatArray:
        """Σ u · v over the particles, from their transforms."""
        return np.asarray(2 / self._count * (one.conj() * other).real.sum(axis=(-2, -1)))

    def matrices(self, force: Force) -> ComplexArray:
        """M (waves, 2, 2), as from `theory.stability_matrices`, but with the reach of this box."""
        total = np.zeros((2, 2, len(self.q)), complex)
        for mode in force.modes:
            unit = 1 if mode.n % 2 else 1j
            total += unit * as_matrices(
                *(mode.coefficient / unit * self._of_mode(mode.n, mode.law))
            )
        return np.ascontiguousarray(np.moveaxis(total, -1, 0))

    def _gradient_sums(self, n: int, law: Law) -> ComplexArray:
        """Σ (e^{−iq·R} − 1) (a, b) over the lattice, for the (a, b) of `Force.gradient`."""
        mode, cell = Mode(n, law), self._held.cell
        end = min(max(cell.lx, cell.ly) if mode.long_ranged else self._held.cutoff, _FURTHEST)
        reach = min(end, law.reach)
        half_steps, rows = (np.arange(-m, m + 1) for m in (int(2 * reach), int(reach / ROW_HEIGHT)))
        sites = half_steps / 2 + 1j * ROW_HEIGHT * rows[:, None]
        inside = ((half_steps + rows[:, None]) % 2 == 0) & (sites != 0) & (np.abs(sites) <= reach)
        terms = np.zeros((2, *sites.shape), complex)
        terms[:, inside] = faded_gradient(Force((mode,)), sites[inside], end)
        along = np.exp(-0.5j * np.outer(half_steps, self.kx))
        across = np.exp(-1j * ROW_HEIGHT * np.outer(self._ky, rows))
        sums = (across @ (terms @ along))[:, self._row, self.column]
        return np.asarray(sums - terms.sum(axis=(1, 2))[:, None])


def faded_gradient(force: Force, sites: ComplexArray, end: float) -> ComplexArray:
    """That of the force as it fades out from half of `end` on, so that any law has a sum.

    To fade the gradient instead would give a crystal under pressure a stiffness against turning.
    """
    r = np.abs(sites)
    left = np.minimum(2 - 2 * r / end, 1)
    fade, slope = left**2 * (3 - 2 * left), -12 * left * (1 - left) / end
    outwards = slope * force(sites) / 2 * np.array([r / sites, sites / r])
    return np.asarray(fade * np.array(force.gradient(sites)) + outwards)
