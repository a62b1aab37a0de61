"""The particles round a point, found by walking along bonds. That takes care of any boundary."""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.jit import inline

_MOST_PARTICLES = 600
_BESIDE = 3.0  # spacings, within which a second grain puts a point on their boundary


class Walk(NamedTuple):
    """The bonds of a frame, and room for what `walk_round` finds."""

    start: IntArray  # as in `Cells`
    across: IntArray
    bonds: ComplexArray
    spacing: float
    label: IntArray  # (N,): each particle's grain
    seen: BoolArray  # (N,); all false between two walks
    members: IntArray  # the particles that the last walk has found,
    offsets: ComplexArray  # and where they lie from its point

    @classmethod
    def of(cls, neighbours: Neighbours) -> "Walk":
        cells, label = neighbours.cells, neighbours.grains.label
        room = np.empty(_MOST_PARTICLES, np.int64), np.empty(_MOST_PARTICLES, complex)
        seen = np.zeros(len(label), bool)
        return cls(cells.start, cells.across, cells.bonds, neighbours.spacing, label, seen, *room)


@inline
def walk_round(walk: Walk, particle: int, offset: complex, radius: float) -> int:
    """Find and count the particles near the point that lies at `offset` from a `particle`.

    They are those within `radius` of it, or of the rim of the hole that it lies in. Both lengths
    are in spacings.
    """
    start, across, bonds, spacing, _, seen, members, offsets = walk
    reach = max(radius, abs(offset) + min(radius, 2) / 2) * spacing
    members[0], offsets[0], seen[particle] = particle, -offset * spacing, True
    done, count = 0, 1
    while done < count:
        for k in range(start[members[done]], start[members[done] + 1]):
            place, other = offsets[done] + bonds[k], across[k]
            if not seen[other] and square(place) < reach * reach and count < len(members):
                members[count], offsets[count], seen[other] = other, place, True
                count += 1
        done += 1
    for k in range(count):
        seen[members[k]] = False
    return count


@inline
def grain_round(walk: Walk, particle: int, offset: complex) -> int:
    """The one grain beside a point; NO_GRAIN if there is none, or a second."""
    grain = NO_GRAIN
    for k in range(walk_round(walk, particle, offset, _BESIDE)):
        label = walk.label[walk.members[k]]
        if min(grain, label) > NO_GRAIN and label != grain:
            return NO_GRAIN
        grain = max(grain, label)
    return grain
