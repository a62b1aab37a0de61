"""The long waves of a strip or channel.

Such a crystal repeats along x alone. So a wave e^{ikx} has an amplitude along x and y in each row,
and these obey du/dt = M(k) u. The softest shapes across the rows are kept. In a strip, the first of
them bends it.
"""

import functools
import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Force, Mode
from nrcrystal.model.forces import as_matrices
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.crystal import Crystal
from nrcrystal.theory.response.waves import faded_gradient

# Stiffer waves than these follow a core at once.
_MOST_WAVENUMBERS = 12
_MOST_SHAPES = 12  # for each wavenumber


class RowWaves:
    """The waves of a perfect crystal that has the rows of this `crystal`.

    - `k` (wavenumbers,): from zero on. Each but the first stands for −k as well.
    - `rates` (wavenumbers, shapes): how fast each wave decays, at A_rep = 1 and with no drive.
    - `start` (wavenumbers, shapes): those that a run begins with, since it is not relaxed first.
    """

    def __init__(self, crystal: Crystal) -> None:
        layout = crystal.layout
        self._cutoff = crystal.held.cutoff
        self._has_walls = crystal.held.cell.walls
        self._row, _ = layout.sites()
        self._rows = layout.rows
        self._counts = np.bincount(self._row)
        heights = self._mean_of_rows(crystal.positions.imag)
        self._row_height = float(np.ptp(heights)) / (self._rows - 1)
        self._spacing = layout.box.lx / float(self._counts.mean())

        wavenumbers = min(_MOST_WAVENUMBERS, layout.columns // 2)
        self.k: FloatArray = 2 * math.pi / layout.box.lx * np.arange(wavenumbers)
        # A particle counts at its place in an evenly spaced row, where the waves are orthogonal.
        places = PairLayout.positions(layout).real - crystal.cores[0].real
        # A wave that stands for two counts twice in a sum of squares.
        weights = np.where(self.k > 0, 2.0, 1.0)[:, None] / self._counts[self._row]
        self._phases = np.sqrt(weights) * np.exp(-1j * np.outer(self.k, places))

        [held] = crystal.smooth.force.modes
        stiffness = -self._of_rows(held)
        along_y = np.arange(1, 2 * self._rows, 2)
        stiffness[:, along_y, along_y] += self._mean_of_rows(crystal.hessian.of_walls)
        rates, shapes = np.linalg.eigh(stiffness)
        self.rates: FloatArray = np.ascontiguousarray(rates[:, :_MOST_SHAPES])
        self._shapes = shapes[:, :, :_MOST_SHAPES]
        self._of_mode = functools.lru_cache(maxsize=16)(self._at_two_phases)
        self.start = self.transform(layout.positions() - crystal.positions)

    def transform(self, field: ComplexArray, glided: float = 0.0) -> ComplexArray:
        """Return the share (wavenumbers, shapes) of each wave in a `field` (N,).

        The waves are those seen from a core that has `glided` so far, in each row's own spacings.
        The real part of Σ conj(a) b over two such arrays is the waves' part of the scalar product.
        """
        # A shift of the whole crystal is no wave, unless walls resist it.
        field = field - (field.real.mean() if self._has_walls else field.mean())
        components = np.stack([field.real, field.imag], axis=-1)
        first_of_row = np.cumsum(self._counts) - self._counts
        by_row = np.add.reduceat(self._phases[:, :, None] * components, first_of_row, axis=1)
        spacings = self._spacing * self._counts.mean() / self._counts
        by_row *= np.exp(1j * glided * np.outer(self.k, spacings))[:, :, None]
        return np.asarray(
            np.einsum("kas,ka->ks", self._shapes.conj(), by_row.reshape(len(self.k), -1))
        )

    def matrices(self, drive: Force) -> ComplexArray:
        """Return what the `drive` adds to M, between the shapes: (wavenumbers, shapes, shapes)."""
        shapes = self.rates.shape[1]
        total = np.zeros((len(self.k), shapes, shapes), complex)
        for mode in drive.modes:
            plain, turned = self._of_mode(mode.n, mode.law)
            total += mode.coefficient.real * plain + mode.coefficient.imag * turned
        return total

    def _at_two_phases(self, n: int, law: Law) -> list[ComplexArray]:
        """Return M between the shapes, for a mode whose coefficient is 1, and for one of i."""
        into_shapes = self._shapes.conj().swapaxes(1, 2)
        return [
            into_shapes @ self._of_rows(Mode(n, law, alpha_deg)) @ self._shapes
            for alpha_deg in (0, -90)
        ]

    def _of_rows(self, mode: Mode) -> ComplexArray:
        """Return M (wavenumbers, 2 rows, 2 rows), with x and y of each row side by side."""
        reach = min(self._cutoff, mode.law.reach)
        most_half_steps = int(2 * reach / self._spacing)
        half_steps = np.arange(-most_half_steps, most_half_steps + 1)
        rows_up = np.arange(1 - self._rows, self._rows)[:, None]
        along = half_steps * self._spacing / 2
        bonds = along + 1j * self._row_height * rows_up
        inside = ((half_steps + rows_up) % 2 == 0) & (bonds != 0) & (np.abs(bonds) <= reach)
        gradients = np.zeros((2, 2, *bonds.shape))
        faded = faded_gradient(Force((mode,)), bonds[inside], self._cutoff)
        gradients[:, :, inside] = as_matrices(*faded)

        # The force on one row from a wave in another depends only on how far up that one is.
        by_distance = gradients @ np.exp(1j * np.outer(along, self.k))
        rows = np.arange(self._rows)
        distance = rows[None, :] - rows[:, None] + self._rows - 1
        matrices = np.einsum("abrsk->krasb", by_distance[:, :, distance]).copy()
        # A particle's own move shortens each of its bonds by as much.
        of_a_shift = matrices[0].sum(axis=2)
        for row in rows:
            matrices[:, row, :, row, :] -= of_a_shift[row]
        return np.asarray(matrices.reshape(len(self.k), 2 * self._rows, 2 * self._rows))

    def _mean_of_rows(self, values: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(self._row, values) / self._counts)
