"""Where there is a hexagonal lattice, how it is turned, and the grains that it forms.

All of it rests on Ψ, the ψ6 of the short bonds averaged over two shells of neighbours. Its size
says how good the lattice is, and a sixth of its phase is the lattice's orientation.
"""

import cmath
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.regions import NO_GRAIN, grow_grains
from nrcrystal.defects.geometry.voronoi import Cells
from nrcrystal.jit import inline, kernel
from nrcrystal.model.lattice import CELL_AREA

__all__ = ["BY_A_VACANCY", "NO_GRAIN", "Grains", "find_grains", "misorientation", "sixfold"]

BY_A_VACANCY = 0.92  # a cell's reach: 0.58 in the lattice, up to 0.85 when warm, 1 beside a vacancy
_SHORT = 1.45  # spacings; a longer bond crosses a vacancy
_SURROUND = 2  # bonds from a grain, within which a particle still has its lattice


class Grains(NamedTuple):
    order: ComplexArray  # per particle: Ψ,
    label: IntArray  # its grain or NO_GRAIN,
    in_lattice: BoolArray  # and whether a grain is near
    sizes: IntArray  # per grain, largest first: its particles,
    axes: ComplexArray  # and a shortest lattice vector


def find_grains(cells: Cells, spacing: float) -> Grains:
    order, near = _local_order(cells.start, cells.across, cells.bonds, spacing)
    label, sums, sizes, in_lattice = _label(cells.start, cells.across, near, order)
    whole = (label != NO_GRAIN) & (cells.reach < BY_A_VACANCY * spacing)
    areas, counted = (np.bincount(label[whole], w, len(sizes)) for w in (cells.areas[whole], None))
    spacings = np.sqrt(np.where(counted, areas / np.maximum(counted, 1) / CELL_AREA, spacing**2))
    axes = np.asarray(spacings * np.exp(1j * np.angle(sums) / 6), complex)
    return Grains(order, label, in_lattice, sizes, axes)


def misorientation(one: complex, other: complex) -> float:
    """The angle between two hexagonal lattices with these axes."""
    return abs(cmath.phase((one / other) ** 6)) / 6


@inline
def sixfold(bond: complex) -> complex:
    """e^{6iθ} of a bond."""
    twice = bond * bond * (1 / (bond.real**2 + bond.imag**2))
    return twice * twice * twice


@kernel
def _local_order(
    start: IntArray, across: IntArray, bonds: ComplexArray, spacing: float
) -> tuple[ComplexArray, IntArray]:
    """Ψ; and `across`, but with each long bond leading back to its own particle."""
    count, near = len(start) - 1, np.empty_like(across)
    order, averaged = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for i in range(count):
        total, terms = 0j, 0
        for k in range(start[i], start[i + 1]):
            near[k] = i
            if bonds[k].real ** 2 + bonds[k].imag ** 2 < (_SHORT * spacing) ** 2:
                total, terms, near[k] = total + sixfold(bonds[k]), terms + 1, across[k]
        order[i] = total * (1 / max(terms, 5))  # one or two bonds alone show no lattice
    for _ in range(2):
        for i in range(count):
            total = order[i]
            for k in range(start[i], start[i + 1]):
                total += order[np.uint64(near[k])]
            averaged[i] = total * (1 / (start[i + 1] - start[i] + 1))
        order, averaged = averaged, order
    return order, near


@kernel
def _label(
    start: IntArray, across: IntArray, near: IntArray, order: ComplexArray
) -> tuple[IntArray, ComplexArray, IntArray, BoolArray]:
    """Grow the grains, number them by size, and mark the particles that are near one."""
    label, sums = grow_grains(start, near, order)
    count = len(label)
    sizes, steps = np.zeros(len(sums), np.int64), np.full(count, _SURROUND + 1)
    for i in range(count):
        if label[i] > NO_GRAIN:
            sizes[label[i]], steps[i] = sizes[label[i]] + 1, 0
    # Of two grains of one size, the better ordered comes first.
    merit = sizes + np.abs(sums) / (2 * count)
    ranked = np.argsort(-merit, kind="mergesort")[: np.count_nonzero(sizes)]
    rank = np.zeros(len(sums), np.int64)
    for place, region in enumerate(ranked):
        rank[region] = place
    for step in range(_SURROUND):
        for i in range(count):
            for k in range(start[i], start[i + 1] if steps[i] > _SURROUND else 0):
                if steps[across[k]] == step:
                    steps[i] = step + 1
    for i in range(count):
        label[i] = rank[label[i]] if label[i] > NO_GRAIN else NO_GRAIN
    return label, sums[ranked], sizes[ranked], steps <= _SURROUND
