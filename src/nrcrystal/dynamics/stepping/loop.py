"""The compiled loop, which takes steps until it needs Python.

That is when a frame or a survey is due, when a step has failed, or when it has taken as many steps
as it was allowed. Where it stops has no effect on the result.
"""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.handles import Handle
from nrcrystal.dynamics.stepping.equation import Equation, Verdict
from nrcrystal.dynamics.stepping.forces import add_to
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.overdamped import draw_kick, fast_velocities, try_step
from nrcrystal.dynamics.stepping.step_length import (
    StepLimits,
    longest_step,
    rates_at,
    survey_is_due,
)
from nrcrystal.jit import helper, inline, kernel


class Halt(NamedTuple):
    """Where the loop has stopped."""

    now: Instant
    left: float  # the time until the frame, less any failed step
    failed_step: float  # the length of a step from there that has failed; or zero
    kick: ComplexArray  # of that step


@kernel
def handle_of(equation: Equation) -> Handle[Equation]:
    """Return the equation in the form that the other kernels take."""
    return Handle(equation)


@inline
def _next_step(limits: StepLimits, now: Instant, left: float) -> float:
    """Return the step, such that a whole number of them would cover the time that is `left`."""
    rates = rates_at(limits, now.survey, now.closest)
    longest = min(longest_step(limits, now.survey, rates), now.next_step)
    return left / max(float(np.ceil(left / longest - 1e-9)), 1.0)


@inline
def _survey_is_due(limits: StepLimits, now: Instant) -> bool:
    return survey_is_due(limits, now.survey, now.closest, now.since_survey)


@helper
def _after_draw(now: Instant) -> Instant:
    """Return the same instant, with one more draw of noise. It is the last field."""
    return Instant(*now[:-1], now.draws + 1)


@kernel
def look_ahead(handle: Handle[Equation], now: Instant, left: float) -> tuple[bool, float]:
    """Return whether a survey is due, and how long the next step would be without one."""
    limits = handle.content.limits
    return _survey_is_due(limits, now), _next_step(limits, now, left)


@kernel
def take_steps(
    handle: Handle[Equation],
    now: Instant,
    left: float,
    most: int,
    kicked: ComplexArray,
    threads: int,
) -> Halt:
    """Take from one to `most` steps, towards a frame that is the time `left` away.

    The noise is added up in `kicked`, unless that is empty.
    """
    equation = handle.content
    for _ in range(most):
        step = _next_step(equation.limits, now, left)
        kick = draw_kick(equation, now, step, threads)
        if len(kick):
            now = _after_draw(now)
            add_to(kicked, kick)
        left -= step
        verdict, after = try_step(equation, now, step, kick, threads)
        if verdict != Verdict.TAKEN:
            return Halt(now, left, step, kick)
        now = after
        if not left > 0 or _survey_is_due(equation.limits, now):
            break
    return Halt(now, left, 0.0, kicked[:0])


@kernel
def one_step(
    handle: Handle[Equation], now: Instant, step: float, kick: ComplexArray, threads: int
) -> tuple[Verdict, Instant]:
    """Try one step of a given length, with a given kick."""
    return try_step(handle.content, now, step, kick, threads)


@kernel
def kick_of(handle: Handle[Equation], now: Instant, duration: float, threads: int) -> ComplexArray:
    """Return the noise of the next draw, for a step of this `duration`."""
    return draw_kick(handle.content, now, duration, threads)


@kernel
def velocities_at(handle: Handle[Equation], now: Instant, threads: int) -> ComplexArray:
    """Return the velocities that a run starts with."""
    return fast_velocities(handle.content, now, now.positions, 0.0, threads)[0]
