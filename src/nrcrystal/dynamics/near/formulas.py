"""The force within pairs of particles, in the form that the compiled kernels evaluate.

A mode becomes a *term*. A whole power of r is computed as it stands, less a polynomial. Any other
radial function becomes one series in r if it is smooth enough, apart from a pole at r = 0 such as
Yukawa's. Otherwise it becomes a table of cubic pieces, which takes longer to read.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.near.lanes import (
    Lanes,
    filled,
    floor,
    if_below,
    inverse_sqrt,
    one_of_four,
    take_rows,
)
from nrcrystal.jit import inline
from nrcrystal.model import Mode, Power
from nrcrystal.model.laws import LennardJones, uncut
from nrcrystal.model.species import MOST_SPECIES

Terms = NDArray[np.void]
Precision = type[np.floating[Any]]

DEGREE = 4  # of the polynomial that a power law loses
VARIED = "real", "imag", "of_sixth_power", "end_squared"
_MOST_PAIRS = MOST_SPECIES**2
_PIECES = 8192
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # where each piece is sampled
_TO_CUBIC = np.linalg.inv(np.vander(_NODES))
_SERIES_LENGTH = 16  # enough for a Gaussian or an exponential within the usual cutoff
_SERIES_ERROR = 1e-5  # of its largest value: a tenth of the mesh's error at high accuracy
_NEAREST = 0.002  # a series need not hold any closer: a user's function is constant below half this
_HUGE = 1e100  # stands in for a value that has overflowed
_LARGEST_IN_TABLE = 1e30  # single precision ends at 3e38
_MIDDLE = 4.0  # the distance at which an endless table has used half its pieces
_DISK_RANGE = 1e20  # of the size of disks whose r⁻¹⁴ alone stays within single precision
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
    # In a mixture, a term may have those four numbers for each of so many pairs of species.
    fields += [("pairs", np.int64), *((f"each_{name}", dtype, (_MOST_PAIRS,)) for name in VARIED)]
    fields += [("series_per_length", dtype), ("series", dtype, (_SERIES_LENGTH,))]
    fields += [("pole", np.int64)]  # the series is divided by this power of r
    fields += [("squeeze", dtype)]  # an endless table is read at r / (1 + this × r)
    fields += [("pieces", dtype), ("pieces_per_length", dtype)]
    fields += [("rows_per_pair", dtype)]  # if each pair of species has a table of its own
    fields += [("cubics", dtype, (_PIECES + _MOST_PAIRS, 4))]  # a row of zeros ends each table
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
    places, term = np.arange(_PIECES) + _NODES[:, None], _term(mode, dtype)
    term["pieces"] = _PIECES
    if math.isinf(cutoff):
        term["squeeze"], term["pieces_per_length"] = 1 / _MIDDLE, _PIECES / _MIDDLE
        r = _MIDDLE * places / (_PIECES - places)
    else:
        term["pieces_per_length"], r = _PIECES / cutoff, places * cutoff / _PIECES
    samples = np.clip(radial(r), -_HUGE, _HUGE)
    if dtype is np.float32 and math.isfinite(cutoff):
        apart = min(_NEAREST, cutoff / 2) < r.T
        distances, values = r.T[apart], samples.T[apart]
        pole = _pole(distances, values)
        if (series := _series(radial, pole, cutoff, distances, values)) is not None:
            term["series_per_length"], term["series"] = 2 / cutoff, series
            term["end_squared"], term["pole"] = cutoff**2, pole
            return term
    term["cubics"][0, :_PIECES] = _cubics(samples).T
    return term


def _cubics(samples: FloatArray) -> FloatArray:
    """The cubic through each piece's four samples. Near a pole they are capped, so as to fit."""
    return _TO_CUBIC @ np.clip(samples, -_LARGEST_IN_TABLE, _LARGEST_IN_TABLE)


def _radial_of(term: Terms, r: FloatArray) -> FloatArray:
    """The values of a series or of a table with an end."""
    [own] = term
    if own["series_per_length"]:
        values = np.polyval(own["series"][::-1].astype(float), r * own["series_per_length"] - 1)
        return np.where(r * r < own["end_squared"], values / r ** own["pole"], 0)
    x, piece = np.modf(np.minimum(r * own["pieces_per_length"], _PIECES))
    a, b, c, d = np.moveaxis(own["cubics"][piece.astype(int)], -1, 0)
    return np.asarray(((a * x + b) * x + c) * x + d)


def one_table(by_pair: dict[int, Terms], pairs: int) -> Terms | None:
    """One term for these series or tables of one order, each of which is for a pair of species.

    They share its pieces, so it is read as quickly as one. It is None if that is too coarse.
    """
    terms, pieces = np.concatenate(list(by_pair.values())), _PIECES // pairs
    end = _PIECES / float(terms["pieces_per_length"].min())
    shared = np.zeros_like(terms[:1])
    shared["n"], shared["pairs"], shared["imag"] = terms["n"][0], pairs, terms["imag"].any()
    shared["pieces"], shared["rows_per_pair"] = pieces, pieces + 1
    shared["pieces_per_length"] = pieces / end
    for pair, term in by_pair.items():
        cubics = _cubics(_radial_of(term, (np.arange(pieces) + _NODES[:, None]) * end / pieces))
        r = (np.arange(pieces) + 0.5) * end / pieces
        values = _radial_of(term, r)
        allowed = _SERIES_ERROR * (np.abs(values) + np.abs(values[r > min(1, end / 2)]).max())
        if (np.abs(0.5 ** np.arange(3, -1, -1) @ cubics - values) > allowed)[r > end / 20].any():
            return None
        shared["cubics"][0, pair * (pieces + 1) :][:pieces] = cubics.T
        shared["each_real"][0, pair] = term["real"][0]
        shared["each_imag"][0, pair] = term["imag"][0]
    return shared


def _pole(r: FloatArray, values: FloatArray) -> int:
    """The whole power of 1/r with which the first two `values` fall. It is 0 if they do not."""
    if not abs(values[0]) > abs(values[1]) > 0:
        return 0
    return min(round(math.log(abs(values[0] / values[1]), r[1] / r[0])), _STEEPEST)


def _series(
    radial: Callable[[FloatArray], FloatArray],
    pole: int,
    cutoff: float,
    r: FloatArray,
    values: FloatArray,
) -> FloatArray | None:
    """The factors of the powers of 2r/cutoff − 1, if in single precision they give the `values`.

    They must hold at one spacing too, for a law that is far larger at distances that no pair has.
    Nearer than that, the error may grow as the pole does.
    """
    x, spacing = chebyshev.chebpts1(_SERIES_LENGTH), min(1, cutoff / 2)
    nodes = (x + 1) * cutoff / 2
    samples = np.clip(radial(nodes), -_HUGE, _HUGE) * nodes**pole
    series = np.linalg.solve(np.vander(x, increasing=True), samples)
    rounding = np.finfo(np.float32).eps * np.abs(series).sum()
    error = np.abs(np.polyval(series[::-1], 2 * r / cutoff - 1) - values * r**pole).max() + rounding
    allowed = _SERIES_ERROR * np.abs(values[r > spacing]).max() * spacing**pole
    return series if error <= allowed else None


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
def turned(x: Lanes, y: Lanes, n: int) -> tuple[Lanes, Lanes]:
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
def _tabulated(term: Any, r: Lanes, pair: Lanes) -> Lanes:
    place = r * term.pieces_per_length
    if term.squeeze:
        place = place / (1.0 + term.squeeze * r)
    place = if_below(place, term.pieces, place, term.pieces)
    piece = floor(place)
    (a, b, c, d), x = take_rows(term.cubics, piece + pair * term.rows_per_pair), place - piece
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
def picked(values: FloatArray, count: int, pair: Lanes) -> Lanes:
    """values[pair], for pairs of species that are numbered from 0 to `count` − 1."""
    value = one_of_four(values, 0, pair)
    for k in range(4, count, 4):
        value = if_below(pair, k, value, one_of_four(values, k, pair))
    return value


@inline
def _own(usual: float, values: FloatArray, count: int, pair: Lanes) -> Lanes:
    return picked(values, count, pair) if count else filled(pair, usual)


class Separations(NamedTuple):
    """From some particles to one partner each."""

    dx: Lanes
    dy: Lanes
    squared: Lanes  # the distance, squared
    inverse: Lanes  # and its inverse
    pair: Lanes  # the number of the pair of species. Only the terms of a mixture look at it.


@inline
def within(cutoff: float, dx: Lanes, dy: Lanes, pair: Lanes) -> Separations:
    """Return the separations. One that is zero or out of reach is put at the cutoff, harmlessly."""
    squared = dx * dx + dy * dy
    reach = if_below(0.0, squared, cutoff * cutoff, 0.0)
    dx = if_below(squared, reach, dx, 0.0)
    dy = if_below(squared, reach, dy, 0.0)
    squared = if_below(squared, reach, squared, cutoff * cutoff)
    return Separations(dx, dy, squared, inverse_sqrt(squared), pair)


@inline
def power_size(term: Any, cutoff: float, apart: Separations) -> Lanes:
    """Return the factor of (dx + i dy)^n in a term that is a whole power of r."""
    squared = apart.squared
    size = _raised(apart.inverse, term.power)
    if term.of_sixth_power:
        factor = _own(term.of_sixth_power, term.each_of_sixth_power, term.pairs, apart.pair)
        size = size * (1.0 + factor * squared * (squared * squared))
    return size - _polynomial(term, 1.0 - squared * (1 / (cutoff * cutoff)))


@inline
def radial_size(term: Any, apart: Separations) -> Lanes:
    """Return the factor of exp(inθ) in a term that is a series or a table."""
    r = apart.squared * apart.inverse
    size = _summed(term, r) if term.series_per_length else _tabulated(term, r, apart.pair)
    return size * _raised(apart.inverse, term.pole) if term.pole else size


@inline
def term_force(term: Any, cutoff: float, apart: Separations) -> tuple[Lanes, Lanes]:
    """Return the force of one term, for separations that `within` has made."""
    dx, dy, squared, inverse, pair = apart
    if term.power:
        size = power_size(term, cutoff, apart)
        x, y = turned(dx, dy, term.n)
    else:
        size = radial_size(term, apart)
        x, y = turned(dx * inverse, dy * inverse, term.n)
    if term.end_squared:
        end = _own(term.end_squared, term.each_end_squared, term.pairs, pair)
        size = if_below(squared, end, size, 0.0)
    size = if_below(squared, cutoff * cutoff, size, 0.0)
    real = _own(term["real"], term.each_real, term.pairs, pair)
    if not term["imag"]:
        return size * real * x, size * real * y
    imag = _own(term["imag"], term.each_imag, term.pairs, pair)
    return size * (x * real - y * imag), size * (y * real + x * imag)


@inline
def pair_force(
    terms: Terms, cutoff: float, dx: Lanes, dy: Lanes, pair: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the force from particles at (dx, dy): none from the cutoff on, or at distance zero."""
    apart = within(cutoff, dx, dy, pair)
    fx = fy = filled(dx, 0.0)
    for index in range(len(terms)):
        x, y = term_force(terms[index], cutoff, apart)
        fx += x
        fy += y
    return fx, fy


def is_of_disks(terms: Terms) -> bool:
    """Whether the force is one central term r⁻¹³, with Lennard-Jones's r⁻⁷ or without."""
    if len(terms) != 1:
        return False
    [term] = terms
    plain = not (term["imag"] or term["polynomial"].any())
    ends_early = term["end_squared"] and not term["pairs"]
    in_range = 1 / _DISK_RANGE < abs(term["real"]) < _DISK_RANGE
    return bool(plain and in_range and not ends_early and term["n"] == 1 and term["power"] == 14)


@inline
def disk_force(of_sixth_power: float, end_squared: float, squared: Lanes) -> Lanes:
    """Return such a force over the separation, and over the term's size. It has no root or loop.

    Two particles at one place get no finite value. Such a state is refused before it is stepped.
    """
    inverse = 1.0 / squared
    fourth = inverse * inverse
    value = (fourth * fourth) * (fourth * inverse + of_sixth_power)
    return if_below(squared, end_squared, value, 0.0)


@inline
def mixed_disk_force(term: Any, cutoff: float, squared: Lanes, pair: Lanes, pairs: int) -> Lanes:
    """Return that force over the separation, with the size of each lane's `pair` of species."""
    size = picked(term.each_real, pairs, pair)
    of_sixth_power = picked(term.each_of_sixth_power, pairs, pair)
    end = picked(term.each_end_squared, pairs, pair)
    end = if_below(end, cutoff * cutoff, end, cutoff * cutoff)
    inverse = 1.0 / squared
    sixth = inverse * inverse * inverse
    value = (size * inverse * sixth) * (sixth + of_sixth_power)
    return if_below(squared, if_below(0.0, squared, end, 0.0), value, 0.0)
