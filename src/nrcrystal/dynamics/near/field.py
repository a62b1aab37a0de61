"""The near field: pairs within a few spacings, `WIDTH` at a time, from contiguous memory.

`torus.py` sets the sample in a periodic rectangle, `rows.py` lays its particles out in blocks, and
`lists.py` finds the runs of neighbours of each. `neighbours.py` keeps all that up to date, and
`sums.py` adds up the forces.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, as_vectors
from nrcrystal.dynamics.handles import Handle, borrowed, routine_of
from nrcrystal.dynamics.near.formulas import is_of_disks
from nrcrystal.dynamics.near.lanes import WIDTH
from nrcrystal.dynamics.near.mixing import Mixture, mixed
from nrcrystal.dynamics.near.neighbours import (
    ListSettings,
    NeighbourList,
    no_list_yet,
    rebuild,
    refill,
    runs_in,
)
from nrcrystal.dynamics.near.split import near_term
from nrcrystal.dynamics.near.sums import Summand, sum_over
from nrcrystal.dynamics.near.torus import Space
from nrcrystal.dynamics.stepping.terms import Routine
from nrcrystal.jit import kernel, thread_count
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

# How far two particles may close in before the list is rebuilt: in spacings, and at most as a share
# of the cutoff. Each gave the fastest runs, of the paper's crystal and of a liquid of disks.
_SKIN, _SKIN_SHARE = 0.45, 0.4

NearSum = Handle[tuple[Summand, Handle[NeighbourList]]]


class NearField:
    """Call it with positions (N,) to get the near part of the force on each particle.

    If a flow has changed the cell, pass that too. `start` only tunes the speed. `closest` is the
    least distance between two particles at the last call, or the cutoff if that is less. In a
    mixture, each distance counts times its gauge.
    """

    def __init__(self, pairs: Interaction, cutoff: float, start: ComplexArray) -> None:
        self.cutoff = float(cutoff)
        self.closest = math.inf
        self._cell = pairs.cell
        self._settings = ListSettings(
            space=Space.of(pairs.cell, start),
            cutoff=self.cutoff,
            skin=min(_SKIN, _SKIN_SHARE * self.cutoff),
            mixture=Mixture.of(pairs, np.float32),
            stale=np.ones(1, bool),
        )
        self._neighbours = no_list_yet(self._settings, complex(pairs.cell.b))
        each = ((mode, near_term(mode, cutoff, pairs)) for mode in pairs.force.modes)
        terms = mixed(each, pairs, np.float32)
        self._force = self.sum_of(Summand(terms, self.cutoff, is_of_disks(terms)))

    @property
    def pairs(self) -> int:
        """The pairs that one call evaluates, idle lanes included."""
        return WIDTH * runs_in(self._neighbours)

    def forget(self) -> None:
        """Drop the list, so that rounding from here on does not depend on earlier calls."""
        self._settings.stale[0] = True

    def __call__(self, positions: ComplexArray, cell: Cell | None = None) -> ComplexArray:
        return self.total(self._force, positions, cell or self._cell)

    def routine(self) -> Routine:
        """Return the same call, for the stepping loop."""
        return routine_of(_fill_totals, self._force)

    def sum_of(self, summand: Summand) -> NearSum:
        """Prepare another sum over the same neighbours, for `total`."""
        return _near_sum(summand, self._neighbours)

    def total(self, near_sum: NearSum, positions: ComplexArray, cell: Cell) -> ComplexArray:
        """Return that sum (N,) for each particle."""
        totals = np.empty(len(positions), complex)
        positions = as_vectors(positions)
        top = complex(cell.b)
        self.closest = _fill_totals(near_sum, positions, 0.0, top, thread_count(), totals)
        return totals


@kernel
def _near_sum(summand: Summand, neighbours: Handle[NeighbourList]) -> NearSum:
    return Handle((summand, neighbours))


@kernel
def _fill_totals(
    near_sum: NearSum,
    positions: ComplexArray,
    time: float,
    top: complex,
    threads: int,
    totals: ComplexArray,
) -> float:
    summand, neighbours = borrowed(near_sum)
    if not refill(borrowed(neighbours), positions, top, threads):
        rebuild(neighbours, positions, top, threads)
    return sum_over(summand, borrowed(neighbours), top, threads, totals)
