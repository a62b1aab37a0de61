"""A force at work in a cell. This is the one place that settles where forces are cut."""

import math
from dataclasses import dataclass, replace

from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell
from nrcrystal.model.forces import Force, Mode
from nrcrystal.model.laws import check_known


@dataclass(frozen=True)
class Interaction:
    """Every mode ends at `cutoff` or where its own law does, unless it is long-ranged."""

    force: Force
    cell: Cell
    cutoff: float

    @classmethod
    def of(cls, force: Force, cell: Cell, cutoff: float | None = None) -> "Interaction":
        """A `cutoff` that the user has set goes into the laws themselves.

        So the theory sees it too, and no mode is long-ranged any more.
        """
        if cutoff is not None and cutoff > cell.half_width:
            raise InputError(
                f"cutoff = {cutoff:g} passes half the shorter side of the box, "
                f"{cell.half_width:g}; lower it, or leave it out"
            )
        return cls(force.cut(cutoff), cell, cell.half_width)

    def __post_init__(self) -> None:
        for mode in self.force.modes:
            check_known(mode.law, self.cutoff)

    def under(self, *modes: Mode) -> "Interaction":
        """The same cell and cutoff, with other modes."""
        return replace(self, force=Force(modes))

    def end_of(self, mode: Mode) -> float:
        return math.inf if mode.long_ranged else min(mode.law.reach, self.cutoff)
