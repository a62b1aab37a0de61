"""The pieces of a fitted force.

A *part* is one order at one phase, with a real coefficient for each spline.
"""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.inference.basis import ORDERS, SPLINES


class Row(NamedTuple):
    """An order; or for n = 1, its central or its transverse half."""

    n: int
    phases: tuple[complex, ...] = (1, 1j)

    @property
    def reciprocal(self) -> bool:
        return self == CENTRAL


CENTRAL, TRANSVERSE = Row(1, (1,)), Row(1, (1j,))
ROWS = [row for n in ORDERS for row in ([CENTRAL, TRANSVERSE] if n == 1 else [Row(n)])]


class Part(NamedTuple):
    row: Row
    phase: complex
    values: FloatArray  # (SPLINES,)
    covariance: FloatArray  # (SPLINES, SPLINES)


def flattened(parts: list[Part]) -> ComplexArray:
    """The complex coefficients (SIZE,)."""
    coefficients = np.zeros((len(ORDERS), SPLINES), complex)
    for part in parts:
        coefficients[ORDERS.index(part.row.n)] += part.phase * part.values
    return coefficients.ravel()


def central_of(parts: list[Part]) -> Part:
    return next(part for part in parts if part.row == CENTRAL)
