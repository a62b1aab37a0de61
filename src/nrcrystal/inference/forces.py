"""From fitted parts to a `Force` that can be simulated."""

import cmath
import math
import warnings

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.inference.basis import Basis, Pairing, Pairings
from nrcrystal.inference.parts import Part, by_receiver
from nrcrystal.model import Force, Mode, Table

_ROW = 0.01  # spacings between the rows of a table
_CORE = 0.6  # of the shortest distance, down to which a repulsion goes on rising
_GENTLEST, _STEEPEST = 4.0, 12.0  # powers of 1/r, for that


def rms(part: Part, weights: FloatArray) -> tuple[float, float]:
    """Over the pairs that occur: its size, and its error."""
    error = float(np.sum(weights * part.covariance))
    return math.sqrt(max(float(part.values @ weights @ part.values), 0)), math.sqrt(max(error, 0))


def force_of(
    parts: list[Part], pairings: Pairings, names: tuple[str, ...], frame_time: float = 1.0
) -> Force:
    """`names` are those of the species, if there are several."""
    force, own = Force(()), by_receiver(parts)
    for (a, b), pairing in pairings.items():
        one = _of_a_pair([part for part in own if part.row.pair == (a, b)], pairing, frame_time)
        force += one.on(names[a], names[b]) if names else one
    return force


def _of_a_pair(parts: list[Part], pairing: Pairing, frame_time: float) -> Force:
    """The repulsion comes first. The part across an order's phase is kept only if it is clear."""
    basis, weights = pairing.basis, pairing.weights
    first = _CORE * basis.shortest
    r = np.linspace(first, basis.cutoff, math.ceil((basis.cutoff - first) / _ROW) + 1)
    modes, seen = [], set()
    for part in sorted(parts, key=lambda part: not part.row.central):
        size, error = rms(part, weights)
        if part.row in seen and size < 2 * error:
            continue
        seen.add(part.row)
        values = basis.values(r) @ part.values / frame_time
        if part.row.central:
            modes.append(
                Mode(1, _table(r, repulsion_at(r, part.values, basis) / frame_time), 0, -1)
            )
            continue
        sign = math.copysign(1, np.sum(weights @ part.values))
        alpha_deg = -math.degrees(cmath.phase(sign * part.phase)) % 360
        modes.append(Mode(part.row.n, _table(r, sign * values), round(alpha_deg, 6)))
    return Force(tuple(modes))


def repulsion_at(r: FloatArray, central: FloatArray, basis: Basis) -> FloatArray:
    """From the `central` coefficients. Below the closest pairs it goes on as a power of r."""
    shortest, repulsion = basis.shortest, -basis.values(r) @ central
    at_first, further = -basis.values(shortest * np.array([1, 1.15])) @ central
    if at_first <= 0:
        return repulsion
    power = math.log(at_first / further, 1.15) if further > 0 else _STEEPEST
    steep = at_first * (shortest / r) ** min(max(power, _GENTLEST), _STEEPEST)
    return np.where(r < shortest, steep, repulsion)


def _table(r: FloatArray, values: FloatArray) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the kink where the data begins
        return Table(tuple(r.round(9)), tuple(values))
