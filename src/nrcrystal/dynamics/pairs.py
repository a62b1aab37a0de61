"""The force within pairs of particles, in the form that the compiled kernels evaluate.

A mode becomes a *term*. A whole power of r is computed as it stands, less a polynomial; any other
radial function is read from a table of cubic pieces.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.lanes import Lanes, filled, floor, if_below, inverse_sqrt, take
from nrcrystal.jit import inline
from nrcrystal.model import WCA, Mode, Power
from nrcrystal.model.laws import uncut

Terms = NDArray[np.void]
Precision = type[np.floating[Any]]

DEGREE = 4  # of the polynomial that a power law loses
_PIECES = 8192
_STEEPEST = 30  # the largest s + |n| whose powers stay within single precision


def integer_power(mode: Mode) -> int | None:
    """s + |n| for a law r^−s that can be computed by multiplying, and None for any other."""
    if not isinstance(law := uncut(mode.law), Power) or law.decay % 1:
        return None
    power = int(law.decay) + abs(mode.n)
    return power if 0 < power <= _STEEPEST else None


def _layout(dtype: Precision) -> np.dtype[np.void]:
    fields: list[Any] = [("n", np.int64), ("power", np.int64), ("real", dtype), ("imag", dtype)]
    fields += [("polynomial", dtype, (DEGREE + 1,))]
    fields += [("end_squared", dtype)]  # of a term that ends before the others do; else zero
    fields += [("pieces_per_length", dtype), ("cubics", dtype, (4, _PIECES + 1))]
    return np.dtype(fields, align=True)


def joined(terms: Iterable[Terms], dtype: Precision) -> Terms:
    return np.concatenate([np.zeros(0, _layout(dtype)), *terms], dtype=_layout(dtype))


def _term(mode: Mode, dtype: Precision) -> Terms:
    term = np.zeros(1, _layout(dtype))
    term["n"], term["real"], term["imag"] = mode.n, mode.coefficient.real, mode.coefficient.imag
    return term


def power_term(mode: Mode, polynomial: FloatArray | float, dtype: Precision) -> Terms:
    """The term of radial law r^−s − r^|n| Σ_k polynomial[k] (1 − r²/cutoff²)^k."""
    term = _term(mode, dtype)
    term["power"] = integer_power(mode)
    term["polynomial"] = polynomial
    return term


def table_term(
    mode: Mode,
    radial: Callable[[FloatArray], FloatArray],
    cutoff: float,
    dtype: Precision,
) -> Terms:
    """The term with the angular part of `mode` and any radial function, zero from `cutoff` on."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
    samples = radial((np.arange(_PIECES) + nodes[:, None]) * cutoff / _PIECES)
    term = _term(mode, dtype)
    term["pieces_per_length"] = _PIECES / cutoff
    cubics = np.linalg.inv(np.vander(nodes)) @ np.clip(samples, -1e30, 1e30)
    term["cubics"][0, :, :_PIECES] = cubics
    return term


def whole_term(mode: Mode, cutoff: float, dtype: Precision) -> Terms:
    """The mode as it stands, up to the cutoff."""
    law, end, parts = uncut(mode.law), min(mode.law.reach, cutoff), [mode]
    if isinstance(law, WCA):
        parts = [
            replace(mode, law=Power(s), amplitude=mode.amplitude * factor)
            for s, factor in law.powers.items()
        ]
    if not all(map(integer_power, parts)):
        return table_term(mode, mode.law, end, dtype)
    terms = joined((power_term(part, 0.0, dtype) for part in parts), dtype)
    terms["end_squared"] = end**2 if end < cutoff else 0
    return terms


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
    place = if_below(place, _PIECES, place, _PIECES)
    piece = floor(place)
    value = take(term.cubics[0], piece)
    for k in range(1, 4):
        value = value * (place - piece) + take(term.cubics[k], piece)
    return value


@inline
def pair_force(terms: Terms, cutoff: float, dx: Lanes, dy: Lanes) -> tuple[Lanes, Lanes]:
    """The force from particles at (dx, dy); none from the cutoff on, or from distance zero."""
    squared = dx * dx + dy * dy
    inverse, gap = inverse_sqrt(squared), 1.0 - squared * (1 / (cutoff * cutoff))
    fx = fy = filled(dx, 0.0)
    for index in range(len(terms)):
        term = terms[index]
        if term.pieces_per_length:
            size = _tabulated(term, squared * inverse)
            x, y = _turned(dx * inverse, dy * inverse, term.n)
        else:
            smooth = filled(gap, term.polynomial[DEGREE])
            for k in range(DEGREE - 1, -1, -1):
                smooth = smooth * gap + term.polynomial[k]
            size = _raised(inverse, term.power) - smooth
            if term.end_squared:
                size = if_below(squared, term.end_squared, size, 0.0)
            x, y = _turned(dx, dy, term.n)
        if term["imag"]:
            x, y = x * term["real"] - y * term["imag"], y * term["real"] + x * term["imag"]
        else:
            size = size * term["real"]
        fx, fy = fx + size * x, fy + size * y
    reach = if_below(0.0, squared, cutoff * cutoff, 0.0)
    return if_below(squared, reach, fx, 0.0), if_below(squared, reach, fy, 0.0)
