"""Brownian motion, dR_i = Σ_j F(R_j − R_i) dt + √(2 kT) dW_i, from one frame to the next."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.stepping.breakdown import collision, overflow
from nrcrystal.dynamics.stepping.noise import gaussians
from nrcrystal.dynamics.stepping.schemes import Stage
from nrcrystal.dynamics.stepping.step import StepRule, Survey
from nrcrystal.dynamics.stepping.stiffness import collision_distance
from nrcrystal.dynamics.stepping.survey import Surveyor
from nrcrystal.jit import parallel_kernel, prange
from nrcrystal.model import Box, Force
from nrcrystal.model.laws import core_of

_STEPS_PER_SURVEY = 24  # at which surveys take about 3 % of the time
_MOST_HALVINGS = 40
_ENDLESS = 1e300
_ABSENT: ComplexArray = np.zeros(0, complex)  # for a term that this run does not have


class State(NamedTuple):
    """All that the rest of a run depends on, so that it can be resumed bit for bit."""

    positions: ComplexArray  # unwrapped
    near: ComplexArray  # the forces there, without the far field
    far: ComplexArray  # the far field at the start of the last step
    survey: Survey
    closest: float  # the least distance between two particles
    time: float = 0.0
    last_step: float = math.inf
    next_step: float = math.inf  # the longest that the error of the last one allows
    since_survey: int = 0  # steps
    draws: int = 0  # of noise so far: the generator's counter


class Integrator:
    """Moves any particles in a periodic box. Their `start` (N,) only tunes the speed.

    With the fast method the far field is computed once a step, and extrapolated to the stages.
    """

    def __init__(
        self,
        force: Force,
        box: Box,
        start: ComplexArray,
        method: Method = "fast",
        accuracy: Accuracy = "standard",
        time_step: float | None = None,
        temperature: float = 0.0,
        seed: int = 0,
    ) -> None:
        force = Force(tuple(mode for mode in force.modes if mode.amplitude))
        self._box, self._temperature, self._seed = box, temperature, seed
        self.rule = StepRule(
            force, temperature, method, accuracy, time_step, box.spacing(len(start))
        )
        self.collision = collision_distance(force, temperature)
        self._core = max((core_of(mode.law) for mode in force.modes), default=0.0)
        fast = FastSum(force, box, accuracy, start, noisy=temperature > 0)
        self._lists, self._survey = fast.near, Surveyor(force, fast)
        self._near = fast.near if method == "fast" else DirectSum(force, box)
        self._far = fast.far if method == "fast" else None

    def begin(self, positions: ComplexArray, time: float = 0.0, draws: int = 0) -> State:
        """The state of particles that have not moved under these forces yet."""
        positions = np.array(positions, complex)
        self._lists.forget()
        survey, near = self._survey(positions), self._near(positions)
        far = np.zeros_like(positions) if self._far else _ABSENT
        return State(positions, near, far, survey, survey.closest, time, draws=draws)

    def advance(
        self, state: State, interval: float, report: Callable[[float], None] | None = None
    ) -> State:
        """The state `interval` later. `report` is told the time after each step."""
        self._lists.forget()
        while interval > 0:
            due = state.since_survey >= _STEPS_PER_SURVEY * self.rule.patience(state.survey)
            if due or self.rule.outdated(state.survey, state.closest):
                state = state._replace(survey=self._survey(state.positions), since_survey=0)
            longest = min(self.rule.longest(state.survey, state.closest), state.next_step)
            step = interval / max(math.ceil(interval / longest - 1e-9), 1)
            state, kick = self._draw(state, step)
            state, interval = self._cover(state, step, kick), interval - step
            if report:
                report(state.time)
        return state

    def _draw(self, state: State, duration: float) -> tuple[State, ComplexArray]:
        """How far noise moves free particles in `duration`."""
        if not self._temperature:
            return state, _ABSENT
        size = math.sqrt(2 * self._temperature * duration)
        kick = gaussians(self._seed, state.draws, len(state.positions), size)
        return state._replace(draws=state.draws + 1), kick

    def _cover(self, state: State, step: float, kick: ComplexArray, halvings: int = 0) -> State:
        """One step, or two halves if it proves too long.

        The halves share the same kick, by a Brownian bridge: drawing anew would favour mild noise.
        """
        if moved := self._step(state, step, kick):
            if moved.closest < self.collision:
                raise collision(moved.time, moved.positions, self._box, self._core)
            return moved
        if halvings == _MOST_HALVINGS:
            raise collision(state.time, state.positions, self._box, self._core)
        state, detour = self._draw(state, step / 4)
        for half in kick / 2 + detour, kick / 2 - detour:
            state = self._cover(state, step / 2, half, halvings + 1)
        return state

    def _step(self, state: State, step: float, kick: ComplexArray) -> State | None:
        """None if a stage brings a pair closer than this step can resolve, or it errs too much."""
        scheme = self.rule.scheme(state.survey, state.closest, step)
        brief = self.rule.is_brief(state.survey, state.closest)
        start = before = last = state.positions
        near, far = state.near, self._far(start) if self._far else _ABSENT
        for stage in scheme:
            moved = np.empty_like(start)
            arrays = start, last, before, near, state.near, far, state.far, kick, moved
            if _next_stage(
                _weights(stage, step, state.last_step), *(a.view(float) for a in arrays)
            ):
                raise overflow(state.time, start, moved, self._box)
            before, last = last, moved
            if brief and stage is scheme[-1]:
                break
            near = self._near(moved)
            closest = min(self._near.closest, self._lists.cutoff)
            if not self.rule.holds(state.survey, closest, step, scheme):
                return None
        next_step = math.inf
        if self.rule.checks_errors:
            of_far = 1 + step / state.last_step / 2
            error = _error(step, of_far, start, last, state.near, near, far, state.far)
            if (next_step := self.rule.after(step, error)) < step / 2:
                return None
        return State(
            last, near, far, state.survey, closest, state.time + step, step, next_step,
            state.since_survey + 1, state.draws,
        )  # fmt: skip


def _weights(stage: Stage, step: float, last_step: float) -> FloatArray:
    """In the order of `_next_stage`. The kick acts as a force that is steady over the step."""
    steady = stage.force + stage.first
    ahead = stage.force * stage.time * step / last_step  # extrapolates the far field
    of_forces = stage.force, stage.first, steady + ahead, -ahead
    return np.array([stage.last, stage.before, *(step * weight for weight in of_forces), steady])


@parallel_kernel
def _next_stage(
    weights: FloatArray,
    start: FloatArray,
    last: FloatArray,
    before: FloatArray,
    force: FloatArray,
    first: FloatArray,
    far: FloatArray,
    old_far: FloatArray,
    kick: FloatArray,
    moved: FloatArray,
) -> int:
    """Fill `moved` by the recurrence of `schemes.py`, and count what is not finite.

    The arrays (2N,) hold x and y in turn, so that the loop runs in SIMD registers.
    """
    of_last, of_before, of_force, of_first, of_far, of_old_far, of_kick = weights
    has_far, has_kick, overflows = len(far) > 0, len(kick) > 0, 0
    for i in prange(len(start)):
        shift = of_last * (last[i] - start[i]) + of_before * (before[i] - start[i])
        shift += of_force * force[i] + of_first * first[i]
        if has_far:
            shift += of_far * far[i] + of_old_far * old_far[i]
        if has_kick:
            shift += of_kick * kick[i]
        moved[i] = start[i] + shift
        overflows += not abs(shift) < _ENDLESS
    return overflows


@parallel_kernel
def _error(
    step: float,
    of_far: float,
    start: ComplexArray,
    end: ComplexArray,
    first: ComplexArray,
    last: ComplexArray,
    far: ComplexArray,
    old_far: ComplexArray,
) -> float:
    """The furthest that a particle ends from where the trapezoidal rule would have put it."""
    worst = 0.0
    for i in prange(len(start)):
        mean = (first[i] + last[i]) * 0.5
        if len(far):
            mean += of_far * far[i] + (1 - of_far) * old_far[i]
        miss = end[i] - start[i] - step * mean
        worst = max(worst, miss.real**2 + miss.imag**2)
    return math.sqrt(worst)
