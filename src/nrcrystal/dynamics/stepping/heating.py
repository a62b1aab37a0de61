"""Whether a sample with a mass is heating up without limit.

Non-reciprocal forces do work on the particles. If friction cannot carry that away, they get ever
faster, and the steps ever shorter. Such a run ends with the status "overheated".
"""

import math
from collections.abc import Sequence

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.stiffness import bond_energy
from nrcrystal.dynamics.stepping.terms import Term
from nrcrystal.dynamics.stepping.workspace import Workspace
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_TOO_HOT = 100  # times the usual energy, which is the greatest of kT, a bond's and the first
_HEATED = 3  # times that energy, from which heat is to blame for a collision
_NOTABLE = (
    0.1  # of that energy, from which a sample that is far hotter than its bath gets a warning
)
_NO_BONDS = 1.0  # stands in for the energy of a bond, if there is no force between neighbours
_FALLS = 10  # through the whole box, whose energy a field may give a particle


class HeatWatch:
    """Compares the kinetic temperature with the energies that the sample has at its start."""

    def __init__(
        self,
        terms: Sequence[Term],
        pairs: Interaction,
        mass: FloatArray,
        free: BoolArray,
        temperature: float,
    ) -> None:
        self._fields = [term for term in terms if term.is_field]
        self._cell = pairs.cell
        self._mass = mass
        self._heaviest = float(mass.max())
        self._free = free
        self._forces = pairs.by_pair
        self._bath = temperature
        self._is_passive = pairs.is_conservative and not self._fields

    def begin(self, first: Instant) -> None:
        """Note the energies at the start of a run."""
        assert first.particles.velocities is not None
        velocities = first.particles.velocities - first.flow.at(first.positions)
        kinetic = self._mass * np.abs(velocities) ** 2 / 2
        cell = first.strain.of(self._cell)
        spacing = cell.spacing_of(first.positions)
        of_bonds = max(bond_energy(force, spacing) for force in self._forces)
        if any(mode.long_ranged and mode.n == 1 for force in self._forces for mode in force.modes):
            of_bonds *= len(self._mass)  # like a charge, each particle is bound to all the others
        self._warmth = max(self._bath, float(kinetic.mean()))
        self._usual = max(self._warmth, of_bonds or _NO_BONDS)
        self._can_heat = not self._is_passive or any(first.flow)
        self._of_fields = self._energy_of_fields(first.positions, first.time, cell)

    def check(self, fastest: float, work: Workspace, cell: Cell) -> None:
        """Raise a `Breakdown` if the sample has overheated. No particle is over `fastest`."""
        limit = max(_TOO_HOT * self._usual, self._of_fields)
        if not self._can_heat or (len(self._mass) > 1 and self._heaviest * fastest**2 / 2 < limit):
            return
        temperature = self._temperature(work.peculiar_velocities)
        if temperature > limit and temperature > self._energy_of_fields(
            work.places, work.time, cell
        ):
            raise self._overheated(work, temperature, "far above any energy that it began with")

    def explained(self, breakdown: Breakdown, work: Workspace) -> Breakdown:
        """Return the breakdown; or "overheated", if heat has led to it."""
        temperature = self._temperature(work.peculiar_velocities)
        is_hot = temperature > max(_HEATED * self._usual, self._of_fields)
        if breakdown.status == "collided" and is_hot and self._can_heat:
            return self._overheated(work, temperature, "at which particles pierce their repulsion")
        return breakdown

    def doubts(self, last: Instant) -> list[str]:
        """Return a warning if the drive has made a warm sample far hotter than it was."""
        assert last.particles.velocities is not None
        temperature = self._temperature(last.particles.velocities - last.flow.at(last.positions))
        limit = max(_TOO_HOT * self._warmth, _NOTABLE * self._usual, self._of_fields)
        if not (self._can_heat and self._warmth and temperature > limit):
            return []
        return [
            f"the sample has heated up from a temperature of {self._warmth:.3g} to about "
            f"{temperature:.2g}. To keep it near that of the bath, raise friction or lower mass"
        ]

    def _energy_of_fields(self, positions: ComplexArray, time: float, cell: Cell) -> float:
        strongest = sum(np.abs(field(positions, time, cell)).max() for field in self._fields)
        return float(_FALLS * strongest * math.hypot(cell.lx, cell.ly))

    def _temperature(self, peculiar: ComplexArray) -> float:
        """Return the kinetic temperature from the median, so that one fast pair does not count."""
        velocities = peculiar[self._free]
        if not len(velocities):
            return 0.0
        if len(velocities) > 1:
            velocities = velocities - velocities.mean()
        energies = self._mass[self._free] * np.abs(velocities) ** 2 / 2
        return float(np.median(energies)) / math.log(2)

    def _overheated(self, work: Workspace, temperature: float, remark: str) -> Breakdown:
        return Breakdown(
            "overheated",
            work.time,
            f"the kinetic temperature has reached {temperature:.3g}, {remark}. The forces put in "
            "more energy than friction takes out: raise friction, lower mass, or weaken the drive",
        )
