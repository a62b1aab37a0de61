"""The smooth part of a long-ranged mode, summed over all particles and images with no mesh.

Its memory does not grow with the height over which a strip has spread. The strip is cut into
*slabs* along x. Particles feel those in their own slab and in the two beside it through waves, and
all others as uniform lines.
"""

import functools
import math

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray
from nrcrystal.dynamics.mesh.images import ImageSum, Waves
from nrcrystal.model.cell import Cell

_GROWTH = 1.25  # the factor by which the height that the waves cover grows at a time
_WAVES_AT_ONCE = 512  # along y. Each takes 16 bytes for a particle.
_PAIRS_AT_ONCE = 2**18  # of particles and lines, which then take about 20 MB


class WaveSum:
    """Call it to get the force (N,) that the real-space part of these `images` leaves out."""

    def __init__(self, images: ImageSum) -> None:
        self._images = images
        self._of_plane = functools.lru_cache(maxsize=1)(images.waves_of_plane)
        self._of_row = functools.lru_cache(maxsize=2)(images.waves_of_row)
        self._line = functools.lru_cache(maxsize=1)(images.line)

    def __call__(self, positions: ComplexArray, sources: BoolArray, cell: Cell) -> ComplexArray:
        """`sources` (N,) marks the particles that exert the force."""
        extent = float(np.ptp(positions.imag))
        if cell.periodic[1]:
            forces = _from_waves(self._of_plane(cell), positions, sources)
        elif extent <= 2 * self._images.line_distance(cell.lx):
            height = _GROWTH ** math.ceil(math.log(extent + 1, _GROWTH))
            forces = _from_waves(self._of_row(cell.lx, height), positions, sources)
        else:
            forces = self._by_slabs(positions, sources, cell.lx)
        return np.asarray(forces - self._images.self_force * sources)

    def _by_slabs(self, positions: ComplexArray, sources: BoolArray, lx: float) -> ComplexArray:
        line = self._line(lx)
        waves = self._of_row(lx, 2 * line.distance)
        y = positions.imag
        slabs = np.floor((y - y.min()) / line.distance)
        forces = np.zeros_like(positions)
        for slab in np.unique(slabs):
            own = np.flatnonzero(slabs == slab)
            near = np.abs(slabs - slab) <= 1
            felt = _from_waves(waves, positions[near], sources[near])
            forces[own] = felt[slabs[near] == slab]
            lines = y[sources & ~near]
            for some in np.array_split(own, len(own) * len(lines) // _PAIRS_AT_ONCE + 1):
                forces[some] += line(lines - y[some, None]).sum(axis=1)
        return forces


def _from_waves(waves: Waves, positions: ComplexArray, sources: BoolArray) -> ComplexArray:
    phases = np.outer(positions.real, waves.kx) - np.outer(positions.imag, waves.lag)
    along_x = np.exp(1j * phases)
    felt = np.zeros_like(along_x)
    for first in range(0, len(waves.ky), _WAVES_AT_ONCE):
        some = slice(first, first + _WAVES_AT_ONCE)
        along_y = np.exp(1j * np.outer(positions.imag, waves.ky[some]))
        # einsum and not BLAS, whose rounding depends on its number of threads.
        density = np.einsum("px,py->xy", along_x, along_y * sources[:, None])
        felt += np.einsum("xy,py->px", waves.amplitudes[:, some] * density, along_y.conj())
    return np.asarray((along_x.conj() * felt).sum(axis=1))
