"""The arithmetic of one stage of a step, and of its error. `schemes.py` has the recurrence."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.dynamics.stepping.schemes import Stage
from nrcrystal.jit import inline, lean_helper, parallel_helper, prange

_ENDLESS = 1e300
_NANOSECONDS = 2  # for one particle


class Places(NamedTuple):
    """Positions (N,) within a step."""

    start: ComplexArray
    before: ComplexArray  # two stages ago
    last: ComplexArray  # one stage ago


class Pushes(NamedTuple):
    """Velocities (N,), and the kick. What a run does not have is empty."""

    fast: ComplexArray  # at the last stage
    first: ComplexArray  # the same at the start
    slow: ComplexArray  # at the start
    old_slow: ComplexArray  # at the start of the step before
    kick: ComplexArray


class Weights(NamedTuple):
    """How much each of the `Places` and `Pushes` counts in one stage."""

    last: float
    before: float
    fast: float
    first: float
    slow: float
    old_slow: float
    kick: float


@inline
def weights_of(stage: Stage, step: float, last_step: float) -> Weights:
    """Return the weights of one stage of a `step`, which follows one of `last_step`."""
    steady = stage.force + stage.first
    ahead = stage.force * stage.time * step / last_step  # extrapolates the slow terms
    return Weights(
        last=stage.last,
        before=stage.before,
        fast=step * stage.force,
        first=step * stage.first,
        slow=step * (steady + ahead),
        old_slow=-step * ahead,
        kick=steady,
    )


@lean_helper
def _move_part(
    weights: Weights, places: Places, pushes: Pushes, part: slice, positions: ComplexArray
) -> int:
    """Fill this `part` of the `positions`, and count the coordinates that are not finite."""
    # Viewed as x and y in turn, the arrays let the loop run in SIMD registers.
    start = places.start[part].view(np.float64)
    before = places.before[part].view(np.float64)
    last = places.last[part].view(np.float64)
    fast = pushes.fast[part].view(np.float64)
    first = pushes.first[part].view(np.float64)
    slow = pushes.slow[part].view(np.float64)
    old_slow = pushes.old_slow[part].view(np.float64)
    kick = pushes.kick[part].view(np.float64)
    moved = positions[part].view(np.float64)
    has_memory = weights.last != 0 or weights.before != 0
    has_slow = len(slow) > 0
    has_kick = len(kick) > 0
    overflows = 0
    for i in range(len(start)):
        shift = weights.fast * fast[i] + weights.first * first[i]
        if has_memory:
            shift += weights.last * (last[i] - start[i]) + weights.before * (before[i] - start[i])
        if has_slow:
            shift += weights.slow * slow[i] + weights.old_slow * old_slow[i]
        if has_kick:
            shift += weights.kick * kick[i]
        moved[i] = start[i] + shift
        overflows += not abs(shift) < _ENDLESS
    return overflows


@parallel_helper
def _move_parts(
    weights: Weights, places: Places, pushes: Pushes, parts: int, positions: ComplexArray
) -> int:
    overflows = 0
    for part in prange(parts):
        own = share_of(len(positions), part, parts)
        overflows += _move_part(weights, places, pushes, own, positions)
    return overflows


@inline
def next_stage(
    weights: Weights, places: Places, pushes: Pushes, threads: int, positions: ComplexArray
) -> bool:
    """Fill in the `positions` at the next stage, and tell whether all of them are finite."""
    parts = parts_for(_NANOSECONDS * len(positions), threads)
    if parts == 1:
        return _move_part(weights, places, pushes, slice(0, len(positions)), positions) == 0
    return _move_parts(weights, places, pushes, parts, positions) == 0


@inline
def step_error(step: float, last_step: float, places: Places, pushes: Pushes) -> float:
    """Return the furthest that a particle ends from where the trapezoidal rule would put it."""
    of_slow = 1 + step / last_step / 2  # which takes the slow terms to mid-step
    worst = 0.0
    for i in range(len(places.start)):
        mean = (pushes.first[i] + pushes.fast[i]) * 0.5
        if len(pushes.slow):
            mean += of_slow * pushes.slow[i] + (1 - of_slow) * pushes.old_slow[i]
        miss = places.last[i] - places.start[i] - step * mean
        worst = max(worst, miss.real**2 + miss.imag**2)
    return math.sqrt(worst)
