"""Dislocations: their Burgers vectors by circuits, and their cores.

A Burgers vector b has its extra half-plane, and its 5-fold particle, on the side of ib: above
the core for b = +e_x.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.detection.circuits import nearest_site, open_faces
from nrcrystal.defects.detection.clusters import TIGHT, Charges, merged, steps
from nrcrystal.defects.detection.cores import WINDOW, core_offset
from nrcrystal.defects.detection.surroundings import Walk, grain_round, walk_round
from nrcrystal.defects.geometry.grains import NO_GRAIN, sixfold
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.geometry.regions import GRAIN_ANGLE
from nrcrystal.jit import inline, kernel
from nrcrystal.model.cell import Cell

_CROWD = 5.0  # spacings, within which another dislocation disturbs a core
_AMID, _MOSTLY = 4.0, 0.8  # in a liquid, this share of particles so near a core must be in grains
_INSIDE = 0.75  # and this share in one grain, for the core not to be on its boundary
_PROBES = 200
_HANDED = 1e-6  # decides between two unit vectors that are equally near to a longer one
_OWN_AXIS = 3 * GRAIN_ANGLE  # how far the lattice round a core may be from that of a single crystal


class Dislocations(NamedTuple):
    """Each is (dislocations,)."""

    cores: ComplexArray  # inside the cell
    burgers: ComplexArray
    grain: IntArray  # that it lies in, or NO_GRAIN on a boundary

    def only(self, chosen: BoolArray) -> "Dislocations":
        return Dislocations(self.cores[chosen], self.burgers[chosen], self.grain[chosen])


def find_dislocations(
    neighbours: Neighbours,
    cell: Cell,
    axis: complex | None = None,
    tight: float = TIGHT,
    strain: complex = 0j,
) -> Dislocations:
    """The dislocations that have a hexagonal lattice round them.

    `axis` is a shortest lattice vector of a single crystal, if it is known; otherwise each grain's
    is measured. Opposite dislocations within `tight` spacings cancel. Cores are located as if
    the stretch z → z + `strain` z* were undone, and Burgers vectors are stretched by it.
    """
    grains, single = neighbours.grains, neighbours.axis
    if not len(grains.sizes):
        return Dislocations(np.zeros(0, complex), np.zeros(0, complex), np.zeros(0, int))
    as_read = grains
    if single:  # which outweighs any orientation that a warm patch seems to have
        order = grains.order + (single / abs(single)) ** 6 * (grains.label <= 0)
        as_read = grains._replace(order=order, label=np.minimum(grains.label, 0))
    faces, walk = open_faces(neighbours.cells, as_read, neighbours.spacing), Walk.of(neighbours)
    places = (charges := merged(faces, neighbours, cell, walk, tight)).places(neighbours)
    near, _, _ = close_pairs(cell, places, places, _CROWD * neighbours.spacing)
    alone, is_solid = np.bincount(near, minlength=len(places)) == 1, neighbours.phase == "hexagonal"
    lattice = _Lattice(
        grains.order, grains.axes, complex(axis or single or 0), complex(strain), is_solid
    )
    found = _locate(charges, places, alone, lattice, walk)
    return found._replace(cores=cell.wrap(found.cores))


class _Lattice(NamedTuple):
    """What cores are measured against."""

    order: ComplexArray  # as in `Grains`
    axes: ComplexArray
    known: complex  # the axis of a single crystal, or zero
    strain: complex
    is_solid: bool


@inline
def _amid_lattice(walk: Walk, particle: int, offset: complex) -> bool:
    """The ragged patches of order in a liquid let a circuit through by chance."""
    count, in_grains = walk_round(walk, particle, offset, _AMID), 0
    for k in range(count):
        in_grains += walk.label[walk.members[k]] != NO_GRAIN
    return in_grains > _MOSTLY * count


@inline
def _axis(lattice: _Lattice, walk: Walk, count: int, grain: int) -> complex:
    """Of the particles of the last walk. A core shifts with it, so take the steadiest that fits."""
    local = 0j
    for k in range(count):
        local += lattice.order[walk.members[k]]
    local = cmath.rect(1.0, cmath.phase(local))
    for steadier in lattice.known, lattice.axes[grain] if grain >= 0 else 0j:
        if steadier != 0 and (sixfold(steadier) / local).real > math.cos(6 * _OWN_AXIS):
            return complex(steadier)
    return cmath.rect(walk.spacing, cmath.phase(local) / 6)


@kernel
def _prevailing(walk: Walk, count: int) -> int:
    """The grain that holds most particles near the point of the last walk, or else NO_GRAIN."""
    reach = (_AMID * walk.spacing) ** 2
    near = [walk.label[walk.members[k]] for k in range(count) if square(walk.offsets[k]) < reach]
    for label in near:
        if near.count(label) > _INSIDE * len(near):
            return int(label)
    return NO_GRAIN


@kernel
def _unit_vectors(burgers: complex) -> ComplexArray:
    """The fewest that add up to it."""
    parts, left = np.empty(steps(burgers), np.complex128), burgers
    for k in range(len(parts)):
        sixths = np.rint(cmath.phase(left) * 3 / math.pi + _HANDED)
        parts[k] = nearest_site(cmath.rect(1.0, sixths * math.pi / 3))
        left -= parts[k]
    return parts


@kernel
def _cores(
    offsets: ComplexArray, parts: ComplexArray, alone: bool, strain: complex
) -> ComplexArray:
    """Of the `parts` of one charge, among particles at these `offsets`. All are in spacings."""
    unstrained = (offsets - strain * np.conj(offsets)) * (1 / (1 - square(strain)))
    # A strongly driven core runs up to two spacings from its faces; in a crowd, that is another's.
    cores, furthest = np.empty_like(parts), 3.0 if alone and len(parts) == 1 else 1.0
    for k in range(len(parts)):
        # Several parts in one hole have no places of their own, and are set out in a row.
        shift = 1j * parts[k] * (k - (len(parts) - 1) / 2)
        cores[k] = shift + core_offset(unstrained - shift, parts[k], furthest)
    return cores + strain * np.conj(cores)


@kernel
def _locate(
    charges: Charges, places: ComplexArray, alone: BoolArray, lattice: _Lattice, walk: Walk
) -> Dislocations:
    """The dislocations that the charges consist of."""
    room = 0
    for burgers in charges.burgers:
        room += steps(burgers)
    cores, vectors = np.empty(room, np.complex128), np.empty(room, np.complex128)
    grains, end = np.empty(room, np.int64), 0
    for k in range(len(places)):
        particle, offset = charges.particle[k], charges.offset[k]
        if charges.exposed[k] or not (lattice.is_solid or _amid_lattice(walk, particle, offset)):
            continue
        beside = grain_round(walk, particle, offset)
        count = walk_round(walk, particle, offset, WINDOW)
        axis = _axis(lattice, walk, count, beside)
        spacing = abs(axis)
        turn = nearest_site(charges.axis[k] * spacing / axis) * axis / spacing
        parts = turn * _unit_vectors(charges.burgers[k])
        own, end = slice(end, end + len(parts)), end + len(parts)
        offsets = walk.offsets[:count] * (1 / spacing)
        cores[own] = places[k] + spacing * _cores(offsets, parts, alone[k], lattice.strain)
        vectors[own] = spacing * (parts + lattice.strain * np.conj(parts))
        grains[own] = _prevailing(walk, count)
    return Dislocations(cores[:end], vectors[:end], grains[:end])


def boundary_area_share(neighbours: Neighbours, cell: Cell) -> float:
    """The share of places at which a dislocation would count as on a boundary, from a sample."""
    z, label = neighbours.positions, neighbours.grains.label
    # An even sample of all degrees of order, which is the same however the particles are numbered.
    by_order = np.argsort(np.abs(neighbours.grains.order), kind="stable")
    stride = len(z) // _PROBES + 1
    probes = z[by_order[stride // 2 :: stride]]
    probe, particle, _ = close_pairs(cell, probes, z, _AMID * neighbours.spacing)
    grains = len(neighbours.grains.sizes) + 1
    bins = probe * grains + label[particle] + 1
    counts = np.bincount(bins, minlength=len(probes) * grains).reshape(len(probes), grains)
    return float(np.mean(counts[:, 1:].max(axis=1, initial=0) <= _INSIDE * counts.sum(axis=1)))
