"""The far field: what the near field leaves, on a mesh that suits the cell.

- A periodic cell has a mesh of its own size. If a flow deforms the cell, the mesh follows in small
  jumps, and the particles are mapped onto it in between.
- Along a side that is not periodic, the mesh covers the sample and as much empty room again. Then
  no particle feels a false image.
- If a sample has flown so far apart that a mesh would be huge, all pairs are summed instead.
"""

import functools
import math
import warnings
from dataclasses import replace

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.mesh.convolution import Convolution
from nrcrystal.dynamics.mesh.groups import Groups
from nrcrystal.dynamics.mesh.response import Grid, Kernel, at_origin, finest
from nrcrystal.dynamics.mesh.splines import OVERHANG
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.errors import InputError
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_FEW_POINTS, _EACH = 5e6, 300  # the most points of a mesh: in any case, and for each particle
_PAIRS_PER_POINT, _CHEAP = 20, 1e5  # pairs that cost as much as a point; points that cost little
_SLOW_FROM = 3000  # particles, from which summing all pairs deserves a warning
_GROWTH = 1.08  # the factor by which a mesh round a sample grows at a time
_MARGIN = 8  # mesh points, over which undoing the splines' blur is felt


class FarField:
    """Call it with positions (N,) to get the far part of the force on each particle.

    If a flow has changed the cell, pass that too. The mesh follows in jumps of this `strain`.
    What it returns depends on its arguments alone, so a resumed run gets the same bits.
    """

    def __init__(
        self, pairs: Interaction, cutoff: float, spacing: float, start: ComplexArray, strain: float
    ) -> None:
        self._pairs, self._cutoff, self._strain, self._start = pairs, cutoff, strain, start
        self._spacing = finest(cell := pairs.cell, spacing)
        self._groups = Groups.of(pairs)
        self._self_forces = [
            complex(sum(at_origin(mode, cutoff) for mode in own.force.modes))
            for own in self._groups.own
        ]
        self._range = max(map(pairs.end_of, pairs.force.modes))
        self._most_points = _FEW_POINTS + _EACH * len(start)
        self._kernels = functools.lru_cache(maxsize=1)(self._new_kernels)
        self._mesh = functools.lru_cache(maxsize=2)(self._new_mesh)
        self._grid = Grid.of(cell, spacing)
        if not all(cell.periodic):
            as_costly = max(len(start) ** 2 / _PAIRS_PER_POINT, _CHEAP)
            self._most_points = min(self._most_points, as_costly)
        elif self._grid.nx * self._grid.ny > self._most_points:
            raise InputError(
                f"box = {[cell.lx, cell.ly]} is too long and thin for a force that is summed over "
                "all its periodic images; make it wider, or set a cutoff"
            )

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        cell = cell or self._pairs.cell
        if all(cell.periodic):
            (grid, tilt, points), rows = self._on_own_mesh(positions, cell), None
        else:
            (grid, rows, points), tilt = self._on_padded_mesh(positions, cell), 0.0
        if grid.nx * grid.ny <= self._most_points:
            mesh = self._mesh(grid, tilt, rows)
            return self._groups.joined(mesh(self._groups.split(points), self._self_forces))
        whole, near = self._all_pairs
        near.forget()
        return np.asarray(whole(positions, cell) - near(positions, cell))

    def _new_kernels(self, grid: Grid) -> list[Kernel]:
        return [Kernel(pairs, self._cutoff, grid) for pairs in self._groups.pairs]

    def _new_mesh(self, grid: Grid, tilt: float, rows: int | None) -> Convolution:
        return Convolution(self._kernels(grid), tilt, rows)

    def _on_own_mesh(self, positions: ComplexArray, cell: Cell) -> tuple[Grid, float, ComplexArray]:
        """The nearest cell that has a mesh; its tilt; and the positions, mapped into it."""
        grid = self._grid
        if cell.b == 1j * grid.ly:
            return grid, 0.0, positions
        ly = grid.ly * math.exp(self._strain * round(math.log(cell.ly / grid.ly) / self._strain))
        if ly != grid.ly:
            grid = grid._replace(ly=ly, ny=_fast(ly / self._spacing))
        own_tilt = math.remainder(cell.tilt, cell.lx)
        tilt = ly * self._strain * round(own_tilt / ly / self._strain)
        return grid, tilt, _mapped(positions, complex(own_tilt, cell.ly), complex(tilt, ly))

    def _on_padded_mesh(
        self, positions: ComplexArray, cell: Cell
    ) -> tuple[Grid, int, ComplexArray]:
        """The mesh; the rows of it that the sample may touch; and the positions on it."""
        spacing, (left, right, bottom, top) = self._spacing, _bounds(positions)
        rows, ny = self._points_across(top - bottom)
        grid = self._grid._replace(ly=ny * spacing, ny=ny)
        if not cell.periodic[0]:
            _, nx = self._points_across(right - left)
            grid = grid._replace(lx=nx * spacing, nx=nx)
        return grid, rows, positions - 1j * spacing * math.floor(bottom / spacing)

    def _points_across(self, extent: float) -> tuple[int, int]:
        """Those that a sample of this extent may touch, and those with the empty room as well."""
        needed = extent / self._spacing + OVERHANG + 2
        used = math.ceil(_GROWTH ** math.ceil(math.log(needed, _GROWTH)))
        return used, _fast(used + min(used, self._range / self._spacing) + _MARGIN)

    @functools.cached_property
    def _all_pairs(self) -> tuple[DirectSum, NearField]:
        if len(self._start) > _SLOW_FROM:
            warnings.warn(
                "the sample has spread too far for a mesh, so all pairs are summed. That is exact "
                "and needs little memory, but is slow; a cutoff would keep it fast",
                stacklevel=2,
            )
        return DirectSum(self._pairs), NearField(self._pairs, self._cutoff, self._start)

    def rate(self, positions: ComplexArray, cell: Cell | None = None) -> float:
        """How fast this field alone can move a wave of density, where particles are densest."""
        cell = cell or self._pairs.cell
        nx, ny = (math.ceil(side / (2 * self._cutoff)) for side in (cell.lx, cell.ly))
        if cell.is_plain:
            columns = np.floor(positions.real * (nx / cell.lx)).astype(int) % nx
            rows = np.floor(positions.imag * (ny / cell.ly)).astype(int) % ny
            counts = np.bincount(rows * nx + columns)
        else:
            inside = cell.flipped.wrap(positions)
            columns, rows = np.floor([inside.real * (nx / cell.lx), inside.imag * (ny / cell.ly)])
            counts = np.unique(rows * 2**24 + columns, return_counts=True)[1]
        return int(counts.max()) * nx * ny / cell.area * self._rate_per_density

    @functools.cached_property
    def _rate_per_density(self) -> float:
        """It hardly depends on the mesh. So a sample with edges takes that of a periodic square."""
        if all(self._pairs.cell.periodic):
            kernels = self._kernels(self._grid)
        else:
            half = min(self._pairs.cutoff, 8 * self._cutoff)
            grid = Grid.of(square := Cell.of((2 * half, 2 * half)), self._spacing)
            every = (replace(pairs, cell=square, cutoff=half) for pairs in self._groups.pairs)
            kernels = [Kernel(pairs, self._cutoff, grid) for pairs in every]
        return max(kernel.fastest_wave(kernel.response()) for kernel in kernels)


def _fast(points: float) -> int:
    return int(fft.next_fast_len(math.ceil(points), real=True))


@kernel
def _bounds(positions: ComplexArray) -> tuple[float, float, float, float]:
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    for z in positions:
        left, right = min(left, z.real), max(right, z.real)
        bottom, top = min(bottom, z.imag), max(top, z.imag)
    return left, right, bottom, top


@kernel
def _mapped(positions: ComplexArray, top: complex, new_top: complex) -> ComplexArray:
    """Wrap along y in a cell with this `top`, and deform it into one with the `new_top`."""
    points = np.empty_like(positions)
    for i, z in enumerate(positions):
        cells = z.imag * (1 / top.imag)
        share = cells - np.floor(cells)
        points[i] = complex(z.real - cells * top.real + share * new_top.real, share * new_top.imag)
    return points
