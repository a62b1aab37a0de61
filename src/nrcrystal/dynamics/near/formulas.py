"""The force within pairs of particles, in the form that the compiled kernels evaluate.

A mode becomes a *term*. A whole power of r is computed as it stands, less a polynomial. Any other
radial function becomes one series in r if it is smooth enough, and else a table of cubic pieces,
which takes longer to read.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.near.lanes import Lanes, filled, floor, if_below, inverse_sqrt, take_rows
from nrcrystal.jit import inline
from nrcrystal.model import Mode, Power
from nrcrystal.model.laws import LennardJones, uncut

Terms = NDArray[np.void]
Precision = type[np.floating[Any]]

DEGREE = 4  # of the polynomial that a power law loses
_PIECES = 8192
_SERIES_LENGTH = 16  # enough for a Gaussian or an exponential within the usual cutoff
_SERIES_ERROR = 1e-5  # of its largest value: a tenth of the mesh's error at high accuracy
_MIDDLE = 4.0  # the distance at which an endless table has used half its pieces
_STEEPEST = 30  # the largest s + |n| whose powers stay within single precision


def integer_power(mode: Mode) -> int | None:
    """s + |n| for a law r^−s that can be computed by multiplying, and None for any other.

    A Lennard-Jones law counts as r⁻¹³.
    """
    if isinstance(law := uncut(mode.law), LennardJones):
        law = Power(13)
    if not isinstance(law, Power) or law.decay % 1:
        return None
    power = int(law.decay) + abs(mode.n)
    return power if 0 < power <= _STEEPEST else None


def _layout(dtype: Precision) -> np.dtype[np.void]:
    fields: list[Any] = [("n", np.int64), ("power", np.int64), ("real", dtype), ("imag", dtype)]
    fields += [("polynomial", dtype, (DEGREE + 1,))]
    fields += [("of_sixth_power", dtype)]  # the power has a factor 1 + this × r⁶
    fields += [("end_squared", dtype)]  # of a term that may end before the others; else zero
    fields += [("series_per_length", dtype), ("series", dtype, (_SERIES_LENGTH,))]
    fields += [("squeeze", dtype)]  # an endless table is read at r / (1 + this × r)
    fields += [("pieces_per_length", dtype), ("cubics", dtype, (_PIECES + 1, 4))]
    return np.dtype(fields, align=True)


def joined(terms: Iterable[Terms], dtype: Precision) -> Terms:
    return np.concatenate([np.zeros(0, _layout(dtype)), *terms], dtype=_layout(dtype))


def _term(mode: Mode, dtype: Precision) -> Terms:
    term = np.zeros(1, _layout(dtype))
    term["n"], term["real"], term["imag"] = mode.n, mode.coefficient.real, mode.coefficient.imag
    return term


def power_term(mode: Mode, polynomial: FloatArray | float, dtype: Precision) -> Terms:
    """The term of the mode's own law, less r^|n| Σ_k polynomial[k] (1 − r²/cutoff²)^k."""
    factor, of_sixth_power = 1.0, 0.0
    if isinstance(law := uncut(mode.law), LennardJones):
        factor, of_sixth_power = law.powers[13], law.powers[7] / law.powers[13]
    term = _term(replace(mode, amplitude=mode.amplitude * factor), dtype)
    term["power"], term["of_sixth_power"] = integer_power(mode), of_sixth_power
    term["polynomial"] = polynomial / factor
    return term


def table_term(
    mode: Mode, radial: Callable[[FloatArray], FloatArray], cutoff: float, dtype: Precision
) -> Terms:
    """The term with the angular part of `mode` and any radial function, zero from `cutoff` on."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
    places, term = np.arange(_PIECES) + nodes[:, None], _term(mode, dtype)
    if math.isinf(cutoff):
        term["squeeze"], term["pieces_per_length"] = 1 / _MIDDLE, _PIECES / _MIDDLE
        r = _MIDDLE * places / (_PIECES - places)
    else:
        term["pieces_per_length"], r = _PIECES / cutoff, places * cutoff / _PIECES
    samples = np.clip(radial(r), -1e30, 1e30)
    may_be_series = dtype is np.float32 and math.isfinite(cutoff)
    if may_be_series and (series := _series(radial, cutoff, r, samples)) is not None:
        term["series_per_length"], term["series"] = 2 / cutoff, series
        term["end_squared"] = cutoff**2
        return term
    term["cubics"][0, :_PIECES] = (np.linalg.inv(np.vander(nodes)) @ samples).T
    return term


def _series(
    radial: Callable[[FloatArray], FloatArray], cutoff: float, r: FloatArray, values: FloatArray
) -> FloatArray | None:
    """The factors of the powers of 2r/cutoff − 1, if in single precision they give the `values`.

    They must hold at one spacing too, for a law that is far larger at distances that no pair has.
    """
    x = chebyshev.chebpts1(_SERIES_LENGTH)
    samples = np.clip(radial((x + 1) * cutoff / 2), -1e30, 1e30)
    series = np.linalg.solve(np.vander(x, increasing=True), samples)
    rounding = np.finfo(np.float32).eps * np.abs(series).sum()
    error = np.abs(np.polyval(series[::-1], 2 * r / cutoff - 1) - values).max() + rounding
    return series if error <= _SERIES_ERROR * np.abs(values[r > min(1, cutoff / 2)]).max() else None


def whole_term(mode: Mode, cutoff: float, dtype: Precision) -> Terms:
    """The mode as it stands, up to the cutoff."""
    end = min(mode.law.reach, cutoff)
    if not integer_power(mode):
        return table_term(mode, mode.law, end, dtype)
    term = power_term(mode, 0.0, dtype)
    term["end_squared"] = end**2 if end < cutoff else 0
    return term


@inline
def _raised(base: Lanes, exponent: int) -> Lanes:
    """base^exponent for a positive exponent, by squaring."""
    while not exponent & 1:
        base, exponent = base * base, exponent >> 1
    result = base
    while exponent > 1:
        base, exponent = base * base, exponent >> 1
        if exponent & 1:
            result = result * base
    return result


@inline
def _turned(x: Lanes, y: Lanes, n: int) -> tuple[Lanes, Lanes]:
    """(x + iy)^n, or (x − iy)^−n for a negative n, by squaring."""
    if n == 1:
        return x, y
    if n == 0:
        return filled(x, 1.0), filled(x, 0.0)
    if n < 0:
        y, n = y * -1.0, -n
    while not n & 1:
        x, y, n = x * x - y * y, (x + x) * y, n >> 1
    real, imag = x, y
    while n > 1:
        x, y, n = x * x - y * y, (x + x) * y, n >> 1
        if n & 1:
            real, imag = real * x - imag * y, real * y + imag * x
    return real, imag


@inline
def _tabulated(term: Any, r: Lanes) -> Lanes:
    place = r * term.pieces_per_length
    if term.squeeze:
        place = place / (1.0 + term.squeeze * r)
    place = if_below(place, _PIECES, place, _PIECES)
    piece = floor(place)
    (a, b, c, d), x = take_rows(term.cubics, piece), place - piece
    return ((a * x + b) * x + c) * x + d


@inline
def _polynomial(term: Any, x: Lanes) -> Lanes:
    value = filled(x, term.polynomial[DEGREE])
    for k in range(DEGREE - 1, -1, -1):
        value = value * x + term.polynomial[k]
    return value


@inline
def _summed(term: Any, r: Lanes) -> Lanes:
    """Even and odd powers make two chains, which the CPU runs side by side."""
    x = r * term.series_per_length - 1.0
    squared = x * x
    even, odd = filled(x, term.series[-2]), filled(x, term.series[-1])
    for k in range(_SERIES_LENGTH - 4, -1, -2):
        even, odd = even * squared + term.series[k], odd * squared + term.series[k + 1]
    return even + odd * x


@inline
def pair_force(terms: Terms, cutoff: float, dx: Lanes, dy: Lanes) -> tuple[Lanes, Lanes]:
    """The force from particles at (dx, dy); none from the cutoff on, or from distance zero."""
    squared = dx * dx + dy * dy
    inverse, gap = inverse_sqrt(squared), 1.0 - squared * (1 / (cutoff * cutoff))
    fx = fy = filled(dx, 0.0)
    for index in range(len(terms)):
        term = terms[index]
        if not term.power:
            r = squared * inverse
            size = _summed(term, r) if term.series_per_length else _tabulated(term, r)
            x, y = _turned(dx * inverse, dy * inverse, term.n)
        else:
            size = _raised(inverse, term.power)
            if term.of_sixth_power:
                size = size * (1.0 + term.of_sixth_power * squared * (squared * squared))
            size = size - _polynomial(term, gap)
            x, y = _turned(dx, dy, term.n)
        if term.end_squared:
            size = if_below(squared, term.end_squared, size, 0.0)
        if term["imag"]:
            x, y = x * term["real"] - y * term["imag"], y * term["real"] + x * term["imag"]
        else:
            size = size * term["real"]
        fx, fy = fx + size * x, fy + size * y
    reach = if_below(0.0, squared, cutoff * cutoff, 0.0)
    return if_below(squared, reach, fx, 0.0), if_below(squared, reach, fy, 0.0)


def is_of_disks(terms: Terms) -> bool:
    """Whether the force is one central term r⁻¹³, with Lennard-Jones's r⁻⁷ or without."""
    if len(terms) != 1:
        return False
    [term] = terms
    plain = not (term["imag"] or term["polynomial"].any() or term["end_squared"])
    return bool(plain and term["n"] == 1 and term["power"] == 14)


@inline
def disk_force(size: float, of_sixth_power: float, cutoff: float, squared: Lanes) -> Lanes:
    """`pair_force` over the separation, for such a force. With no root or loop, it costs half."""
    inverse = 1.0 / squared
    sixth = inverse * inverse * inverse
    value = (size * inverse * sixth) * (sixth + of_sixth_power)
    return if_below(squared, if_below(0.0, squared, cutoff * cutoff, 0.0), value, 0.0)
