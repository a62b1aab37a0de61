"""Dislocations: their Burgers vectors by circuits, and their cores.

A Burgers vector b has its extra half-plane, and its 5-fold particle, on the side of ib: above
the core for b = +e_x.
"""

import cmath
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.detection.circuits import UNBOUND, nearest_site, open_faces
from nrcrystal.defects.detection.clusters import TIGHT, Charge, merge
from nrcrystal.defects.detection.cores import WINDOW, core_offset, surroundings
from nrcrystal.defects.geometry.grains import GRAIN_ANGLE, NO_GRAIN, misorientation
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.model.cell import Cell

_CROWD = 5.0  # spacings, within which another dislocation disturbs a core
_BESIDE = 3.0  # spacings, within which a second grain puts a dislocation on their boundary
_RIM = 1.7  # spacings, within which a charge may have its partner beyond an edge or in a hole
_AMID, _MOSTLY = 4.0, 0.8  # in a liquid, this share of particles so near a core must be in grains
_INSIDE = 0.75  # and this share in one grain, for the core not to be on its boundary
_PROBES = 200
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
    the stretch z → z + `strain` z* were undone.
    """
    charges = _charges(neighbours, cell, tight) if len(neighbours.grains.sizes) else []
    places = _places(neighbours, charges)
    near, _, _ = close_pairs(cell, places, places, _CROWD * neighbours.spacing)
    alone = np.bincount(near, minlength=len(charges)) == 1
    found = [
        dislocation
        for charge, lonely in zip(charges, alone, strict=True)
        if not charge.exposed and _amid_lattice(neighbours, charge)
        for dislocation in _locate(neighbours, charge, axis, lonely, strain)
    ]
    cores, burgers, grain = np.array(found, complex).reshape(-1, 3).T
    return Dislocations(cell.wrap(cores), burgers, grain.real.astype(int))


def _places(neighbours: Neighbours, charges: list[Charge]) -> ComplexArray:
    offsets = neighbours.spacing * np.array([charge.offset for charge in charges], complex)
    return np.asarray(neighbours.positions[[charge.particle for charge in charges]] + offsets)


def _charges(neighbours: Neighbours, cell: Cell, tight: float) -> list[Charge]:
    cells, grains, spacing = neighbours.cells, neighbours.grains, neighbours.spacing
    if single := neighbours.axis:  # which outweighs any orientation that a warm patch seems to have
        order = grains.order + (single / abs(single)) ** 6 * (grains.label <= 0)
        grains = grains._replace(order=order, label=np.minimum(grains.label, 0))
    faces = open_faces(cells, grains, spacing)
    charges, on_rims = [], []
    for index, (particle, offset, axis, burgers) in enumerate(
        zip(*(a.tolist() for a in faces[:4]), strict=True)
    ):
        charges.append(charge := Charge(particle, offset, axis, nearest_site(burgers), False))
        rims = set(faces.rim[_around(neighbours, charge, _RIM)[0]].tolist())
        charge.exposed = UNBOUND in rims
        on_rims += [(hole, index) for hole in rims if 0 <= hole != index]

    def in_one_grain(charge: Charge) -> bool:
        return _grain(neighbours, charge) != NO_GRAIN

    return merge(charges, _places(neighbours, charges), cell, spacing, tight, on_rims, in_one_grain)


def _around(neighbours: Neighbours, charge: Charge, radius: float) -> tuple[IntArray, ComplexArray]:
    """The particles within `radius` spacings of a charge, or of the rim of its hole; and where."""
    cells, spacing = neighbours.cells, neighbours.spacing
    reach = max(radius, abs(charge.offset) + min(radius, 2) / 2) * spacing
    return surroundings(
        cells.start, cells.across, cells.bonds, charge.particle, -charge.offset * spacing, reach
    )


def _grain(neighbours: Neighbours, charge: Charge) -> int:
    labels = set(neighbours.grains.label[_around(neighbours, charge, _BESIDE)[0]].tolist())
    return int(max(labels)) if len(labels - {NO_GRAIN}) == 1 else NO_GRAIN


def _amid_lattice(neighbours: Neighbours, charge: Charge) -> bool:
    """The ragged patches of order in a liquid let a circuit through by chance."""
    if neighbours.phase == "hexagonal":
        return True
    labels = neighbours.grains.label[_around(neighbours, charge, _AMID)[0]]
    return bool(np.mean(labels != NO_GRAIN) > _MOSTLY)


def _locate(
    neighbours: Neighbours, charge: Charge, known: complex | None, alone: bool, strain: complex
) -> list[tuple[complex, complex, int]]:
    """The core, Burgers vector and grain of each dislocation that a charge consists of."""
    members, offsets = _around(neighbours, charge, WINDOW)
    grain, local = _grain(neighbours, charge), neighbours.grains.order[members].sum()
    axis = cmath.rect(neighbours.spacing, cmath.phase(local) / 6)
    # A core shifts with the axes used, so take the steadiest that fit.
    for steadier in known or neighbours.axis, neighbours.grains.axes[grain] if grain >= 0 else None:
        if steadier and misorientation(steadier, axis) < _OWN_AXIS:
            axis = steadier
            break
    near = neighbours.grains.label[members[np.abs(offsets) < _AMID * neighbours.spacing]]
    counts = np.bincount(near[near != NO_GRAIN], minlength=1)
    grain = int(counts.argmax()) if counts.max() > _INSIDE * len(near) else NO_GRAIN
    spacing, parts, found = abs(axis), charge.parts(), []
    turn = nearest_site(charge.axis * spacing / axis) * axis / spacing
    unstrained = (offsets - strain * offsets.conj()) / (1 - abs(strain) ** 2) if strain else offsets
    for index, part in enumerate(parts):
        # Several parts in one hole have no places of their own, and are set out in a row.
        shift = 1j * part * turn * (index - (len(parts) - 1) / 2)
        # A strongly driven core runs up to two spacings from its faces; in a crowd, that is
        # another's.
        furthest = 3.0 if alone and len(parts) == 1 else 1.0
        core = shift + core_offset(unstrained / spacing - shift, part * turn, furthest)
        core += strain * core.conjugate()
        place = neighbours.positions[charge.particle] + charge.offset * neighbours.spacing
        found.append((place + spacing * core, spacing * part * turn, grain))
    return found


def boundary_area_share(neighbours: Neighbours, cell: Cell) -> float:
    """The share of places at which a dislocation would count as on a boundary, from a sample."""
    z, label = neighbours.positions, neighbours.grains.label
    probes = z[:: len(z) // _PROBES + 1]
    probe, particle, _ = close_pairs(cell, probes, z, _AMID * neighbours.spacing)
    grains = len(neighbours.grains.sizes) + 1
    bins = probe * grains + label[particle] + 1
    counts = np.bincount(bins, minlength=len(probes) * grains).reshape(len(probes), grains)
    return float(np.mean(counts[:, 1:].max(axis=1, initial=0) <= _INSIDE * counts.sum(axis=1)))
