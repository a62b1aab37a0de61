"""The species of a mixture that are alike from afar, and so can share a mesh."""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.model.interaction import Interaction


class Groups(NamedTuple):
    members: list[IntArray]  # the particles of each; empty if all are one group
    pairs: list[Interaction]  # of each receiving group with each source

    @classmethod
    def of(cls, pairs: Interaction) -> "Groups":
        if not pairs.species or not pairs.is_mixed:
            return cls([], [pairs])
        assert pairs.kinds is not None
        count, forces = len(pairs.species.kinds), pairs.by_pair
        # What each species feels, and what it exerts.
        roles = [(forces[k * count : (k + 1) * count], forces[k::count]) for k in range(count)]
        leader = np.array([roles.index(role) for role in roles])
        leaders = np.unique(leader)
        members: list[IntArray] = [np.flatnonzero(leader[pairs.kinds] == k) for k in leaders]
        between = [pairs.under(*forces[a * count + b].modes) for a in leaders for b in leaders]
        return cls(members if len(members) > 1 else [], between)

    @property
    def own(self) -> list[Interaction]:
        """Of each group with itself."""
        return self.pairs[:: len(self.members) + 1]

    def split(self, values: ComplexArray) -> list[ComplexArray]:
        return [values[members] for members in self.members] or [values]

    def joined(self, parts: list[ComplexArray]) -> ComplexArray:
        if not self.members:
            return parts[0]
        values = np.empty(sum(map(len, parts)), complex)
        for members, part in zip(self.members, parts, strict=True):
            values[members] = part
        return values
