"""Where there is a hexagonal lattice, how it is turned, and the grains that it forms.

All of it rests on Ψ, the ψ6 of the short bonds averaged over two shells of neighbours. Its size
says how good the lattice is, and a sixth of its phase is the lattice's orientation.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.voronoi import Cells
from nrcrystal.jit import inline, kernel
from nrcrystal.model.lattice import CELL_AREA

NO_GRAIN = -1
BY_A_VACANCY = 0.92  # a cell's reach: 0.58 in the lattice, up to 0.85 when warm, 1 beside a vacancy
GRAIN_ANGLE = math.radians(5)  # the least misorientation between two grains
_RIM_ANGLE = math.radians(12)  # by which the lattice may turn at a grain's rim, or round a core
_SHORT = 1.45  # spacings; a longer bond crosses a vacancy
# Sizes of Ψ. A crystal about to melt has 0.7, and one whose particles are shaken by 0.15 has 0.45.
_SEEDS, _FAINT = (0.9, 0.75, 0.6, 0.45), 0.3
# A grain needs Σ (|Ψ| − _BY_CHANCE) of at least _CONVINCING, which the patches of a liquid with
# 55 % six-fold particles do not reach: 14 good particles, or 80 at 0.45.
_BY_CHANCE, _CONVINCING = 0.38, 6.0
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


@inline
def _size(z: complex) -> float:
    return math.sqrt(z.real**2 + z.imag**2)


@inline
def aligned(one: complex, other: complex, cosine: float) -> bool:
    """Whether the angle between two numbers has at least this (positive) cosine."""
    product = one * other.conjugate()
    return product.real > 0 and product.real**2 >= cosine**2 * (product.real**2 + product.imag**2)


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


class _Growth(NamedTuple):
    """Regions that spread along the short bonds."""

    start: IntArray  # as in `Cells`
    across: IntArray
    order: ComplexArray  # Ψ of each particle,
    label: IntArray  # and its region
    sums: ComplexArray  # Σ Ψ of each region


@inline
def _grow(growth: _Growth, queue: IntArray, queued: int, angle: float, through: float) -> None:
    """Spread the labels of the `queued` particles to all within `angle` of their region.

    They spread on only `through` particles with at least this size of Ψ.
    """
    start, across, order, label, sums = growth
    done, cosine = 0, math.cos(6 * angle)
    while done < queued:
        i, done = queue[done], done + 1
        for k in range(start[i], start[i + 1]):
            j = across[k]
            free = label[j] == NO_GRAIN and _size(order[j]) > _FAINT
            if free and aligned(order[j], sums[label[i]], cosine):
                label[j], queue[queued] = label[i], j
                queued += _size(order[j]) > through
                sums[label[i]] += order[j]


@inline
def root(parent: IntArray, region: int) -> int:
    """The one member that stands for all that have been joined to this one."""
    while parent[region] != region:
        parent[region] = parent[parent[region]]
        region = parent[region]
    return region


@kernel
def _regions(
    start: IntArray, across: IntArray, order: ComplexArray
) -> tuple[IntArray, ComplexArray, FloatArray]:
    """Grow regions from the best particles, and join those that touch and are turned alike.

    Returns each particle's region, and each region's Σ Ψ and its evidence of being a grain.
    """
    count, regions = len(order), 0
    label, queue, sums = np.full(count, NO_GRAIN), np.empty(count, np.int64), np.zeros_like(order)
    for least in _SEEDS:
        for i in range(count):
            if label[i] == NO_GRAIN and _size(order[i]) > least:
                label[i], queue[0], sums[regions], regions = regions, i, order[i], regions + 1
                _grow(_Growth(start, across, order, label, sums), queue, 1, GRAIN_ANGLE, _FAINT)
    parent, evidence = np.arange(regions), np.zeros(regions)
    for i in range(count):
        if label[i] > NO_GRAIN:
            evidence[label[i]] += _size(order[i]) - _BY_CHANCE
    for i in range(count if regions > 1 else 0):
        for j in across[start[i] : start[i + 1]]:
            if label[i] > label[j] > NO_GRAIN:
                one, other = root(parent, label[i]), root(parent, label[j])
                # A small, bent grain falls into pieces that are each too small to convince.
                pieces = min(evidence[one], evidence[other]) < _CONVINCING
                bent = pieces and min(_size(order[i]), _size(order[j])) > _SEEDS[2]
                angle = _RIM_ANGLE if bent else GRAIN_ANGLE
                if one != other and aligned(sums[one], sums[other], math.cos(6 * angle)):
                    parent[one] = other
                    sums[other] += sums[one]
                    evidence[other] += evidence[one]
    for i in range(count):
        label[i] = root(parent, label[i]) if label[i] > NO_GRAIN else NO_GRAIN
    return label, sums[:regions], evidence


@kernel
def _label(
    start: IntArray, across: IntArray, near: IntArray, order: ComplexArray
) -> tuple[IntArray, ComplexArray, IntArray, BoolArray]:
    """Keep the convincing regions, extend them to their rims, and number them by size."""
    label, sums, evidence = _regions(start, near, order)
    count = len(label)
    queue, queued = np.empty(count, np.int64), 0
    for i in range(count):
        if label[i] > NO_GRAIN and evidence[label[i]] >= _CONVINCING:
            queue[queued], queued = i, queued + 1
        else:
            label[i] = NO_GRAIN
    if queued < count:
        _grow(_Growth(start, near, order, label, sums), queue, queued, _RIM_ANGLE, _SEEDS[2])

    sizes, steps = np.zeros(len(sums), np.int64), np.full(count, _SURROUND + 1)
    for i in range(count):
        if label[i] > NO_GRAIN:
            sizes[label[i]], steps[i] = sizes[label[i]] + 1, 0
    ranked = np.argsort(-sizes, kind="mergesort")[: len(sizes[sizes > 0])]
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
