"""The arithmetic of one stage of a step, and of its error. `schemes.py` has the recurrence."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.sharing import parts_for, share_of
from nrcrystal.dynamics.stepping.schemes import Stage
from nrcrystal.jit import helper, inline, parallel_helper, prange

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


@helper
def _coordinates(vectors: ComplexArray, part: slice) -> np.ndarray:
    """Return x and y in turn, since a loop over plain numbers runs in SIMD registers."""
    return vectors[part].view(np.float64)


@helper
def _move_part(
    weights: Weights, places: Places, pushes: Pushes, part: slice, positions: ComplexArray
) -> int:
    """Fill this `part` of the `positions`, and count the coordinates that are not finite."""
    start = _coordinates(places.start, part)
    before = _coordinates(places.before, part)
    last = _coordinates(places.last, part)
    fast = _coordinates(pushes.fast, part)
    first = _coordinates(pushes.first, part)
    slow = _coordinates(pushes.slow, part)
    old_slow = _coordinates(pushes.old_slow, part)
    kick = _coordinates(pushes.kick, part)
    moved = _coordinates(positions, part)
    has_slow = len(slow) > 0
    has_kick = len(kick) > 0
    overflows = 0
    for i in range(len(start)):
        shift = weights.last * (last[i] - start[i]) + weights.before * (before[i] - start[i])
        shift += weights.fast * fast[i] + weights.first * first[i]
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


@helper
def next_stage(
    weights: Weights, places: Places, pushes: Pushes, threads: int
) -> tuple[ComplexArray, bool]:
    """Return the positions at the next stage, and whether all of them are finite."""
    count = len(places.start)
    positions = np.empty(count, np.complex128)
    parts = parts_for(_NANOSECONDS * count, threads)
    if parts == 1:
        overflows = _move_part(weights, places, pushes, slice(0, count), positions)
    else:
        overflows = _move_parts(weights, places, pushes, parts, positions)
    return positions, overflows == 0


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
