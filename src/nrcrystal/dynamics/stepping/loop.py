"""The compiled loop, which takes steps until it needs Python.

That is when a frame or a survey is due, when a step has failed, or when it has run for a twentieth
of a second, so that Ctrl-C answers at once. Where it pauses has no effect on the result.
"""

import math
import time

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.handles import Handle, borrowed
from nrcrystal.dynamics.stepping.equation import Equation, Verdict
from nrcrystal.dynamics.stepping.forces import add_to, scale
from nrcrystal.dynamics.stepping.inertial import fill_forces, try_inertial_step
from nrcrystal.dynamics.stepping.noise import fill_gaussians
from nrcrystal.dynamics.stepping.overdamped import fill_fast, try_overdamped_step
from nrcrystal.dynamics.stepping.step_length import (
    StepLimits,
    longest_step,
    rates_at,
    survey_is_due,
)
from nrcrystal.dynamics.stepping.workspace import Workspace
from nrcrystal.jit import inline, kernel, thread_count

_SECONDS_A_CALL = 0.05
_MOST_STEPS_A_CALL = 1024

LoopData = Handle[tuple[Equation, Workspace]]


class Loop:
    """The entries from Python. Each works on the present instant of the workspace."""

    def __init__(self, equation: Equation, work: Workspace) -> None:
        self._data = _handle_of(equation, work)
        self._steps_a_call = 1
        # If the loop has to be compiled, do that now. During a run, Ctrl-C would have to wait.
        _take_steps(self._data, 0, work.kick, 1)

    def fill_first(self) -> None:
        """Work out the fast terms at the start of a run."""
        _fill_first(self._data, thread_count())

    def survey_is_due(self) -> bool:
        """Tell whether the next step needs a new survey."""
        return _look_ahead(self._data)[0]

    def next_step(self) -> float:
        """Return how long the next step will be."""
        return _look_ahead(self._data)[1]

    def take_steps(self, kicked: ComplexArray, just_one: bool) -> Verdict:
        """Take one step or more, and return what has become of the last.

        The noise is added up in `kicked`, unless that is empty.
        """
        most = 1 if just_one else self._steps_a_call
        started = time.perf_counter()
        verdict, steps = _take_steps(self._data, most, kicked, thread_count())
        seconds = max(time.perf_counter() - started, 1e-9)
        fitting = int(_SECONDS_A_CALL * steps / seconds)
        self._steps_a_call = max(1, min(fitting, _MOST_STEPS_A_CALL))
        return Verdict(verdict)

    def draw_kick(self, duration: float) -> None:
        """Put the noise of so long a step in the workspace."""
        _draw_kick(self._data, duration, thread_count())

    def try_step(self, step: float) -> Verdict:
        """Try one step of this length, with the kick that the workspace has."""
        return Verdict(_try_step(self._data, step, thread_count()))


@inline
def _next_step(limits: StepLimits, work: Workspace) -> float:
    """Return the step, such that a whole number of them would reach the next frame."""
    now = work.now[0]
    rates = rates_at(limits, now.survey, now.closest)
    longest = min(longest_step(limits, now.survey, rates), now.next_step)
    return float(now.left / max(np.ceil(now.left / longest - 1e-9), 1.0))


@inline
def _survey_is_due(limits: StepLimits, work: Workspace) -> bool:
    now = work.now[0]
    return survey_is_due(limits, now.survey, now.closest, now.since_survey)


@inline
def draw_kick(equation: Equation, work: Workspace, duration: float, threads: int) -> None:
    """Draw the noise of so long a step: a displacement, or with a mass an impulse."""
    now = work.now[0]
    if equation.temperature:
        size = math.sqrt(2 * equation.temperature * duration)
        fill_gaussians(equation.seed, now.draws, size, threads, work.kick)
        scale(work.kick, equation.kick_factors)
        now.draws += 1


@inline
def try_step(equation: Equation, work: Workspace, step: float, threads: int) -> Verdict:
    """Try one step with the present kick, in the way that suits the equation."""
    if equation.limits.lightest:
        return try_inertial_step(equation, work, step, threads)
    return try_overdamped_step(equation, work, step, threads)


@kernel
def _take_steps(data: LoopData, most: int, kicked: ComplexArray, threads: int) -> tuple[int, int]:
    """Return the verdict on the last step, and the number of steps."""
    equation, work = borrowed(data)
    now = work.now[0]
    steps = 0
    verdict = Verdict.TAKEN
    while steps < most:
        now.step = _next_step(equation.limits, work)
        now.left -= now.step
        draw_kick(equation, work, now.step, threads)
        if len(work.kick):
            add_to(kicked, work.kick)
        verdict = try_step(equation, work, now.step, threads)
        steps += 1
        if verdict != Verdict.TAKEN or not now.left > 0 or _survey_is_due(equation.limits, work):
            break
    return verdict.value, steps


@kernel
def _handle_of(equation: Equation, work: Workspace) -> LoopData:
    return Handle((equation, work))


@kernel
def _fill_first(data: LoopData, threads: int) -> None:
    equation, work = borrowed(data)
    row = work.now[0].row
    if equation.limits.lightest:
        fill_forces(equation, work, row, 0.0, threads)
    else:
        fill_fast(equation, work, work.positions[row], 0.0, threads, work.fast[row])


@kernel
def _look_ahead(data: LoopData) -> tuple[bool, float]:
    equation, work = borrowed(data)
    return _survey_is_due(equation.limits, work), _next_step(equation.limits, work)


@kernel
def _draw_kick(data: LoopData, duration: float, threads: int) -> None:
    equation, work = borrowed(data)
    draw_kick(equation, work, duration, threads)


@kernel
def _try_step(data: LoopData, step: float, threads: int) -> int:
    equation, work = borrowed(data)
    return try_step(equation, work, step, threads).value
