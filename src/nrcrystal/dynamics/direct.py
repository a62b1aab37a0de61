"""The paper's force sum: every pair, in double precision. It is the oracle for the fast one."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.images import ImageSum
from nrcrystal.dynamics.mesh.wave_sum import WaveSum
from nrcrystal.dynamics.near import lanes
from nrcrystal.dynamics.near.formulas import (
    Terms,
    pair_force,
    picked,
    table_term,
    whole_term,
)
from nrcrystal.dynamics.near.lanes import DOUBLE_WIDTH, any_below, filled, floor, if_below, load
from nrcrystal.dynamics.near.mixing import Mixture, mixed
from nrcrystal.jit import inline, parallel_kernel, prange
from nrcrystal.model import Mode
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


class _Forces(NamedTuple):
    even: Terms
    odd: Terms
    species: int  # how many there are; zero if all pairs feel the same
    gauges: FloatArray  # of each pair of those, squared


class DirectSum:
    """Call it with positions (N,) to get the force on each particle, in O(N²).

    If a flow has changed the cell, pass that too. Long-ranged modes reach over all periodic images.
    `closest` is the least distance between two particles at the last call.
    """

    def __init__(self, pairs: Interaction) -> None:
        self._cell, self._cutoff = pairs.cell, min(float(pairs.cutoff), _ENDLESS)
        self._images: list[tuple[WaveSum, BoolArray | bool, BoolArray | bool]] = []
        self.closest = math.inf
        terms: list[list[tuple[Mode, Terms]]] = [[], []]  # of even n and of odd n
        for mode in pairs.force.modes:
            if mode.long_ranged and pairs.cell.periodic[0]:
                images = ImageSum(mode, pairs)
                masks = pairs.mask(mode.receiver), pairs.mask(mode.source)
                self._images.append((WaveSum(images), *masks))
                term = table_term(mode, images.real_space, pairs.cutoff, np.float64)
            else:
                term = whole_term(mode, pairs.cutoff, np.float64)
            terms[mode.n % 2].append((mode, term))
        even, odd = (mixed(each, pairs, np.float64) for each in terms)
        species, self._kinds, gauges = Mixture.of(pairs, np.float64)
        self._forces = _Forces(even, odd, species, gauges)

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        cell, count = (cell or self._cell).flipped, len(positions)
        per_lx, per_ly = cell.periodic[0] / cell.lx, cell.periodic[1] / cell.ly
        space = _Space(*map(float, [cell.lx, cell.ly, per_lx, per_ly, cell.tilt, self._cutoff]))
        padded = np.resize(positions, -(-count // DOUBLE_WIDTH) * DOUBLE_WIDTH)
        kinds = np.resize(self._kinds, len(padded))
        places = np.array([padded.real, padded.imag, np.arange(len(padded)), kinds], float)
        parts = np.zeros((_PARTS, 2, len(padded) + DOUBLE_WIDTH))
        least = _all_pairs(self._forces, places, count, space, parts)
        self.closest = math.sqrt(least.min())
        fx, fy = parts.sum(axis=0)[:, :count]
        forces = fx + 1j * fy
        for wave_sum, receivers, sources in self._images:
            forces += receivers * wave_sum(positions, np.broadcast_to(sources, count), cell)
        return np.asarray(forces)


@inline
def _add_earlier(
    laws: _Forces, places: FloatArray, i: int, space: _Space, forces: FloatArray
) -> float:
    """Add the forces within the pairs j < i, and return their least squared distance.

    An even mode pushes both particles alike, and an odd one in opposite ways. But in a mixture,
    each of the two may feel another force.
    """
    (even, odd, species, gauges), kind = laws, places[3]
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
            pair = load(kind, j) + kind[i] * species
            even_x, even_y = pair_force(even, cutoff, dx, dy, pair)
            odd_x, odd_y = pair_force(odd, cutoff, dx, dy, pair)
            sum_x, sum_y = sum_x + (even_x + odd_x), sum_y + (even_y + odd_y)
            if species:
                back = load(kind, j) * species + kind[i]
                even_x, even_y = pair_force(even, cutoff, dx, dy, back)
                odd_x, odd_y = pair_force(odd, cutoff, dx, dy, back)
                both = species * species
                there, here = picked(gauges, both, back), picked(gauges, both, pair)
                squared = squared * if_below(here, there, here, there)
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
    laws: _Forces, places: FloatArray, count: int, space: _Space, forces: FloatArray
) -> FloatArray:
    """Fill `forces` (parts, 2, N and spare lanes), and give each part's least squared distance.

    `places` (4, N) are x, y, the index and the kind, padded to whole lanes.
    """
    least = np.empty(_PARTS)
    for part in prange(_PARTS):
        least[part], own = np.inf, forces[part]
        for i in range(np.int64(part), count, _PARTS):
            least[part] = min(least[part], _add_earlier(laws, places, i, space, own))
    return least
