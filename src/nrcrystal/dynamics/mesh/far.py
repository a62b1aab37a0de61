"""The far field: what the near field leaves, by cubic B-splines and FFT on a mesh."""

import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.images import ImageSum
from nrcrystal.dynamics.near.rows import TURN, fixed_point
from nrcrystal.dynamics.near.split import far_law
from nrcrystal.jit import inline, parallel_kernel, prange, thread_count
from nrcrystal.model import Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_LEAST_POINTS = 80  # along a side, so that a small box resolves the step at its own cutoff


class FarField:
    """Call it with positions (N,) to get the far part of the force on each particle."""

    def __init__(self, pairs: Interaction, cutoff: float, spacing: float) -> None:
        force, cell = pairs.force, pairs.cell
        response, (ny, nx) = mesh_response(pairs, cutoff, spacing)
        self._per_unit = complex(TURN / cell.lx, TURN / cell.ly)
        self._density = np.empty((ny, nx), np.float32)
        self._self_force = sum(_at_origin(mode, cutoff) for mode in force.modes)
        self._response = response.astype(np.complex64)
        self._cell, self._cutoff = cell, cutoff
        self._rate_per_density = _fastest_wave(response, cell, nx)

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        threads = thread_count()
        _spread(positions, self._per_unit, threads, self._density)
        spectrum = _multiply(self._response, fft.rfft2(self._density, workers=threads))
        spectrum = fft.ifft(spectrum, axis=1, overwrite_x=True, workers=threads)
        field = fft.irfft(spectrum, self._density.shape[1], workers=threads)
        return _gather(positions, self._per_unit, field, complex(self._self_force))

    def rate(self, positions: ComplexArray) -> float:
        """How fast this field alone can move a wave of density, where particles are densest."""
        nx, ny = (math.ceil(side / (2 * self._cutoff)) for side in (self._cell.lx, self._cell.ly))
        columns = np.floor(positions.real * (nx / self._cell.lx)).astype(int) % nx
        rows = np.floor(positions.imag * (ny / self._cell.ly)).astype(int) % ny
        densest = int(np.bincount(rows * nx + columns).max()) * nx * ny / self._cell.area
        return densest * self._rate_per_density


def _fastest_wave(response: ComplexArray, cell: Cell, nx: int) -> float:
    """The greatest |k · F(k)|. For a repulsion of 1/r it is 2π, however long the wave."""
    ny = response.shape[1]
    fx, fy = fft.rfftfreq(nx), fft.fftfreq(ny)[:, None]
    divergence = 2 * np.pi * (fx * nx / cell.lx * response[0] + fy * ny / cell.ly * response[1])
    splines = (np.sinc(fx) * np.sinc(fy)) ** 8
    return float(np.abs(splines * divergence).max() * cell.area / (nx * ny))


def mesh_shape(cell: Cell, spacing: float) -> tuple[int, int]:
    spacing = min(spacing, 2 * cell.half_width / _LEAST_POINTS)
    ny, nx = (
        fft.next_fast_len(math.ceil(side / spacing), real=True) for side in (cell.ly, cell.lx)
    )
    return ny, nx


def mesh_response(
    pairs: Interaction, cutoff: float, spacing: float
) -> tuple[ComplexArray, tuple[int, int]]:
    """The factors (2, ny, nx/2 + 1) from the spectrum of density to that of force; and (ny, nx)."""
    ny, nx = mesh_shape(pairs.cell, spacing)
    kernel = _mesh_kernel(pairs, cutoff, ny, nx)
    # The splines smooth twice, when they spread and when they gather: undo both.
    blur_y, blur_x = ((2 + np.cos(2 * np.pi * fft.fftfreq(n))) / 3 for n in (ny, nx))
    blur = np.outer(blur_y, blur_x[: nx // 2 + 1]) ** 2
    # Conjugated, since the force on i is a correlation: Σ_j F(R_j − R_i).
    return fft.rfft2(np.stack([kernel.real, kernel.imag])).conj() / blur, (ny, nx)


def spline_density(positions: ComplexArray, cell: Cell, shape: tuple[int, ...]) -> FloatArray:
    """The particles on a mesh (ny, nx), each spread by a cubic B-spline along both axes."""
    density = np.empty(shape, np.float32)
    _spread(positions, complex(TURN / cell.lx, TURN / cell.ly), thread_count(), density)
    return density


def _at_origin(mode: Mode, cutoff: float) -> complex:
    """The far part at r = 0, with which the mesh makes a particle push itself."""
    return mode.coefficient * float(far_law(mode, cutoff, np.zeros(1))[0])


def _mesh_kernel(pairs: Interaction, cutoff: float, ny: int, nx: int) -> ComplexArray:
    """The far force from a particle at each mesh point, periodic images included."""
    force, cell = pairs.force, pairs.cell
    separation = cell.lx * fft.fftfreq(nx) + 1j * cell.ly * fft.fftfreq(ny)[:, None]
    k = 2 * np.pi * (fft.fftfreq(nx, cell.lx / nx) + 1j * fft.fftfreq(ny, cell.ly / ny)[:, None])
    r = np.abs(separation)
    r[0, 0] = cutoff  # the origin is set apart below
    # A mesh cell that the cutoff crosses counts for the part of it that lies inside.
    inside = np.clip((pairs.cutoff - r) * ny / cell.ly + 0.5, 0, 1)
    kernel = np.zeros((ny, nx), complex)
    for mode in force.modes:
        radial, origin = far_law(mode, cutoff, r), _at_origin(mode, cutoff)
        if mode.long_ranged:
            images = ImageSum(mode, pairs)
            radial -= mode.law(r) - images.real_space(r)
            origin -= images.self_force
            kernel += fft.ifft2(images.amplitudes(k), norm="forward")
        part = radial * inside * mode.angular(separation)
        part[0, 0] = origin
        kernel += part
    return kernel


@inline
def _spline(coordinate: float, per_unit: float, points: int) -> tuple[int, tuple[float, ...]]:
    """The first of the four mesh points that a particle touches, and their weights.

    All are shifted by one point, which cancels between spreading and gathering.
    """
    place = fixed_point(coordinate, per_unit) * points
    t = (place & (TURN - 1)) * (1 / TURN)
    u = 1 - t
    outer_u, outer_t = u * u * u * (1 / 6), t * t * t * (1 / 6)
    return place >> 32, (outer_u, 2 / 3 - t * t + 3 * outer_t, 2 / 3 - u * u + 3 * outer_u, outer_t)


@inline
def _wrapped(index: int, points: int) -> np.uint64:
    return np.uint64(index - points if index >= points else index)


@parallel_kernel
def _spread(positions: ComplexArray, per_unit: complex, bands: int, density: FloatArray) -> None:
    """Each thread owns a band of the mesh, so sums run in particle order on any number of them."""
    ny, nx = density.shape
    for band in prange(bands):
        bottom, top = np.int64(band) * ny // bands, (np.int64(band) + 1) * ny // bands
        density[bottom:top] = 0
        for position in positions:
            j, weights_y = _spline(position.imag, per_unit.imag, ny)
            if (j + 3 < bottom or j >= top) and j + 3 < ny:
                continue
            i, weights_x = _spline(position.real, per_unit.real, nx)
            for b in range(4):
                row = _wrapped(j + b, ny)
                if bottom <= np.int64(row) < top:
                    for a in range(4):
                        density[row, _wrapped(i + a, nx)] += np.float32(weights_y[b] * weights_x[a])


@parallel_kernel
def _multiply(response: ComplexArray, spectrum: ComplexArray) -> ComplexArray:
    product = np.empty_like(response)
    for row in prange(len(spectrum)):
        for axis in range(2):
            for column in range(spectrum.shape[1]):
                product[axis, row, column] = response[axis, row, column] * spectrum[row, column]
    return product


@parallel_kernel
def _gather(
    positions: ComplexArray, per_unit: complex, field: FloatArray, self_force: complex
) -> ComplexArray:
    _, ny, nx = field.shape
    forces = np.empty_like(positions)
    for index in prange(len(positions)):
        i, weights_x = _spline(positions[index].real, per_unit.real, nx)
        j, weights_y = _spline(positions[index].imag, per_unit.imag, ny)
        fx = fy = 0.0
        for b in range(4):
            row, row_x, row_y = _wrapped(j + b, ny), 0.0, 0.0
            for a in range(4):
                row_x += weights_x[a] * field[0, row, _wrapped(i + a, nx)]
                row_y += weights_x[a] * field[1, row, _wrapped(i + a, nx)]
            fx, fy = fx + weights_y[b] * row_x, fy + weights_y[b] * row_y
        forces[index] = complex(fx, fy) - self_force
    return forces
