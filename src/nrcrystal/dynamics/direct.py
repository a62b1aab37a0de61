"""The paper's force sum: every pair, in double precision. It is the oracle for the fast one."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.images import ImageSum, wavenumbers
from nrcrystal.dynamics.lanes import WIDTH, filled, floor, if_below, load, smallest, store
from nrcrystal.dynamics.pairs import Terms, joined, pair_force, table_term, whole_term
from nrcrystal.jit import parallel_kernel, prange
from nrcrystal.model import Box, Force


class DirectSum:
    """Call it with positions (N,) to get the force on each particle, in O(N²).

    Modes are cut at `box.cutoff`, except long-ranged ones, which reach over all periodic images.
    `closest` is the least distance between two particles at the last call.
    """

    def __init__(self, force: Force, box: Box) -> None:
        self._box = box
        self._images: list[ImageSum] = []
        self.closest = math.inf
        terms = []
        for mode in force.modes:
            if mode.long_ranged:
                self._images.append(images := ImageSum(mode, box))
                terms.append(table_term(mode, images.real_space, box.cutoff, np.float64))
            else:
                terms.append(whole_term(mode, box.cutoff, np.float64))
        self._terms = joined(terms, np.float64)
        largest = max((images.largest_wavenumber for images in self._images), default=0.0)
        self._kx, self._ky = wavenumbers(box.lx, largest), wavenumbers(box.ly, largest)
        k = self._kx[:, None] + 1j * self._ky
        self._amplitudes = sum(images.amplitudes(k) for images in self._images)

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        count = len(positions)
        padded = np.resize(positions, -(-count // WIDTH) * WIDTH)
        x, y = padded.real.astype(float), padded.imag.astype(float)
        fx, fy, squared = np.empty((3, len(padded)))
        own = (np.arange(len(padded)) % count).astype(float)
        lx, ly = map(float, self._box)
        _all_pairs(self._terms, x, y, own, count, lx, ly, fx, fy, squared)
        self.closest = math.sqrt(squared.min())
        forces = (fx + 1j * fy)[:count]
        return np.asarray(forces + self._waves(positions) if self._images else forces)

    def _waves(self, positions: ComplexArray) -> ComplexArray:
        along_x = np.exp(1j * np.outer(positions.real, self._kx))
        along_y = np.exp(1j * np.outer(positions.imag, self._ky))
        # einsum and not BLAS, whose rounding depends on its number of threads.
        field = self._amplitudes * np.einsum("px,py->xy", along_x, along_y)
        total = (along_x.conj() * np.einsum("xy,py->px", field, along_y.conj())).sum(axis=1)
        return np.asarray(total - sum(images.self_force for images in self._images))


@parallel_kernel
def _all_pairs(
    terms: Terms,
    x: FloatArray,
    y: FloatArray,
    own: FloatArray,
    count: int,
    lx: float,
    ly: float,
    fx: FloatArray,
    fy: FloatArray,
    closest_squared: FloatArray,
) -> None:
    cutoff = min(lx, ly) / 2
    for block in prange(len(x) // WIDTH):
        start = np.int64(block) * WIDTH
        x_i, y_i, index = load(x, start), load(y, start), load(own, start)
        sum_x = sum_y = filled(x_i, 0.0)
        closest = filled(x_i, cutoff * cutoff)
        for j in range(count):
            dx, dy = x[j] - x_i, y[j] - y_i
            dx -= lx * floor(dx * (1 / lx) + 0.5)
            dy -= ly * floor(dy * (1 / ly) + 0.5)
            squared = if_below((index - j) * (index - j), 0.5, lx * lx, dx * dx + dy * dy)
            if smallest(squared) < cutoff * cutoff:
                pair_x, pair_y = pair_force(terms, cutoff, dx, dy)
                sum_x, sum_y = sum_x + pair_x, sum_y + pair_y
                closest = if_below(squared, closest, squared, closest)
        store(fx, start, sum_x)
        store(fy, start, sum_y)
        store(closest_squared, start, closest)
