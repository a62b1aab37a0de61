"""The pieces of a fitted force.

A *part* is one order at one phase, for one pair of species. It has a real coefficient for each
spline.
"""

import itertools
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.inference.basis import ORDERS, SPLINES, Pair

_ALONG, _ACROSS = (1,), (1j,)


class Row(NamedTuple):
    """An order; or for n = 1, its central or its transverse half.

    The central forces between two species are fitted as what both feel, and their difference. The
    reverse pair then feels `back` times the force of this one: 1 and −1.
    """

    n: int
    phases: tuple[complex, ...] = (1, 1j)
    pair: Pair = (0, 0)
    back: int = 0

    @property
    def central(self) -> bool:
        return self.n == 1 and self.phases == _ALONG

    @property
    def reciprocal(self) -> bool:
        """Such a row is always kept, since it holds the particles apart."""
        return self.central and (self.back == 1 or self.pair[0] == self.pair[1])


def central_row(pair: Pair, back: int = 0) -> Row:
    return Row(1, _ALONG, pair, back)


def rows_of(pair: Pair) -> list[Row]:
    """As they are shown."""
    halves = [central_row(pair), Row(1, _ACROSS, pair)]
    return [row for n in ORDERS for row in (halves if n == 1 else [Row(n, pair=pair)])]


def fitted_rows(kinds: range) -> list[Row]:
    rows = []
    for a, b in itertools.product(kinds, repeat=2):
        shared = central_row((min(a, b), max(a, b)), int(np.sign(b - a)))
        rows += [shared if row.central else row for row in rows_of((a, b))]
    return rows


class Part(NamedTuple):
    row: Row
    phase: complex
    values: FloatArray  # (SPLINES,)
    covariance: FloatArray  # (SPLINES, SPLINES)


def by_receiver(parts: list[Part]) -> list[Part]:
    """The same force, with a central part for each ordered pair in place of the shared ones."""
    own = [part for part in parts if not part.row.back]
    for pair in dict.fromkeys(part.row.pair for part in parts if part.row.back):
        shared = [part for part in parts if part.row.back and part.row.pair == pair]
        covariance = np.sum([part.covariance for part in shared], axis=0)
        there = np.sum([part.values for part in shared], axis=0)
        back = np.sum([part.row.back * part.values for part in shared], axis=0)
        own.append(Part(central_row(pair), 1, there, covariance))
        own.append(Part(central_row((pair[1], pair[0])), 1, back, covariance))
    return own


def flattened(parts: list[Part], kinds: range) -> ComplexArray:
    """The complex coefficients (receivers, sources, orders, SPLINES)."""
    coefficients = np.zeros((len(kinds), len(kinds), len(ORDERS), SPLINES), complex)
    for part in by_receiver(parts):
        coefficients[part.row.pair][ORDERS.index(part.row.n)] += part.phase * part.values
    return coefficients


def reciprocal_parts(parts: list[Part]) -> dict[Pair, Part]:
    """One for each pair of species, with the lower kind first."""
    return {part.row.pair: part for part in parts if part.row.reciprocal}
