"""The paper's force sum: every pair, in double precision. It is the oracle for the fast one."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.images import ImageSum, wavenumbers
from nrcrystal.dynamics.near import lanes
from nrcrystal.dynamics.near.formulas import Terms, joined, pair_force, table_term, whole_term
from nrcrystal.dynamics.near.lanes import DOUBLE_WIDTH, any_below, filled, floor, if_below, load
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model.interaction import Interaction

_PARTS = 8  # that threads share out. It is fixed, so that sums round alike on any number of them.


class _Space(NamedTuple):
    lx: float
    ly: float
    cutoff: float


class DirectSum:
    """Call it with positions (N,) to get the force on each particle, in O(N²).

    Long-ranged modes reach over all periodic images.
    `closest` is the least distance between two particles at the last call.
    """

    def __init__(self, pairs: Interaction) -> None:
        force, cell = pairs.force, pairs.cell
        self._space = _Space(float(cell.lx), float(cell.ly), float(pairs.cutoff))
        self._images: list[ImageSum] = []
        self.closest = math.inf
        terms: list[list[Terms]] = [[], []]  # of even n and of odd n
        for mode in force.modes:
            if mode.long_ranged:
                self._images.append(images := ImageSum(mode, pairs))
                term = table_term(mode, images.real_space, pairs.cutoff, np.float64)
            else:
                term = whole_term(mode, pairs.cutoff, np.float64)
            terms[mode.n % 2].append(term)
        self._even, self._odd = (joined(each, np.float64) for each in terms)
        largest = max((images.largest_wavenumber for images in self._images), default=0.0)
        self._kx, self._ky = wavenumbers(cell.lx, largest), wavenumbers(cell.ly, largest)
        k = self._kx[:, None] + 1j * self._ky
        self._amplitudes = sum(images.amplitudes(k) for images in self._images)

    def __call__(self, positions: ComplexArray) -> ComplexArray:
        count = len(positions)
        padded = np.resize(positions, -(-count // DOUBLE_WIDTH) * DOUBLE_WIDTH)
        places = np.array([padded.real, padded.imag, np.arange(len(padded))], float)
        parts = np.zeros((_PARTS, 2, len(padded) + DOUBLE_WIDTH))
        least = _all_pairs(self._even, self._odd, places, count, self._space, parts)
        self.closest = math.sqrt(least.min())
        fx, fy = parts.sum(axis=0)[:, :count]
        forces = fx + 1j * fy
        return np.asarray(forces + self._waves(positions) if self._images else forces)

    def _waves(self, positions: ComplexArray) -> ComplexArray:
        along_x = np.exp(1j * np.outer(positions.real, self._kx))
        along_y = np.exp(1j * np.outer(positions.imag, self._ky))
        # einsum and not BLAS, whose rounding depends on its number of threads.
        field = self._amplitudes * np.einsum("px,py->xy", along_x, along_y)
        total = (along_x.conj() * np.einsum("xy,py->px", field, along_y.conj())).sum(axis=1)
        return np.asarray(total - sum(images.self_force for images in self._images))


@inline
def _add_earlier(
    even: Terms, odd: Terms, places: FloatArray, i: int, space: _Space, forces: FloatArray
) -> float:
    """Add the forces within the pairs j < i, and return their least squared distance.

    An even mode pushes both particles alike, and an odd one in opposite ways.
    """
    x, y, index, fx, fy = places[0], places[1], places[2], forces[0], forces[1]
    lx, ly, cutoff = space
    sum_x = sum_y = filled(load(x, 0), 0.0)
    closest = filled(sum_x, cutoff * cutoff)
    for j in range(0, i, DOUBLE_WIDTH):
        dx = load(x, j) - x[i]
        dx -= lx * floor(dx * (1 / lx) + 0.5)
        if not any_below(dx * dx, cutoff * cutoff):
            continue
        dy = load(y, j) - y[i]
        dy = if_below(load(index, j), i, dy - ly * floor(dy * (1 / ly) + 0.5), ly)
        squared = dx * dx + dy * dy
        if any_below(squared, cutoff * cutoff):
            even_x, even_y = pair_force(even, cutoff, dx, dy)
            odd_x, odd_y = pair_force(odd, cutoff, dx, dy)
            sum_x, sum_y = sum_x + (even_x + odd_x), sum_y + (even_y + odd_y)
            lanes.store(fx, j, load(fx, j) + (even_x - odd_x))
            lanes.store(fy, j, load(fy, j) + (even_y - odd_y))
            closest = if_below(squared, closest, squared, closest)
    lanes.store(fx, len(x), sum_x)  # in the spare lanes at the end
    lanes.store(fy, len(x), sum_y)
    for lane in range(len(x), len(fx)):
        fx[i] += fx[lane]
        fy[i] += fy[lane]
    return lanes.smallest(closest)  # type: ignore[no-any-return]


@parallel_kernel
def _all_pairs(
    even: Terms, odd: Terms, places: FloatArray, count: int, space: _Space, forces: FloatArray
) -> FloatArray:
    """Fill `forces` (parts, 2, N and spare lanes), and give each part's least squared distance.

    `places` (3, N) are x, y and the index, padded to whole lanes.
    """
    least = np.empty(_PARTS)
    for part in prange(_PARTS):
        least[part], own = np.inf, forces[part]
        for i in range(np.int64(part), count, _PARTS):
            least[part] = min(least[part], _add_earlier(even, odd, places, i, space, own))
    return least
