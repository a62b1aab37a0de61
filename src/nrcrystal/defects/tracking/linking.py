"""Which particle of one frame is which of the next, if nothing names them."""

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.model.cell import Cell

_REACH = 0.5  # spacings, beyond which the nearest particle may as well be another


def nearest_partners(
    old: ComplexArray, new: ComplexArray, cell: Cell, spacing: float, drift: complex = 0j
) -> tuple[IntArray, complex]:
    """For each old particle, the new one if each is the other's nearest, or −1; and the drift.

    The search is centred on the `drift` that is expected, and then on the one that it has found.
    """
    partners = np.full(len(old), -1)
    for _ in range(2):
        i, j, moves = close_pairs(cell, old + drift, new, _REACH * spacing)
        shortest = np.argsort(np.abs(moves), kind="stable")
        of_old, of_new = (shortest[np.unique(k[shortest], return_index=True)[1]] for k in (i, j))
        if not len(mutual := np.intersect1d(of_old, of_new)):
            return partners, drift
        drift += complex(moves[mutual].mean())
    partners[i[mutual]] = j[mutual]
    return partners, drift


class Linker:
    """Call it with each frame's positions, for ids. A particle that was missed gets a new one."""

    def __init__(self) -> None:
        self._last: ComplexArray = np.zeros(0, complex)
        self._ids, self._used, self._drift, self._spacing = np.zeros(0, int), 0, 0j, np.nan

    def __call__(self, positions: ComplexArray, cell: Cell) -> IntArray:
        ids = np.full(len(positions), -1)
        if not self._spacing > 0 and len(positions) > 3:
            self._spacing = find_neighbours(positions, cell).spacing
        if len(self._last) and len(positions) and self._spacing > 0:
            partners, self._drift = nearest_partners(
                self._last, positions, cell, self._spacing, self._drift
            )
            ids[partners[partners >= 0]] = self._ids[partners >= 0]
        count = np.count_nonzero(new := ids < 0)
        ids[new], self._used = self._used + np.arange(count), self._used + int(count)
        self._last, self._ids = positions, ids
        return ids
