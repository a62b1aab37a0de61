"""Dislocations, from the particles that do not have six neighbours.

A Burgers vector b has its extra half-plane, and its 5-fold particle, on the side of ib: above
the core for b = +e_x.
"""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.cores import WINDOW, core_offset, surroundings
from nrcrystal.defects.neighbours import Neighbours

_COMPACT = 8  # the most particles of a cluster that can be a single core
_NO_MOMENT, _ONE_MOMENT = 0.55, 1.65  # in spacings: a cluster below these has no or one net b
_CROWD = 5.0  # spacings, within which other defects disturb a core
SAME_GRAIN = math.radians(4)

Cluster = dict[int, complex]  # bonded defects, and their offsets from the first


class Dislocations(NamedTuple):
    """Core positions, inside the cell, and Burgers vectors; both (dislocations,)."""

    cores: ComplexArray
    burgers: ComplexArray


def find_dislocations(
    neighbours: Neighbours, cell: Cell, axis: complex | None = None
) -> Dislocations:
    """The dislocations of a hexagonal crystal; any other phase has none.

    A compact cluster of defects counts by its net Burgers vector, so that vacancies and thermal
    flips of a bond are no dislocations. A longer one, such as a grain boundary, counts by its
    5–7 pairs. `axis` is a shortest lattice vector, if it is known; otherwise it is measured.
    """
    found = []
    for cluster in _clusters(neighbours) if neighbours.phase == "hexagonal" else ():
        charges = 6 - neighbours.counts[list(cluster)]
        offsets = np.array(list(cluster.values()))
        moment = complex(charges @ offsets) / neighbours.spacing
        if len(cluster) <= _COMPACT and not charges.sum() and abs(moment) < _ONE_MOMENT:
            if abs(moment) > _NO_MOMENT:
                found.append(_locate(neighbours, cluster, moment, axis, isolated=True))
        else:
            for pair in _five_seven_pairs(neighbours, cluster):
                found.append(_locate(neighbours, pair, -sum(pair.values()), axis, isolated=False))
    cores, burgers = np.array([pair for pair in found if pair[1]], complex).reshape(-1, 2).T
    return Dislocations(cell.wrap(cores), burgers)


def _bonded(neighbours: Neighbours, particle: int) -> list[tuple[int, complex]]:
    sides, cells = neighbours.sides(particle), neighbours.cells
    return list(zip(cells.across[sides].tolist(), cells.bonds[sides].tolist(), strict=True))


def _clusters(neighbours: Neighbours) -> Iterator[Cluster]:
    defects = np.flatnonzero((neighbours.counts != 6) & ~neighbours.edge).tolist()
    left = set(defects)
    for first in defects:
        if first in left:
            left.remove(first)
            cluster, frontier = {first: 0j}, [first]
            while frontier:
                for other, bond in _bonded(neighbours, particle := frontier.pop()):
                    if other in left:
                        left.remove(other)
                        cluster[other] = cluster[particle] + bond
                        frontier.append(other)
            yield cluster


def _five_seven_pairs(neighbours: Neighbours, cluster: Cluster) -> Iterator[Cluster]:
    """As many bonded pairs of opposite charge as there can be, and of those the shortest."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and rarely needed

    fives = [i for i in cluster for _ in range(6 - neighbours.counts[i])]
    sevens = np.array([i for i in cluster for _ in range(neighbours.counts[i] - 6)], int)
    unbonded = 1e6 * neighbours.spacing
    bonds = np.full((len(fives), len(sevens)), unbonded, complex)
    for row, five in enumerate(fives):
        for other, bond in _bonded(neighbours, five):
            bonds[row, sevens == other] = bond
    for row, column in zip(*linear_sum_assignment(np.abs(bonds)), strict=True):
        if bonds[row, column] != unbonded:
            yield {fives[row]: 0j, int(sevens[column]): bonds[row, column]}


def _locate(
    neighbours: Neighbours, cluster: Cluster, moment: complex, axis: complex | None, isolated: bool
) -> tuple[complex, complex]:
    """The core and Burgers vector of a cluster whose charges have the dipole `moment`, or zeros."""
    cells, first = neighbours.cells, next(iter(cluster))
    if any(neighbours.edge[cells.across[neighbours.sides(i)]].any() for i in cluster):
        return 0j, 0j  # no circuit fits between it and the edge
    middle = sum(cluster.values()) / len(cluster)
    members, offsets = surroundings(
        cells.start, cells.across, cells.bonds, first, -middle, WINDOW * neighbours.spacing
    )
    spacing, orientation = cmath.polar(_local_axis(neighbours, members, axis))

    burgers = _sixth(-1j * moment, orientation)
    if isolated:  # a circuit through the particles around it is surer than its own shape
        circuit = sum(_sixth(bond, orientation) for bond in _ring(neighbours, cluster))
        if abs(circuit) < 0.1 and len(cluster) > 2:
            return 0j, 0j
        if abs(abs(circuit) - 1) < 0.1 and abs(circuit - burgers) < 1.1:
            burgers = circuit
    # A strongly driven core runs up to two spacings from its pair; in a crowd, that is another's.
    around = members[np.abs(offsets) < _CROWD * spacing]
    alone = np.count_nonzero(neighbours.counts[around] != 6) <= len(cluster)
    core = middle + spacing * core_offset(offsets / spacing, burgers, 3.0 if alone else 1.0)
    return neighbours.positions[first] + core, spacing * burgers


def _sixth(vector: complex, orientation: float) -> complex:
    """The nearest of the lattice's six directions."""
    sixths = round((cmath.phase(vector) - orientation) * 3 / math.pi)
    return cmath.rect(1, orientation + sixths * math.pi / 3)


def _local_axis(neighbours: Neighbours, members: IntArray, known: complex | None) -> complex:
    """A core shifts with the axes used, so take the steadiest that fit its grain."""
    local = cmath.rect(neighbours.spacing, cmath.phase(neighbours.psi6[members].sum()) / 6)
    for axis, tolerance in (known, 4 * SAME_GRAIN), (neighbours.axis, SAME_GRAIN):
        if axis and misorientation(axis, local) < tolerance:
            return axis
    return local


def misorientation(one: complex, other: complex) -> float:
    """The angle between two hexagonal lattices with these axes."""
    return abs(cmath.phase((one / other) ** 6)) / 6


def _ring(neighbours: Neighbours, cluster: Cluster) -> Iterator[complex]:
    """The bonds of the clockwise loop that encloses a cluster, in no order."""
    for particle in cluster:
        around = _bonded(neighbours, particle)
        for (one, to_one), (other, to_other) in zip(around, around[1:] + around[:1], strict=True):
            if one not in cluster and other not in cluster:
                yield to_one - to_other
