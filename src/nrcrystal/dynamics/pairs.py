"""The force within pairs of particles, in the form that the compiled kernels evaluate.

A mode becomes a *term*. A whole power of r is computed as it stands, less a polynomial; any other
radial function is read from a table of cubic pieces.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.lanes import Lanes, filled, floor, if_below, inverse_sqrt, take
from nrcrystal.jit import inline
from nrcrystal.model import Mode, Power

Terms = NDArray[np.void]

DEGREE = 4  # of the polynomial that a power law loses
_PIECES = 8192
_TABULATED = -1


def whole_power(mode: Mode) -> int | None:
    """The exponent s of a law r^−s, if it is a whole number."""
    law = mode.law
    return int(law.decay) if isinstance(law, Power) and law.decay % 1 == 0 else None


def _term(mode: Mode, dtype: type[np.floating[Any]]) -> Terms:
    fields = [("n", np.int64), ("power", np.int64), ("real", dtype), ("imag", dtype)]
    arrays = [("polynomial", dtype, (DEGREE + 1,)), ("cubics", dtype, (4, _PIECES + 1))]
    term = np.zeros(1, np.dtype([*fields, *arrays], align=True))
    term["n"], term["real"], term["imag"] = mode.n, mode.coefficient.real, mode.coefficient.imag
    return term


def power_term(mode: Mode, polynomial: Sequence[float], dtype: type[np.floating[Any]]) -> Terms:
    """The term r^−s − x^|n| Σ_k polynomial[k] (1 − x²)^k, with x = r / cutoff."""
    term = _term(mode, dtype)
    term["power"] = whole_power(mode)
    term["polynomial"][0, : len(polynomial)] = polynomial
    return term


def table_term(
    mode: Mode,
    radial: Callable[[FloatArray], FloatArray],
    cutoff: float,
    dtype: type[np.floating[Any]],
) -> Terms:
    """The term with the angular part of `mode` and any radial function."""
    nodes = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
    samples = radial((np.arange(_PIECES) + nodes[:, None]) * cutoff / _PIECES)
    term = _term(mode, dtype)
    term["power"] = _TABULATED
    cubics = np.linalg.inv(np.vander(nodes)) @ np.clip(samples, -1e30, 1e30)
    term["cubics"][0, :, :_PIECES] = cubics
    return term


@inline
def _raised(base: Lanes, exponent: int) -> Lanes:
    result = base if exponent & 1 else filled(base, 1.0)
    while exponent > 1:
        exponent >>= 1
        base = base * base
        if exponent & 1:
            result = result * base
    return result


@inline
def _turned(cos: Lanes, sin: Lanes, n: int) -> tuple[Lanes, Lanes]:
    """cos nθ and sin nθ, by squaring."""
    if n == 0:
        return filled(cos, 1.0), filled(cos, 0.0)
    if n < 0:
        sin, n = sin * -1.0, -n
    while not n & 1:
        cos, sin, n = cos * cos - sin * sin, (cos + cos) * sin, n >> 1
    cos_n, sin_n = cos, sin
    while n > 1:
        cos, sin, n = cos * cos - sin * sin, (cos + cos) * sin, n >> 1
        if n & 1:
            cos_n, sin_n = cos_n * cos - sin_n * sin, cos_n * sin + sin_n * cos
    return cos_n, sin_n


@inline
def _radial(term: Any, inverse: Lanes, x: Lanes) -> Lanes:
    if term.power == _TABULATED:
        place = if_below(x, 1.0, x, 1.0) * _PIECES
        piece = floor(place)
        value = take(term.cubics[0], piece)
        for k in range(1, 4):
            value = value * (place - piece) + take(term.cubics[k], piece)
        return value
    gap = 1.0 - x * x
    value = filled(x, term.polynomial[DEGREE])
    for k in range(DEGREE - 1, -1, -1):
        value = value * gap + term.polynomial[k]
    return _raised(inverse, term.power) - _raised(x, abs(term.n)) * value


@inline
def pair_force(terms: Terms, cutoff: float, dx: Lanes, dy: Lanes) -> tuple[Lanes, Lanes]:
    """The force from particles at (dx, dy); none from the cutoff on, or from distance zero."""
    squared = dx * dx + dy * dy
    inverse = inverse_sqrt(squared)
    x, cos, sin = squared * inverse * (1 / cutoff), dx * inverse, dy * inverse
    fx = fy = filled(dx, 0.0)
    for index in range(len(terms)):
        term = terms[index]
        radial = _radial(term, inverse, x)
        cos_n, sin_n = _turned(cos, sin, term.n)
        fx += radial * (cos_n * term["real"] - sin_n * term["imag"])
        fy += radial * (sin_n * term["real"] + cos_n * term["imag"])
    reach = if_below(0.0, squared, cutoff * cutoff, 0.0)
    return if_below(squared, reach, fx, 0.0), if_below(squared, reach, fy, 0.0)
