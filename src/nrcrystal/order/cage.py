"""How far particles have moved within the *cage* of their first neighbours.

A particle's *offset* is its position less the mean position of those neighbours. A shift leaves it
as it is. But at an edge, or amid disorder, the offset is not zero. Then it also changes if the
sample turns or deforms as a whole, which is no motion within the cage and is taken off:

- A sample that fills a periodic cell deforms with that cell.
- Any other piece may follow the flow, as a gas does, or keep its shape, as a solid does. It counts
  with whichever of the two leaves less. A piece that is not joined to its own image may also turn.
"""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell
from nrcrystal.order.contacts import Contacts
from nrcrystal.order.declare import AGAINST_TIME, measure
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally


class Cage:
    """Call it with a later frame, to get the mean square of the change of the offsets.

    `start` are the unwrapped positions (N,) of the first frame, which has these `neighbours`.
    """

    def __init__(self, start: ComplexArray, neighbours: Neighbours, cell: Cell) -> None:
        self._start = start
        self._cell = cell
        self._distinct = np.unique(neighbours.index, return_index=True)[1]
        self._contacts = Contacts.of(neighbours)
        count = len(neighbours.positions)
        self._counts = np.bincount(self._contacts.own, minlength=count)
        self._at_least_one = np.maximum(self._counts, 1)
        self._offsets = (
            -_sums(self._contacts.own, self._contacts.vectors, count) / self._at_least_one
        )
        self._pieces = self._contacts.pieces(count)
        endless = self._contacts.in_endless_piece(neighbours.positions, cell)
        self._may_turn = ~endless
        self._follows_cell = np.bincount(self._pieces, endless & all(cell.periodic)) > 0

    def __call__(self, positions: ComplexArray, cell: Cell) -> float:
        caged = np.count_nonzero(self._counts)
        if not caged:
            return math.nan
        moves = positions - self._start - cell.flow_since(self._cell, self._start)
        moves = moves[self._distinct]
        ahead = _ahead_of_neighbours(moves, self._contacts.own, self._contacts.other)
        beside_flow = ahead / self._at_least_one
        if_flowing = self._squares_by_piece(beside_flow)
        if self._follows_cell.all():
            return float(if_flowing.sum() / caged)
        offsets = self._offsets + cell.flow_since(self._cell, self._offsets) + beside_flow
        if_rigid = self._squares_by_piece(self._turned_back(offsets) - self._offsets)
        squares = np.where(self._follows_cell, if_flowing, np.minimum(if_flowing, if_rigid))
        return float(squares.sum() / caged)

    def _turned_back(self, offsets: ComplexArray) -> ComplexArray:
        """Undo the turn of each free piece that best explains its new offsets."""
        overlaps = _sums(self._pieces, offsets * self._offsets.conj())
        angles = np.angle(overlaps)[self._pieces] * self._may_turn
        return np.asarray(offsets * np.exp(-1j * angles))

    def _squares_by_piece(self, changes: ComplexArray) -> FloatArray:
        return np.asarray(np.bincount(self._pieces, np.abs(changes) ** 2), float)


@kernel
def _ahead_of_neighbours(moves: ComplexArray, own: IntArray, other: IntArray) -> ComplexArray:
    """Return the sum, over the bonds of each particle, of its own move less the other's."""
    sums = np.zeros_like(moves)
    for bond in range(len(own)):
        sums[own[bond]] += moves[own[bond]] - moves[other[bond]]
    return sums


def _sums(groups: IntArray, values: ComplexArray, count: int = 0) -> ComplexArray:
    real = np.bincount(groups, values.real, count)
    imaginary = np.bincount(groups, values.imag, count)
    return np.asarray(real + 1j * imaginary)


class _InCages(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.squares = np.full(len(run.times), np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if not frame.place:
            self._cage = Cage(frame.positions, frame.neighbours, frame.cell)
        self.squares[frame.place] = self._cage(frame.positions, frame.cell)


@measure(
    "spacing^2",
    "mean squared displacement relative to the first neighbours",
    needs=[_InCages],
    dimensions=AGAINST_TIME,
)
def relative_msd(run: MeasuredRun) -> FloatArray:
    return run.tally(_InCages).squares
