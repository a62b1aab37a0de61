"""Brownian motion, dR_i = (u(R_i) + μ_i F_i) dt + √(2 μ_i kT) dW_i, from one frame to the next.

The force F is a sum of terms, μ is each particle's mobility, and u is the flow of the medium. A
frame is covered in steps, and a step in the stages of a scheme. The flow and the *fast* terms are
computed at every stage. The *slow* ones are computed when a step begins, and a line through their
last two values carries them on. Noise is one *kick* a step, which acts as a steady force:

    time    last step begins        step begins     stage 1     stage 2 = the step's end
    fast                            known           computed    computed, for the next step
    slow    known                   computed        ...... extrapolated ......
    kick                            drawn           ...... steady ............
"""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.gauges import collision_of, gauged
from nrcrystal.dynamics.limits import LONGEST_SIDE
from nrcrystal.dynamics.loads.servo import Held, Servo
from nrcrystal.dynamics.stepping.breakdown import Breakdown, collision, dispersal, overflow
from nrcrystal.dynamics.stepping.jumps import JumpWatch
from nrcrystal.dynamics.stepping.noise import gaussians
from nrcrystal.dynamics.stepping.schemes import amplification
from nrcrystal.dynamics.stepping.stages import (
    Places,
    Pushes,
    add_flow,
    next_stage,
    step_error,
    weights_of,
)
from nrcrystal.dynamics.stepping.step import Stepping, StepRule
from nrcrystal.dynamics.stepping.stiffness import Gauged
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.interaction import Interaction

_STEPS_PER_SURVEY = 24  # at which surveys take about 3 % of the time
_MOST_HALVINGS = 40
_AT_REST = Flow()
_ABSENT: ComplexArray = np.zeros(0, complex)  # for slow terms or noise that a run does not have


class Instant(NamedTuple):
    """All that the rest of a run depends on, so that it can be resumed bit for bit."""

    positions: ComplexArray  # unwrapped
    fast: ComplexArray  # the velocities there, from the flow and the fast terms
    slow: ComplexArray  # those from the slow terms, at the start of the last step
    survey: Survey
    closest: float  # the least distance between two particles
    strain: Strain
    flow: Flow
    held: Held
    time: float = 0.0
    last_step: float = math.inf
    next_step: float = math.inf  # the longest that the error of the last one allows
    since_survey: int = 0  # steps
    draws: int = 0  # of noise so far: the generator's counter


class Integrator:
    """Moves particles with a `mobility` (N,) under a list of `terms`.

    The force between `pairs` is among those terms. Here it tells how the step must shrink as two
    particles close in, and when they have collided. The medium has this `flow`, unless a `servo`
    sets its rate of shear.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        mobility: FloatArray,
        pairs: Interaction,
        stepping: Stepping,
        flow: Flow = _AT_REST,
        servo: Servo | None = None,
    ) -> None:
        self._terms, self._pairs, self._stepping = terms, pairs, stepping
        self._flow, self.servo = flow, servo
        self.kicked: ComplexArray | None = None  # if it is set, the noise is added up in it
        self._fast = [term for term in terms if not term.slow]
        self._slow = [term for term in terms if term.slow]
        # Once for x and once for y, since real products are quicker than complex ones.
        self._mobility = None if (mobility == 1).all() else np.repeat(mobility, 2)
        self._root_of_mobility = np.sqrt(np.repeat(mobility, 2))
        self._quickest = float(mobility.max())
        warmest = stepping._replace(temperature=self._quickest * stepping.temperature)
        forces = [Gauged(self._quickest * force, gauge) for force, gauge in gauged(pairs)]
        self.rule = StepRule(forces, pairs.cell.spacing(len(mobility)), warmest)
        self._jumps = JumpWatch(pairs, self.rule.jumps, warmest.temperature)
        self.collision = collision_of(pairs, stepping.temperature)

    def begin(
        self,
        positions: ComplexArray,
        time: float = 0.0,
        draws: int = 0,
        strain: Strain | None = None,
    ) -> Instant:
        """The instant of particles that have not moved under these forces yet."""
        positions, strain = np.array(positions, complex), strain or Strain.none(self._pairs.cell)
        self._forget()
        slow = np.zeros_like(positions) if self._slow else _ABSENT
        now = Instant(positions, _ABSENT, slow, Survey(), 0, strain, self._flow, Held(), time)
        now = self._surveyed(now)
        fast = self._fast_velocities(positions, time, self._cell(strain), now.flow)
        return now._replace(fast=fast, closest=now.survey.closest, draws=draws)

    def advance(
        self, now: Instant, interval: float, report: Callable[[float], None] | None = None
    ) -> Instant:
        """The instant `interval` later. `report` is told the time after each step."""
        self._forget()
        while interval > 0:
            due = now.since_survey >= _STEPS_PER_SURVEY * self.rule.patience(now.survey)
            if due or self.rule.outdated(now.survey, now.closest):
                before = now.survey
                now = self._surveyed(now)
                self._warn_of_new_jump(before, now.survey)
            longest = min(self.rule.longest(now.survey, now.closest), now.next_step)
            step = interval / max(math.ceil(interval / longest - 1e-9), 1)
            now, kick = self._draw(self._steered(now, step), step)
            if self.kicked is not None and len(kick):
                self.kicked += kick
            now, interval = self._cover(now, step, kick), interval - step
            if report:
                report(now.time)
        if not all(self._pairs.cell.periodic) or now.flow.stretch_rate:
            self._check_size(now)
        return now

    def _cell(self, strain: Strain) -> Cell:
        return strain.of(self._pairs.cell)

    def _forget(self) -> None:
        for term in self._terms:
            term.forget()
        if self.servo:
            self.servo.virial.forget()

    def _surveyed(self, now: Instant) -> Instant:
        cell, held = self._cell(now.strain), now.held
        surveys = [term.survey(now.positions, now.time, cell) for term in self._terms]
        survey = Survey.of_all(surveys, self._quickest)
        of_flow = self._flow.steps
        if self.servo:
            of_flow += self.servo.needs(survey)
            held = held._replace(modulus=self.servo.modulus(now.positions, cell, survey))
        survey = survey._replace(drive=survey.drive + of_flow, jump=now.survey.jump)
        if any(self.rule.jumps):
            survey = self._with_jumps(survey, now.positions, cell)
        return now._replace(survey=survey, held=held, since_survey=0)

    def _with_jumps(self, survey: Survey, positions: ComplexArray, cell: Cell) -> Survey:
        """Add any jump of the force that pairs may reach before the next survey."""
        ours = self.rule.accurate(survey, survey.closest)
        step = max(ours, self.rule.longest(survey, survey.closest))
        rate = self._jumps.rate(positions, cell, survey.jump, step, _STEPS_PER_SURVEY)
        return survey._replace(jump=rate)

    def _warn_of_new_jump(self, before: Survey, after: Survey) -> None:
        """One that pairs are near from the start is among the `doubts` of the rule instead."""
        if after.jump > before.jump:
            known = self.rule.doubts(after._replace(jump=before.jump))
            for doubt in self.rule.doubts(after):
                if doubt not in known:
                    warnings.warn(doubt, stacklevel=2)

    def _steered(self, now: Instant, step: float) -> Instant:
        """With the rate of shear that the servo chooses for this step."""
        if not self.servo:
            return now
        stress = self.servo.virial.shear(now.positions, self._cell(now.strain))
        before = now.flow.shear_rate
        held, rate = self.servo.steer(now.held, before, stress, now.survey, now.time, step)
        add_flow(fast := now.fast.copy(), now.positions, complex(rate - before))
        return now._replace(fast=fast, flow=now.flow._replace(shear_rate=rate), held=held)

    def _check_size(self, now: Instant) -> None:
        cell = self._pairs.cell
        width = 0.0 if cell.periodic[0] else float(np.ptp(now.positions.real))
        height = now.strain.height if cell.periodic[1] else float(np.ptp(now.positions.imag))
        if max(width, height) > LONGEST_SIDE:
            raise dispersal(now.time, max(width, height))

    def _velocities(
        self, terms: list[Term], positions: ComplexArray, time: float, cell: Cell
    ) -> ComplexArray:
        forces = functools.reduce(np.add, [term(positions, time, cell) for term in terms])
        if self._mobility is None:
            return forces
        return np.asarray(self._mobility * forces.view(float)).view(complex)

    def _fast_velocities(
        self, positions: ComplexArray, time: float, cell: Cell, flow: Flow
    ) -> ComplexArray:
        velocities = self._velocities(self._fast, positions, time, cell)
        if any(flow):
            add_flow(velocities, positions, complex(*flow))
        return velocities

    def _collision(self, now: Instant) -> Breakdown:
        cell, blamed = self._cell(now.strain), min(self._fast, key=lambda term: term.closest)
        if cause := blamed.crash(now.positions, cell):
            return Breakdown("collided", now.time, cause)
        return collision(now.time, now.positions, self._pairs.within(cell))

    def _draw(self, now: Instant, duration: float) -> tuple[Instant, ComplexArray]:
        """How far noise moves free particles in `duration`."""
        if not self._stepping.temperature:
            return now, _ABSENT
        size = math.sqrt(2 * self._stepping.temperature * duration)
        kick = gaussians(self._stepping.seed, now.draws, len(now.positions), size)
        if self._mobility is not None:
            kick = (kick.view(float) * self._root_of_mobility).view(complex)
        return now._replace(draws=now.draws + 1), kick

    def _cover(self, now: Instant, step: float, kick: ComplexArray, halvings: int = 0) -> Instant:
        """One step, or two halves if it proves too long.

        The halves share the same kick, by a Brownian bridge: drawing anew would favour mild noise.
        """
        if moved := self._step(now, step, kick):
            if moved.closest < self.collision:
                raise self._collision(moved)
            return moved
        if halvings == _MOST_HALVINGS:
            raise self._collision(now)
        now, detour = self._draw(now, step / 4)
        for half in kick / 2 + detour, kick / 2 - detour:
            now = self._cover(now, step / 2, half, halvings + 1)
        return now

    def _step(self, now: Instant, step: float, kick: ComplexArray) -> Instant | None:
        """None if a stage brings a pair closer than this step can resolve, or it errs too much."""
        scheme = self.rule.scheme(now.survey, now.closest, step)
        brief = self.rule.is_brief(now.survey, now.closest)
        start = before = last = now.positions
        fast, slow = now.fast, _ABSENT
        if self._slow:
            slow = self._velocities(self._slow, start, now.time, self._cell(now.strain))
        for index, stage in enumerate(scheme, 1):
            moved, pushes = np.empty_like(start), Pushes(fast, now.fast, slow, now.slow, kick)
            weights = weights_of(stage, step, now.last_step)
            if next_stage(weights, Places(start, before, last), pushes, moved.view(float)):
                raise overflow(now.time, start, moved, self._pairs.cell)
            before, last, is_end = last, moved, index == len(scheme)
            if is_end and (stretch := now.flow.stretch_rate * step):
                # The cell is stretched exactly, so the particles must be, or its seam would open.
                missed = math.exp(stretch) - complex(amplification(scheme, np.array(stretch))).real
                add_flow(moved, start, 1j * missed)
            if brief and is_end:
                break
            elapsed = step * (1 if is_end else scheme[index].time)
            cell = self._cell(now.strain.after(now.flow, elapsed))
            fast = self._fast_velocities(moved, now.time + elapsed, cell, now.flow)
            closest = min([term.closest for term in self._fast])
            if not self.rule.holds(now.survey, closest, step, scheme):
                return None
        next_step = math.inf
        if self.rule.checks_errors:
            pushes = Pushes(fast, now.fast, slow, now.slow, kick)
            error = step_error(step, now.last_step, Places(start, before, last), pushes)
            if (next_step := self.rule.after(step, error)) < step / 2:
                return None
        strain, since_survey = now.strain.after(now.flow, step), now.since_survey + 1
        return Instant(
            last, fast, slow, now.survey, closest, strain, now.flow, now.held,
            now.time + step, step, next_step, since_survey, now.draws,
        )  # fmt: skip
