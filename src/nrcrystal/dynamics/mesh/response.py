"""What a mesh multiplies the spectrum of density by, to get that of the far force."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.mesh.images import ImageSum, lags
from nrcrystal.dynamics.near.split import far_law
from nrcrystal.model import Force, Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_MOST_REMEMBERED = 2**18  # points of a mesh, which then takes 4 MB
_LEAST_POINTS = 80  # along a side, so that a small box resolves the step at its own cutoff


class Grid(NamedTuple):
    """The sides of a mesh, and its numbers of points."""

    lx: float
    ly: float
    nx: int
    ny: int

    @classmethod
    def of(cls, cell: Cell, spacing: float) -> "Grid":
        """The mesh that covers the cell exactly, with at most this spacing."""
        spacing = finest(cell, spacing)
        nx, ny = (fft.next_fast_len(math.ceil(s / spacing), real=True) for s in (cell.lx, cell.ly))
        return cls(cell.lx, cell.ly, nx, ny)


def finest(cell: Cell, spacing: float) -> float:
    return min(spacing, 2 * cell.longest_cutoff / _LEAST_POINTS)


def at_origin(mode: Mode, cutoff: float) -> complex:
    """The far part at r = 0, with which the mesh makes a particle push itself."""
    return mode.coefficient * float(far_law(mode, cutoff, np.zeros(1))[0])


def _sampled(pairs: Interaction, cutoff: float, grid: Grid) -> ComplexArray:
    """The far part (ny, nx) of the one mode of `pairs`, but for the waves of a periodic plane."""
    [mode], (lx, ly, nx, ny) = pairs.force.modes, grid
    x, y = lx * fft.fftfreq(nx), ly * fft.fftfreq(ny)[:, None]
    # A law is worked out in one quarter of the mesh, and mirrored into the others.
    r = np.hypot(x[: nx // 2 + 1], y[: ny // 2 + 1])
    r[0, 0] = cutoff  # the origin is set apart below
    mirrored = np.ix_(*(np.minimum(np.arange(n), n - np.arange(n)) for n in (ny, nx)))
    direction = (x + 1j * y) / r[mirrored]
    direction[0, 0] = 1
    # A mesh cell that the cutoff crosses counts for the part of it that lies inside.
    inside = np.clip((pairs.cutoff - r) * ny / ly + 0.5, 0, 1)
    radial = far_law(mode, cutoff, r)
    origin = at_origin(mode, cutoff)
    of_row: ComplexArray | float = 0.0
    if mode.long_ranged and pairs.cell.periodic[0]:
        images = ImageSum(mode, pairs)
        radial -= mode.law(r) - images.real_space(r)
        origin -= images.self_force
        if not pairs.cell.periodic[1]:
            of_row = images.row_on_mesh(lx, ly, x, y[:, 0])
    part = mode.coefficient * (radial * inside)[mirrored] * direction**mode.n
    part[0, 0] = origin
    return np.asarray(part + of_row)


_remembered = functools.lru_cache(maxsize=16)(_sampled)


class Kernel:
    """The far force from a particle at each point of a `grid`, with its true periodic images.

    Each mode is remembered without its amplitude and phase. So a loop over forces in one box
    works it out only once.
    """

    def __init__(self, pairs: Interaction, cutoff: float, grid: Grid) -> None:
        self.grid, self._y = grid, grid.ly * fft.fftfreq(grid.ny)[:, None]
        sampled = _remembered if grid.nx * grid.ny <= _MOST_REMEMBERED else _sampled
        kernel = np.zeros((grid.ny, grid.nx), complex)
        self._planes: list[tuple[Mode, ImageSum]] = []  # whose waves depend on the tilt
        for mode in pairs.force.modes:
            plain = Interaction(Force((Mode(mode.n, mode.law),)), pairs.cell, pairs.cutoff)
            kernel += mode.coefficient * sampled(plain, cutoff, grid)
            if mode.long_ranged and all(pairs.cell.periodic):
                self._planes.append((mode, ImageSum(mode, pairs)))
        self._along_x = fft.rfft(np.stack([kernel.real, kernel.imag]))

    def response(self, tilt: float = 0.0) -> ComplexArray:
        """The factors (2, ny, nx/2 + 1) for the force along x and along y."""
        lx, ly, nx, ny = self.grid
        kx = 2 * np.pi * fft.rfftfreq(nx, lx / nx)
        lag = lags(kx, Cell.of((lx, ly), tilt=tilt))
        ky = 2 * np.pi * fft.fftfreq(ny, ly / ny)[:, None] - lag
        twisted = self._along_x * np.exp(1j * lag * self._y) if tilt else self._along_x
        spectrum = fft.fft(twisted, axis=1)
        for mode, images in self._planes:
            ahead = nx * ny * images.amplitudes(kx + 1j * ky, lx * ly)
            behind = (-1) ** (mode.n % 2) * ahead.conj()  # the conjugate of the amplitude at −k
            spectrum += [(ahead + behind) / 2, (ahead - behind) / 2j]
        # The splines smooth twice, when they spread and when they gather: undo both.
        blur = ((2 + np.cos(ky * ly / ny)) / 3 * (2 + np.cos(kx * lx / nx)) / 3) ** 2
        # Conjugated, since the force on i is a correlation: Σ_j F(R_j − R_i).
        return np.asarray(spectrum.conj() / blur)

    def fastest_wave(self, response: ComplexArray) -> float:
        """The greatest |k · F(k)|. For a repulsion of 1/r it is 2π, however long the wave."""
        lx, ly, nx, ny = self.grid
        fx, fy = fft.rfftfreq(nx), fft.fftfreq(ny)[:, None]
        divergence = 2 * np.pi * (fx * nx / lx * response[0] + fy * ny / ly * response[1])
        splines = (np.sinc(fx) * np.sinc(fy)) ** 8
        return float(np.abs(splines * divergence).max() * (lx * ly) / (nx * ny))
