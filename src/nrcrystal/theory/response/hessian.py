"""The stiffness of a crystal under its repulsion, as a product with displacements."""

import math

import numpy as np
from scipy import fft, sparse

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.mesh.response import Grid, Kernel, finest
from nrcrystal.dynamics.near.split import far_law, has_far_part
from nrcrystal.dynamics.reach import plan_split
from nrcrystal.jit import kernel
from nrcrystal.model import Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction


class Hessian:
    """Call it with displacements u (N,) to get H u = Σ_j K(R_j − R_i) (u_i − u_j), at A_rep = 1.

    The repulsion is split as it was for relaxing the crystal, and its jump at the box's cutoff is
    blurred in the same way. That matters: a core's glide is a mode of almost no stiffness, which
    any other H would pin or push away. H is symmetric, and zero for a rigid shift, to rounding.
    """

    def __init__(self, positions: ComplexArray, held: Interaction) -> None:
        [mode] = held.force.modes
        cutoff, spacing = plan_split(held, held.cell.spacing_of(positions), "high", smooth=True)
        split = has_far_part(mode, cutoff, held)
        cell, grid = held.cell, Grid.of(held.cell, spacing)
        if not cell.periodic[1]:  # with enough empty room, it may as well repeat along y too
            spacing = finest(cell, spacing)
            ny = fft.next_fast_len(math.ceil(2 * (np.ptp(positions.imag) + cutoff) / spacing))
            grid = grid._replace(ly=ny * spacing, ny=ny)
        self._far = _FarStiffness(held, positions, cutoff, grid) if split else None
        self._pairs, bonds = pairs_within(positions, Cell.of((grid.lx, grid.ly)), cutoff)
        self.of_walls = np.zeros(len(positions))
        if cell.walls:  # an image moves as well, which doubles the stiffness
            to_images = 2 * cell.wall_gaps(positions)[0]
            self.of_walls -= 2 * (mode.law.slope(to_images) * (to_images < held.cutoff)).sum(axis=0)
        r = np.abs(bonds)
        near = Mode(1, lambda r: mode.law(r) - far_law(mode, cutoff, r)).law if split else mode.law
        along, across = -near.slope(r), -near(r) / r
        self._even, self._turned = (along + across) / 2, (along - across) / 2 * (bonds / r) ** 2

    def __call__(self, moves: ComplexArray) -> ComplexArray:
        near = _pull(self._pairs, self._even, self._turned, moves)
        near.imag += self.of_walls * moves.imag
        return np.asarray(near + self._far(moves)) if self._far else near


def pairs_within(
    positions: ComplexArray, cell: Cell, reach: float
) -> tuple[IntArray, ComplexArray]:
    """Each pair (i, j) once, and its R_j − R_i."""
    pairs = cell.tree(positions).query_pairs(reach, output_type="ndarray").astype(np.int32)
    return pairs, cell.nearest_image(positions[pairs[:, 1]] - positions[pairs[:, 0]])


@kernel
def _pull(
    pairs: IntArray, even: FloatArray, turned: ComplexArray, moves: ComplexArray
) -> ComplexArray:
    total = np.zeros_like(moves)
    for k in range(len(pairs)):
        i, j = pairs[k, 0], pairs[k, 1]
        stretch = moves[i] - moves[j]
        pull = even[k] * stretch + turned[k] * stretch.conjugate()
        total[i] += pull
        total[j] -= pull
    return total


class _FarStiffness:
    """The far part of H, with K the gradient of the mesh's force."""

    def __init__(
        self, held: Interaction, positions: ComplexArray, cutoff: float, grid: Grid
    ) -> None:
        (fx, fy), self._shape = Kernel(held, cutoff, grid).response(), (grid.ny, grid.nx)
        (ny, nx), cell = self._shape, Cell.of((grid.lx, grid.ly))
        ky = 2 * np.pi * fft.fftfreq(ny, cell.ly / ny)[:, None]
        kx = 2 * np.pi * fft.rfftfreq(nx, cell.lx / nx)
        self._kernels = np.imag([kx * fx, (kx * fy + ky * fx) / 2, ky * fy])  # xx, xy and yy
        self._splines = spline_matrix(positions, cell, self._shape)
        self._totals = self._gather(self._kernels * self._spread(np.ones((1, len(positions)))))

    def _spread(self, weights: FloatArray) -> ComplexArray:
        return np.asarray(fft.rfft2((weights @ self._splines).reshape(-1, *self._shape)))

    def _gather(self, spectra: ComplexArray) -> FloatArray:
        fields = fft.irfft2(spectra, self._shape).reshape(len(spectra), -1)
        return np.asarray(self._splines @ fields.T).T

    def __call__(self, moves: ComplexArray) -> ComplexArray:
        own = np.array([moves.real, moves.imag])
        others = self._gather(_times(self._kernels, self._spread(own)))
        x, y = _times(self._totals, own) - others
        return np.asarray(x + 1j * y)


def _times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    (xx, xy, yy), (x, y) = matrix, vector
    return np.array([xx * x + xy * y, xy * x + yy * y])


def spline_matrix(positions: ComplexArray, cell: Cell, shape: tuple[int, int]) -> sparse.csr_array:
    """(N, mesh points): the cubic B-spline of each particle."""

    def along(places: FloatArray, points: int) -> tuple[IntArray, FloatArray]:
        nodes = np.floor(places * points)[:, None] + np.arange(-1, 3)
        d = np.abs(places[:, None] * points - nodes)
        weights = np.where(d < 1, 2 / 3 - d * d + d**3 / 2, (2 - d) ** 3 / 6)
        return nodes.astype(int) % points, weights

    (j, of_y), (i, of_x) = map(along, [positions.imag / cell.ly, positions.real / cell.lx], shape)
    points, weights = j[:, :, None] * shape[1] + i[:, None], of_y[:, :, None] * of_x[:, None]
    rows = 16 * np.arange(len(positions) + 1)
    size = len(positions), shape[0] * shape[1]
    return sparse.csr_array((weights.ravel(), points.ravel(), rows), size)
