"""How much the pairs that cross a cutoff jolt a gliding core.

A force that is cut without a shift jumps there. The response is that of a smooth force, so it knows
nothing of such jumps. Each pair that crosses pushes the core by the jump, times how far its two
particles move with the core. These pushes have either sign, so their squares add.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.model import Force
from nrcrystal.theory.response.crystal import Crystal

_NEAR_THE_CORE = 6.0  # spacings, within which one particle of a pair must be to count
_BLUR = 0.02  # spacings, by which a drive may change a pair's distance besides
_NO_JUMP = 1e-12  # of a law where it ends, below which that is only rounding


class _Crossings(NamedTuple):
    """The typical force on a core, per unit of a mode's jump at one distance."""

    odd: float  # for a mode that pushes the two particles of a pair opposite ways
    even: float  # for one that pushes both the same way


class Roughness:
    """Call it with a force, to get the typical push that its jumps give a core of the `crystal`."""

    def __init__(self, crystal: Crystal) -> None:
        self._crystal = crystal
        self._crossings = functools.lru_cache(maxsize=8)(self._count_crossings)

    def __call__(self, force: Force) -> float:
        pushes = []
        for mode in force.modes:
            end = self._crystal.held.end_of(mode)
            if end == math.inf:
                continue
            jump = abs(mode.amplitude * float(mode.law(np.array(end))))
            if jump > _NO_JUMP * abs(mode.amplitude):
                crossings = self._crossings(end)
                pushes.append(jump * (crossings.odd if mode.n % 2 else crossings.even))
        return math.hypot(*pushes)

    def _count_crossings(self, distance: float) -> _Crossings:
        """Sum over the pairs that reach this `distance` while the first core glides a spacing."""
        cell = self._crystal.held.cell
        positions = self._crystal.positions
        mode = self._crystal.glide.modes[0]
        from_core = np.abs(cell.nearest_image(positions - self._crystal.cores[0]))
        odd = 0.0
        even = 0.0
        for particle in np.flatnonzero(from_core < _NEAR_THE_CORE):
            bonds = cell.nearest_image(positions - positions[particle])
            # Each pair counts once, for that particle which is nearer to the core.
            others = (from_core > from_core[particle]) & (np.abs(np.abs(bonds) - distance) < 1)
            lengths = np.abs(bonds[others])
            apart = mode[others] - mode[particle]
            together = mode[others] + mode[particle]
            stretch = (apart * bonds[others].conj()).real / lengths
            chance = np.exp(-(((lengths - distance) / np.hypot(stretch, _BLUR)) ** 2))
            odd += float(chance @ np.abs(apart) ** 2)
            even += float(chance @ np.abs(together) ** 2)
        return _Crossings(math.sqrt(odd), math.sqrt(even))
