"""From the faces that do not close to dislocations, without changing their sum.

Heat, vacancies, interstitials and false detections open a few faces side by side, whose Burgers
vectors cancel. So near ones are merged wherever that leaves fewer dislocations.
"""

import cmath
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.detection.circuits import nearest_site
from nrcrystal.defects.geometry.proximity import nearest_first
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import ROW_HEIGHT

TIGHT = 3.2  # spacings. The halves of a crushed vacancy or an interstitial lie closer than this.
_CHAIN = 2.4  # times that, for the two ends that are left of a cluster whose middle has cancelled


@dataclass
class Charge:
    """The net Burgers vector of some faces, in spacings and in the frame of the local `axis`."""

    particle: int  # one nearby,
    offset: complex  # and where the charge lies from it
    axis: complex
    burgers: complex
    exposed: bool  # whether a circuit round it would have to leave the lattice

    def plus(self, other: "Charge") -> complex:
        return nearest_site(self.burgers + other.burgers * other.axis / self.axis)

    def gains_from(self, other: "Charge") -> bool:
        """Whether the two make fewer dislocations together than apart."""
        if not (self.burgers and other.burgers):
            return False
        return steps(self.plus(other)) < steps(self.burgers) + steps(other.burgers)

    def absorb(self, other: "Charge", separation: complex) -> None:
        """Take over the other's Burgers vector, half way to it."""
        self.burgers, other.burgers = self.plus(other), 0j
        self.offset += separation / 2
        self.exposed |= other.exposed

    def parts(self) -> list[complex]:
        """The fewest unit vectors that add up to it."""
        left, parts = self.burgers, []
        for _ in range(steps(left)):
            parts.append(
                nearest_site(cmath.rect(1, round(cmath.phase(left) * 3 / math.pi) * math.pi / 3))
            )
            left -= parts[-1]
        return parts


@functools.lru_cache(maxsize=256)
def steps(vector: complex) -> int:
    """The number of unit steps that make up a lattice vector."""
    rows = abs(vector.imag) / ROW_HEIGHT
    return round(max(rows, abs(vector.real) + rows / 2))


def merge(
    charges: list[Charge],
    places: ComplexArray,
    cell: Cell,
    spacing: float,
    tight: float,
    on_rims: list[tuple[int, int]],
    in_one_grain: Callable[[Charge], bool],
) -> list[Charge]:
    """The charges that remain. `on_rims` pairs the numbers of a hole and a charge beside it.

    A *cluster* is the charges that are linked by steps under `tight`. Within a grain, what is left
    of one merges over a longer distance too; along a grain boundary it is a row of real
    dislocations.
    """
    cluster = list(range(len(charges)))

    def root(index: int) -> int:
        while cluster[index] != index:
            cluster[index] = cluster[cluster[index]]
            index = cluster[index]
        return index

    for one, other, separation in _pairs(cell, places, np.arange(len(charges)), tight * spacing):
        cluster[root(one)] = root(other)
        if charges[one].gains_from(charges[other]):
            charges[one].absorb(charges[other], separation / spacing)
    for hole, other in on_rims:
        if charges[hole].gains_from(charges[other]):
            charges[hole].absorb(charges[other], 0j)
    left = np.array([index for index, charge in enumerate(charges) if charge.burgers], int)
    for one, other, separation in _pairs(cell, places, left, _CHAIN * tight * spacing):
        first, second = charges[one], charges[other]
        linked = root(one) == root(other) and first.gains_from(second)
        if linked and in_one_grain(first) and in_one_grain(second):
            first.absorb(second, separation / spacing)
    return [charge for charge in charges if charge.burgers]


def _pairs(
    cell: Cell, places: ComplexArray, chosen: IntArray, radius: float
) -> list[tuple[int, int, complex]]:
    i, j, separations = nearest_first(places[chosen], cell, radius)
    return list(zip(*(a.tolist() for a in (chosen[i], chosen[j], separations)), strict=True))
