"""How fast the forces change with distance: within one pair, and round each particle."""

import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.model import WCA, Force, Mode
from nrcrystal.model.laws import uncut

# A pair has collided when it is this many times stiffer than one at rest. For the paper's
# repulsion that is at r = 0.16; driven liquids come down to 0.4, and a run would slow a
# hundredfold.
_COLLIDED = 1e4
_TURNING_RADIUS = (
    0.1  # inside it, a bounded force that swings round the origin counts as no stiffer
)
_SHORTEST, _LONGEST, _POINTS = 1e-3, 30.0, 4000
_DISTANCES = np.geomspace(_SHORTEST, _LONGEST, _POINTS)
_PER_LOG = (_POINTS - 1) / math.log(_LONGEST / _SHORTEST)
_HUGE = 1e100


def steepness(mode: Mode, r: FloatArray) -> FloatArray:
    """The norm of the mode's gradient at unit amplitude: the greater of |f′| and |n f| / r."""
    with np.errstate(over="ignore", invalid="ignore"):
        turning = np.abs(mode.n * mode.law(r)) / np.maximum(r, _TURNING_RADIUS)
        return np.fmin(np.maximum(np.abs(mode.law.slope(r)), turning), _HUGE)


def _of_force(force: Force, r: FloatArray) -> FloatArray:
    return sum((abs(m.amplitude) * steepness(m, r) for m in force.modes), np.zeros_like(r))


class PairStiffness:
    """Call it with a distance to get the most that the force's gradient is there or beyond."""

    def __init__(self, force: Force) -> None:
        self._table = np.maximum.accumulate(_of_force(force, _DISTANCES)[::-1])[::-1].tolist()

    def __call__(self, r: float) -> float:
        place = math.log(min(max(r, _SHORTEST), _LONGEST) / _SHORTEST) * _PER_LOG
        return float(self._table[int(place)])


def thermal_rate(force: Force, temperature: float) -> float:
    """How often a pair diffuses over the length on which its force changes: kT / length².

    The length is the force over its gradient, both weighted by how likely a pair is to come so
    close. So it is known before any two particles have met.
    """
    r = _DISTANCES[_DISTANCES > _TURNING_RADIUS / 2]
    if not temperature or not (stiffness := _of_force(force, r)).any():
        return 0.0
    values = [(mode, np.clip(mode.law(r), -_HUGE, _HUGE)) for mode in force.modes]
    size = sum(np.abs(mode.amplitude * f) for mode, f in values)
    outwards = sum((-m.coefficient.real * f for m, f in values if m.n == 1), np.zeros_like(r))
    energy = np.cumsum((outwards * r / _PER_LOG)[::-1])
    barrier = np.maximum.accumulate(np.maximum(energy, 0))[::-1]
    weight = r * r * np.exp(-np.minimum((barrier - barrier.min()) / temperature, 800))
    felt = float(np.sum(weight * size**2))
    return temperature * float(np.sum(weight * stiffness**2)) / felt if felt else 0.0


def collision_distance(force: Force, temperature: float) -> float:
    """Within it, a pair is too stiff to follow. It is zero for forces that stay bounded."""
    at_rest = sum(_of_force(Force((m,)), np.array([_resting(m)]))[0] for m in force.modes)
    usual = max(at_rest, thermal_rate(force, temperature))
    unbounded = Force(tuple(m for m in force.modes if _diverges(m)))
    too_stiff = _of_force(unbounded, _DISTANCES) > _COLLIDED * usual
    return float(_DISTANCES[too_stiff].max(initial=0))


def _resting(mode: Mode) -> float:
    """A usual distance between neighbours: one spacing, unless the law has a size of its own."""
    return law.sigma if isinstance(law := uncut(mode.law), WCA) else min(1, 0.9 * mode.law.reach)


def _diverges(mode: Mode) -> bool:
    inner, outer = steepness(mode, np.array([_SHORTEST, 10 * _SHORTEST]))
    return bool(inner > 5 * outer or inner == _HUGE)
