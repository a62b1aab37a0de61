"""Known dislocations near an open edge, where a few missed particles leave no room for a circuit.

The lattice's phase still winds round such a core, however many particles are missing.
"""

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.detection.clusters import TIGHT
from nrcrystal.defects.detection.cores import WINDOW, core_offset
from nrcrystal.defects.detection.dislocations import Dislocations
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.model.cell import Cell

# Lengths, in spacings.
_NEAR = 4.5  # from a core, the particles that say whether it is at an edge, and in which grain
_FURTHEST = 3.0  # from where it is expected, that a core is looked for
_INSIDE = 1.2  # by which the sample must reach beyond a core on all sides, to fix its place
_ANOTHER = 2.0  # within which a core that a circuit has found is the same one
_STARTS = (0, 1, -1, 1j, -1j)  # of the search, in Burgers vectors from the expected place

_SIDES = np.exp(2j * np.pi * np.arange(12) / 12)
_MOSTLY = 0.5  # of the near particles must be in one grain


def find_again(
    neighbours: Neighbours,
    cell: Cell,
    found: Dislocations,
    places: ComplexArray,
    burgers: ComplexArray,
) -> Dislocations:
    """Add those to `found` that are expected near `places` with these `burgers`, and are there."""
    if all(cell.periodic) or not len(neighbours.grains.sizes):
        return found
    owner, particle, offsets = close_pairs(
        cell, places, neighbours.positions, WINDOW * neighbours.spacing
    )
    near = np.abs(offsets) < _NEAR * neighbours.spacing
    again = []
    for k in np.unique(owner[near & neighbours.edge[particle]]):
        own = owner == k
        near_labels = neighbours.grains.label[particle[own & near]]
        labels, counts = np.unique(near_labels, return_counts=True)
        grain = labels[counts.argmax()]
        if grain == NO_GRAIN or counts.max() < _MOSTLY * counts.sum():
            continue
        core = _core_among(offsets[own] / burgers[k])
        if core is not None:
            again.append((places[k] + core * burgers[k], burgers[k], grain))
    if not again:
        return found

    cores, vectors, grains = map(np.array, zip(*again, strict=True))
    new = Dislocations(cell.wrap(cores), vectors, grains)
    # Two of these that are close would cancel in the bulk, or are one and the same.
    crowded, _, _ = close_pairs(cell, cores, cores, TIGHT * neighbours.spacing)
    kept = np.bincount(crowded, minlength=len(cores)) == 1
    known, _, _ = close_pairs(cell, cores, found.cores, _ANOTHER * neighbours.spacing)
    kept[known] = False
    return Dislocations._make(map(np.concatenate, zip(found, new.only(kept), strict=True)))


def _core_among(offsets: ComplexArray) -> complex | None:
    """Locate a core with the Burgers vector 1, among particles at `offsets` from a first guess."""
    for start in _STARTS:
        step = core_offset(offsets - start, 1 + 0j, _FURTHEST - abs(start))
        if step:
            core = complex(start + step)
            around = offsets[np.abs(offsets - core) < _NEAR] - core
            depths = (around[:, None] * _SIDES).real.max(axis=0, initial=0)
            return core if depths.min() > _INSIDE else None
    return None
