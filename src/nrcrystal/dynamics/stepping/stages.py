"""The arithmetic of one stage of a step, and of its error. `schemes.py` has the recurrence."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.stepping.schemes import Stage
from nrcrystal.jit import parallel_kernel, prange

_ENDLESS = 1e300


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


def weights_of(stage: Stage, step: float, last_step: float) -> FloatArray:
    """Of the last stage and the one before, and then of each of the `Pushes`."""
    steady = stage.force + stage.first
    ahead = stage.force * stage.time * step / last_step  # extrapolates the slow terms
    of_velocities = step * stage.force, step * stage.first, step * (steady + ahead), -step * ahead
    return np.array([stage.last, stage.before, *of_velocities, steady])


@parallel_kernel
def next_stage(weights: FloatArray, places: Places, pushes: Pushes, moved: FloatArray) -> int:
    """Fill `moved`, and count the coordinates that are not finite.

    It holds x and y in turn, (2N,), and the other arrays are viewed alike, so that the loop runs
    in SIMD registers.
    """
    of_last, of_before, of_fast, of_first, of_slow, of_old_slow, of_kick = weights
    start, kick = places.start.view(np.float64), pushes.kick.view(np.float64)
    before, last = places.before.view(np.float64), places.last.view(np.float64)
    fast, first = pushes.fast.view(np.float64), pushes.first.view(np.float64)
    slow, old_slow = pushes.slow.view(np.float64), pushes.old_slow.view(np.float64)
    has_slow, has_kick, overflows = len(slow) > 0, len(kick) > 0, 0
    for i in prange(len(start)):
        shift = of_last * (last[i] - start[i]) + of_before * (before[i] - start[i])
        shift += of_fast * fast[i] + of_first * first[i]
        if has_slow:
            shift += of_slow * slow[i] + of_old_slow * old_slow[i]
        if has_kick:
            shift += of_kick * kick[i]
        moved[i] = start[i] + shift
        overflows += not abs(shift) < _ENDLESS
    return overflows


@parallel_kernel
def step_error(step: float, last_step: float, places: Places, pushes: Pushes) -> float:
    """The furthest that a particle ends from where the trapezoidal rule would have put it."""
    (start, _, end), (fast, first, slow, old_slow, _) = places, pushes
    worst, of_slow = 0.0, 1 + step / last_step / 2  # which takes the slow terms to mid-step
    for i in prange(len(start)):
        mean = (first[i] + fast[i]) * 0.5
        if len(slow):
            mean += of_slow * slow[i] + (1 - of_slow) * old_slow[i]
        miss = end[i] - start[i] - step * mean
        worst = max(worst, miss.real**2 + miss.imag**2)
    return math.sqrt(worst)


@parallel_kernel
def add_flow(velocities: ComplexArray, positions: ComplexArray, per_height: complex) -> None:
    """`per_height` is the velocity of the medium at y = 1."""
    for i in prange(len(positions)):
        y = positions[i].imag
        velocities[i] += complex(per_height.real * y, per_height.imag * y)
