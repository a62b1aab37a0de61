"""A force at work in a cell. This is the one place that settles where forces are cut."""

import math
from dataclasses import dataclass, replace

from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell
from nrcrystal.model.forces import Force, Mode
from nrcrystal.model.laws import check_known


@dataclass(frozen=True)
class Interaction:
    """Every mode ends at `cutoff` or where its own law does, unless it is long-ranged.

    In a cell with no periodic side, `cutoff` is infinite.
    """

    force: Force
    cell: Cell
    cutoff: float

    @classmethod
    def of(
        cls, force: Force, cell: Cell, cutoff: float | None = None, furthest: float = math.inf
    ) -> "Interaction":
        """A `cutoff` that the user has set goes into the laws themselves.

        So the theory sees it too, and no mode is long-ranged any more. Else forces end at half the
        cell, or at `furthest` if that is nearer.
        """
        if cutoff is not None and cutoff > cell.longest_cutoff:
            side = "shorter side" if all(cell.periodic) else "length"
            raise InputError(
                f"cutoff = {cutoff:g} passes half the {side} of the box, "
                f"{cell.longest_cutoff:g}; lower it, or leave it out"
            )
        return cls(force.cut(cutoff), cell, min(cell.longest_cutoff, furthest))

    def __post_init__(self) -> None:
        for mode in self.force.modes:
            check_known(mode.law, self.cutoff)

    def under(self, *modes: Mode) -> "Interaction":
        """The same cell and cutoff, with other modes."""
        return replace(self, force=Force(modes))

    def within(self, cell: Cell) -> "Interaction":
        """The same force and cutoff, in the cell that a flow has made."""
        return replace(self, cell=cell)

    def end_of(self, mode: Mode) -> float:
        return math.inf if mode.long_ranged else min(mode.law.reach, self.cutoff)

    @property
    def stress_diverges(self) -> bool:
        """It does for an odd mode that is summed over all periodic images."""
        odd = (mode for mode in self.force.modes if mode.n % 2 and mode.amplitude)
        return self.cell.periodic[0] and any(mode.long_ranged for mode in odd)
