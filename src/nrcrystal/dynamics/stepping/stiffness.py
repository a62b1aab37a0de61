"""How fast the forces change with distance: within one pair, and round each particle."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.model import Force, Mode
from nrcrystal.model.laws import LennardJones, core_of, uncut

# A pair has collided when it is this many times stiffer than one at rest. For the paper's
# repulsion that is at r = 0.16; driven liquids come down to 0.4, and a run would slow a
# hundredfold.
_COLLIDED = 1e4
_TURNING_RADIUS = 0.1  # inside it, a bounded force that swings round the origin is no stiffer
_SHORTEST, _LONGEST, _POINTS = 1e-3, 30.0, 4000
_DISTANCES = np.geomspace(_SHORTEST, _LONGEST, _POINTS)
_PER_LOG = (_POINTS - 1) / math.log(_LONGEST / _SHORTEST)
_HUGE = 1e100
_SQUEEZED = 0.95
_RARE = 10  # kT: pairs hardly ever climb so high
_FELT_JUMP = 0.1  # as a share of the force between neighbours


def steepness(mode: Mode, r: FloatArray) -> FloatArray:
    """The norm of the mode's gradient at unit amplitude: the greater of |f′| and |n f| / r."""
    with np.errstate(over="ignore", invalid="ignore"):
        turning = np.abs(mode.n * mode.law(r)) / np.maximum(r, _TURNING_RADIUS)
        return np.fmin(np.maximum(np.abs(mode.law.slope(r)), turning), _HUGE)


def _of_force(force: Force, r: FloatArray) -> FloatArray:
    return sum((abs(m.amplitude) * steepness(m, r) for m in force.modes), np.zeros_like(r))


class Gauged(NamedTuple):
    """The force between one pair of species. `dynamics/gauges.py` explains its gauge."""

    force: Force
    gauge: float = 1.0


class PairStiffness:
    """Call it with a distance to get the most that any force's gradient is there or beyond."""

    def __init__(self, *forces: Gauged) -> None:
        each = [_of_force(force, _DISTANCES / gauge) for force, gauge in forces]
        self.table = np.maximum.accumulate(np.max(each, axis=0)[::-1])[::-1].copy()

    def distance_at(self, stiffness: float) -> float:
        """Within which it is at least so stiff; zero if it never is."""
        return float(_DISTANCES[self.table >= stiffness].max(initial=0))

    def __call__(self, r: float) -> float:
        return stiffness_at(self.table, r)


def stiffness_at(table: FloatArray, r: float) -> float:
    """Look up a distance in the table of a `PairStiffness`."""
    if not r > _SHORTEST:
        return float(table[0])
    return float(table[int(math.log(min(r, _LONGEST) / _SHORTEST) * _PER_LOG)])


def _values(mode: Mode, r: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return np.clip(mode.law(r), -_HUGE, _HUGE)


def _size(force: Force, r: FloatArray) -> FloatArray:
    return sum((np.abs(m.amplitude * _values(m, r)) for m in force.modes), np.zeros_like(r))


def _barrier(force: Force, r: FloatArray) -> FloatArray:
    """The energy that a pair needs to come from afar to each of `r`, a part of _DISTANCES."""
    central = (-m.coefficient.real * _values(m, r) for m in force.modes if m.n == 1)
    energy = np.cumsum((sum(central, np.zeros_like(r)) * r / _PER_LOG)[::-1])
    return np.maximum.accumulate(np.maximum(energy, 0))[::-1]


class Jump(NamedTuple):
    size: float = 0.0
    distance: float = 0.0


def jumps_of(force: Force, temperature: float, spacing: float) -> list[Jump]:
    """Return the jumps of the force that may matter to warm particles at this mean `spacing`.

    A jump does not matter if it lies deeper in a core than heat can carry a pair, or is small
    beside the force between neighbours.
    """
    barrier = _barrier(force, _DISTANCES)
    highest = np.interp(spacing, _DISTANCES, barrier) + _RARE * temperature
    jumps = force_jumps(force, spacing, _FELT_JUMP)
    return [jump for jump in jumps if np.interp(jump.distance, _DISTANCES, barrier) < highest]


def thermal_rate(force: Force, temperature: float) -> float:
    """How often a pair diffuses over the length on which its force changes: kT / length².

    The length is the force over its gradient, both weighted by how likely a pair is to come so
    close. So it is known before any two particles have met.
    """
    r = _DISTANCES[_DISTANCES > _TURNING_RADIUS / 2]
    if not temperature or not (stiffness := _of_force(force, r)).any():
        return 0.0
    size, barrier = _size(force, r), _barrier(force, r)
    weight = r * r * np.exp(-np.minimum((barrier - barrier.min()) / temperature, 800))
    felt = float(np.sum(weight * size**2))
    return temperature * float(np.sum(weight * stiffness**2)) / felt if felt else 0.0


def collision_distance(force: Force, temperature: float) -> float:
    """Within it, a pair is too stiff to follow, or its law is not defined.

    It is zero for forces that stay bounded.
    """
    at_rest = sum(_of_force(Force((m,)), np.array([_resting(m)]))[0] for m in force.modes)
    usual = max(at_rest, thermal_rate(force, temperature))
    unbounded = Force(tuple(m for m in force.modes if core_of(m.law) or _diverges(m)))
    too_stiff = _of_force(unbounded, _DISTANCES) > _COLLIDED * usual
    return max(
        [float(_DISTANCES[too_stiff].max(initial=0)), *(core_of(m.law) for m in force.modes)]
    )


def bond_energy(force: Force, spacing: float) -> float:
    """Return about the energy of one bond, among neighbours that are so far apart.

    That is the size of its force times its length. The bond is squeezed a little, since a spring
    at rest has no force at all.
    """
    energy = 0.0
    for mode in force.modes:
        length = max(_SQUEEZED * min(_resting(mode), spacing), core_of(mode.law))
        energy += length * float(_size(Force((mode,)), np.array([length]))[0])
    return energy


def well_depth(force: Force) -> float:
    """Return the most energy that a pair gains as it falls together from afar."""
    r = _DISTANCES[_DISTANCES > _TURNING_RADIUS / 2]
    pull = sum((m.coefficient.real * _values(m, r) for m in force.modes if m.n == 1), 0 * r)
    return max(float(np.cumsum((pull * r / _PER_LOG)[::-1]).max()), 0.0)


def force_jumps(force: Force, spacing: float, felt: float) -> list[Jump]:
    """Return the jumps that are over this share of the force between neighbours.

    A jump is a change between two of _DISTANCES that the slopes there do not explain.
    """
    r, jumps = _DISTANCES, np.zeros(_POINTS - 1)
    for mode in force.modes:
        slopes = steepness(replace(mode, n=0), r)
        explained = 1.5 * np.maximum(slopes[1:], slopes[:-1]) * np.diff(r)
        jumps += abs(mode.amplitude) * np.maximum(np.abs(np.diff(_values(mode, r))) - explained, 0)
    large = jumps > felt * _size(force, np.array([spacing]))
    return [Jump(float(jumps[i]), float(r[i + 1])) for i in np.flatnonzero(large)]


def _resting(mode: Mode) -> float:
    """A usual distance between neighbours: one spacing, unless the law has a size of its own."""
    if isinstance(law := uncut(mode.law), LennardJones):
        return law.sigma
    return max(min(1, 0.9 * mode.law.reach), 1.02 * core_of(law))


def _diverges(mode: Mode) -> bool:
    inner, outer = steepness(mode, np.array([_SHORTEST, 10 * _SHORTEST]))
    return bool(inner > 5 * outer or inner == _HUGE)
