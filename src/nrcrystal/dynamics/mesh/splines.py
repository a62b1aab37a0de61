"""From particles to a periodic mesh and back, by cubic B-splines."""

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.near.rows import TURN, fixed_point
from nrcrystal.jit import inline, parallel_kernel, prange, thread_count
from nrcrystal.model.cell import Cell

OVERHANG = 3  # the rows above its own that a particle touches


def spline_density(positions: ComplexArray, cell: Cell, shape: tuple[int, ...]) -> FloatArray:
    """The particles on a mesh (ny, nx), each spread by a cubic B-spline along both axes."""
    density = np.empty(shape, np.float32)
    spread(positions, complex(TURN / cell.lx, TURN / cell.ly), thread_count(), density)
    return density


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
def spread(positions: ComplexArray, per_unit: complex, bands: int, density: FloatArray) -> None:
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
def gather(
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
