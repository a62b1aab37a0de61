"""The wavevectors along one direction that a sample can hold."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell

_FEWEST, _MOST = 3, 128  # wavevectors of a spectrum
_LEEWAY_DEG = 1.0  # by which a direction is turned, to make its waves fit a periodic cell
_HIGHEST_INDEX = 12  # of the wavevectors that are tried, along each reciprocal axis


class Wavevectors(NamedTuple):
    """The first `number` multiples of the wavevector `first`, which is kx + i ky."""

    first: complex
    number: int

    @property
    def lengths(self) -> FloatArray:
        return abs(self.first) * np.arange(1.0, self.number + 1)

    @property
    def direction(self) -> complex:
        return self.first / abs(self.first)


def wavevectors(positions: ComplexArray, cell: Cell, direction_deg: float) -> Wavevectors:
    """Return the wavevectors in this direction, down to waves that are one spacing long."""
    direction = cmath.rect(1, math.radians(direction_deg))
    spacing = cell.spacing_of(positions)
    largest = 2 * math.pi / spacing
    if all(cell.periodic):
        first = _fitting_both_edges(cell, direction_deg, largest)
    elif _crosses_a_period(cell, direction):
        period = cell.a if cell.periodic[0] else cell.b
        first = 2 * math.pi * direction / abs(_along(period, direction))
    else:
        width = np.ptp((positions * direction.conjugate()).real) + spacing
        first = 2 * math.pi * direction / width
    count = round(largest / abs(first))
    if count < _FEWEST:
        raise InputError(
            f"fewer than {_FEWEST} wavelengths fit the sample in the direction {direction_deg:g}°; "
            "choose another direction"
        )
    stride = math.ceil(count / _MOST)
    return Wavevectors(stride * first, count // stride)


def _along(vector: complex, direction: complex) -> float:
    return (vector * direction.conjugate()).real


def _crosses_a_period(cell: Cell, direction: complex) -> bool:
    """Tell whether a wave in this direction changes along the cell's one periodic edge."""
    if not any(cell.periodic):
        return False
    period = cell.a if cell.periodic[0] else cell.b
    return abs(_along(period, direction)) > 1e-9 * abs(period)


def _fitting_both_edges(cell: Cell, direction_deg: float, largest: float) -> complex:
    """Return the shortest vector of the cell's reciprocal lattice in about this direction."""
    a, b = cell.compact.a, cell.compact.b
    signed_area = (a.conjugate() * b).imag
    indices = np.arange(-_HIGHEST_INDEX, _HIGHEST_INDEX + 1)
    fitting = (2j * math.pi / signed_area * (indices * a - indices[:, None] * b)).ravel()
    fitting = fitting[(fitting != 0) & (np.abs(fitting) <= largest / (_FEWEST - 0.5))]
    if not len(fitting):
        raise InputError(f"the cell is too small to hold {_FEWEST} wavelengths in any direction")
    turns = np.angle(fitting * cmath.rect(1, -math.radians(direction_deg)), deg=True)
    near = fitting[np.abs(turns) <= _LEEWAY_DEG]
    if len(near):
        return complex(near[np.abs(near).argmin()])
    below = direction_deg + turns[turns < 0].max(initial=-180)
    above = direction_deg + turns[turns > 0].min(initial=180)
    raise InputError(
        f"too few waves in the direction {direction_deg:g}° fit this periodic cell; the nearest "
        f"directions that do are {below:.1f}° and {above:.1f}°"
    )
