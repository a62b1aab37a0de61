"""From the faces that do not close to dislocations, without changing their sum.

Heat, vacancies, interstitials and false detections open a few faces side by side, whose Burgers
vectors cancel. So near ones are merged wherever that leaves fewer dislocations.
"""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.detection.circuits import UNBOUND, Faces, nearest_site
from nrcrystal.defects.detection.surroundings import Walk, grain_round, walk_round
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import Pairs, nearest_first
from nrcrystal.defects.geometry.regions import root
from nrcrystal.jit import inline, kernel
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import ROW_HEIGHT

TIGHT = 3.2  # spacings. The halves of a crushed vacancy or an interstitial lie closer than this.
_CHAIN = 2.4  # times that, for the two ends that are left of a cluster whose middle has cancelled
_RIM = 1.7  # spacings, within which a charge may have its partner beyond an edge or in a hole


class Charges(NamedTuple):
    """A *charge* is the net Burgers vector of some faces. Each array is (charges,), in spacings."""

    particle: IntArray  # one nearby,
    offset: ComplexArray  # and where the charge lies from it
    axis: ComplexArray
    burgers: ComplexArray  # in the frame of that axis; zero once it has been absorbed
    exposed: BoolArray  # whether a circuit round it would have to leave the lattice

    def places(self, neighbours: Neighbours) -> ComplexArray:
        return np.asarray(neighbours.positions[self.particle] + neighbours.spacing * self.offset)


def merged(faces: Faces, neighbours: Neighbours, cell: Cell, walk: Walk, tight: float) -> Charges:
    """The charges that remain.

    A *cluster* is the charges that are linked by steps under `tight`. Within a grain, what is left
    of one merges over a longer distance too; along a grain boundary it is a row of real
    dislocations.
    """
    charges, on_rims = _charges_of(faces, walk)
    on_rims = on_rims[np.lexsort(on_rims.T)]  # a walk meets the holes in no particular order
    places, cluster = charges.places(neighbours), np.arange(len(charges.particle))
    close = nearest_first(places, cell, tight * walk.spacing)
    _merge_close(charges, close, on_rims, cluster, walk.spacing)
    left = np.flatnonzero(charges.burgers)
    i, j, separations = nearest_first(places[left], cell, _CHAIN * tight * walk.spacing)
    _merge_chains(charges, (left[i], left[j], separations), cluster, walk)
    return Charges._make(values[charges.burgers != 0] for values in charges)


@kernel
def _charges_of(faces: Faces, walk: Walk) -> tuple[Charges, IntArray]:
    """One for each face; and rows with the numbers of a hole and of a charge on its rim."""
    count = len(faces.particle)
    burgers, exposed = np.empty(count, np.complex128), np.zeros(count, np.bool_)
    listed_for, on_rims = np.full(count, -1), []
    for index in range(count):
        burgers[index] = nearest_site(faces.burgers[index])
        for k in range(walk_round(walk, faces.particle[index], faces.offset[index], _RIM)):
            hole = faces.rim[walk.members[k]]
            exposed[index] |= hole == UNBOUND
            if 0 <= hole != index and listed_for[hole] != index:
                listed_for[hole] = index
                on_rims.extend([hole, index])
    charges = Charges(faces.particle, faces.offset.copy(), faces.axis, burgers, exposed)
    return charges, np.array(on_rims).reshape(-1, 2)


@inline
def steps(vector: complex) -> int:
    """The number of unit steps that make up a lattice vector."""
    rows = abs(vector.imag) / ROW_HEIGHT
    return round(max(rows, abs(vector.real) + rows / 2))


@inline
def _together(charges: Charges, one: int, other: int) -> complex:
    turn = charges.axis[other] / charges.axis[one]
    return nearest_site(charges.burgers[one] + charges.burgers[other] * turn)


@inline
def _gains(charges: Charges, one: int, other: int) -> bool:
    """Whether the two make fewer dislocations together than apart."""
    first, second = charges.burgers[one], charges.burgers[other]
    if first == 0 or second == 0:
        return False
    return steps(_together(charges, one, other)) < steps(first) + steps(second)


@inline
def _absorb(charges: Charges, one: int, other: int, separation: complex) -> None:
    """One takes over the other's Burgers vector, half way to it."""
    charges.burgers[one], charges.burgers[other] = _together(charges, one, other), 0j
    charges.offset[one] += separation / 2
    charges.exposed[one] |= charges.exposed[other]


@kernel
def _merge_close(
    charges: Charges, pairs: Pairs, on_rims: IntArray, cluster: IntArray, spacing: float
) -> None:
    for k in range(len(pairs[0])):
        one, other, separation = pairs[0][k], pairs[1][k], pairs[2][k]
        cluster[root(cluster, one)] = root(cluster, other)
        if _gains(charges, one, other):
            _absorb(charges, one, other, separation / spacing)
    for hole, other in on_rims:
        if _gains(charges, hole, other):
            _absorb(charges, hole, other, 0j)


@kernel
def _merge_chains(charges: Charges, pairs: Pairs, cluster: IntArray, walk: Walk) -> None:
    particle, offset = charges.particle, charges.offset
    for k in range(len(pairs[0])):
        one, other, separation = pairs[0][k], pairs[1][k], pairs[2][k]
        if (
            root(cluster, one) == root(cluster, other)
            and _gains(charges, one, other)
            and grain_round(walk, particle[one], offset[one]) != NO_GRAIN
            and grain_round(walk, particle[other], offset[other]) != NO_GRAIN
        ):
            _absorb(charges, one, other, separation / walk.spacing)
