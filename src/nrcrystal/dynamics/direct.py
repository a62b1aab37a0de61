"""The paper's force sum: every pair, in double precision. It is the oracle for the fast one."""

import functools
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.images import ImageSum, Waves
from nrcrystal.dynamics.near import lanes
from nrcrystal.dynamics.near.formulas import Terms, joined, pair_force, table_term, whole_term
from nrcrystal.dynamics.near.lanes import DOUBLE_WIDTH, any_below, filled, floor, if_below, load
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_PARTS = 8  # that threads share out. It is fixed, so that sums round alike on any number of them.
_ENDLESS = 1e12  # a cutoff that cuts nothing


class _Space(NamedTuple):
    lx: float
    ly: float
    per_lx: float  # zero if that side is not periodic, as is the next
    per_ly: float
    tilt: float
    cutoff: float


class DirectSum:
    """Call it with positions (N,) to get the force on each particle, in O(N²).

    If a flow has changed the cell, pass that too. Long-ranged modes reach over all periodic images.
    `closest` is the least distance between two particles at the last call.
    """

    def __init__(self, pairs: Interaction) -> None:
        self._cell, self._cutoff = pairs.cell, min(float(pairs.cutoff), _ENDLESS)
        self._images: list[ImageSum] = []
        self.closest = math.inf
        terms: list[list[Terms]] = [[], []]  # of even n and of odd n
        for mode in pairs.force.modes:
            if mode.long_ranged and pairs.cell.periodic[0]:
                self._images.append(images := ImageSum(mode, pairs))
                term = table_term(mode, images.real_space, pairs.cutoff, np.float64)
            else:
                term = whole_term(mode, pairs.cutoff, np.float64)
            terms[mode.n % 2].append(term)
        self._even, self._odd = (joined(each, np.float64) for each in terms)
        self._of_plane = functools.lru_cache(len(self._images))(ImageSum.waves_of_plane)
        self._of_row = functools.lru_cache(2 * len(self._images))(ImageSum.waves_of_row)

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        cell, count = (cell or self._cell).flipped, len(positions)
        per_lx, per_ly = cell.periodic[0] / cell.lx, cell.periodic[1] / cell.ly
        space = _Space(*map(float, [cell.lx, cell.ly, per_lx, per_ly, cell.tilt, self._cutoff]))
        padded = np.resize(positions, -(-count // DOUBLE_WIDTH) * DOUBLE_WIDTH)
        places = np.array([padded.real, padded.imag, np.arange(len(padded))], float)
        parts = np.zeros((_PARTS, 2, len(padded) + DOUBLE_WIDTH))
        least = _all_pairs(self._even, self._odd, places, count, space, parts)
        self.closest = math.sqrt(least.min())
        fx, fy = parts.sum(axis=0)[:, :count]
        forces = fx + 1j * fy
        for images in self._images:
            if cell.periodic[1]:
                waves = self._of_plane(images, cell)
            else:
                height = 1.25 ** math.ceil(math.log(np.ptp(positions.imag) + 1, 1.25))
                waves = self._of_row(images, cell.lx, height)
            forces += _from_waves(waves, positions) - images.self_force
        return np.asarray(forces)


def _from_waves(waves: Waves, positions: ComplexArray) -> ComplexArray:
    along_x = np.exp(
        1j * (np.outer(positions.real, waves.kx) - np.outer(positions.imag, waves.lag))
    )
    along_y = np.exp(1j * np.outer(positions.imag, waves.ky))
    # einsum and not BLAS, whose rounding depends on its number of threads.
    field = waves.amplitudes * np.einsum("px,py->xy", along_x, along_y)
    return np.asarray((along_x.conj() * np.einsum("xy,py->px", field, along_y.conj())).sum(axis=1))


@inline
def _add_earlier(
    even: Terms, odd: Terms, places: FloatArray, i: int, space: _Space, forces: FloatArray
) -> float:
    """Add the forces within the pairs j < i, and return their least squared distance.

    An even mode pushes both particles alike, and an odd one in opposite ways.
    """
    x, y, index, fx, fy = places[0], places[1], places[2], forces[0], forces[1]
    lx, ly, per_lx, per_ly, tilt, cutoff = space
    sum_x = sum_y = filled(load(x, 0), 0.0)
    closest = filled(sum_x, cutoff * cutoff)
    for j in range(0, i, DOUBLE_WIDTH):
        dx, dy = load(x, j) - x[i], load(y, j) - y[i]
        above = floor(dy * per_ly + 0.5)  # in cells, each of which is shifted by the tilt
        dx -= tilt * above
        dx -= lx * floor(dx * per_lx + 0.5)
        if not any_below(dx * dx, cutoff * cutoff):
            continue
        dy = if_below(load(index, j), i, dy - ly * above, 2 * cutoff)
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
