"""The motion of the particles, from one frame to the next.

A frame is covered in steps. The compiled loop of `loop.py` takes them, many in one call, and
`overdamped.py` has the arithmetic of each. This file does what happens now and then in between:

- a *survey* measures how stiff the forces are, which sets the length of the next steps;
- a step that has proved too long is taken again, in two halves;
- a servo, if there is one, chooses the rate of shear before each step;
- the caller is told the time, and so can show progress or stop the run.
"""

import contextlib
import time as clock
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.gauges import collision_of, gauged
from nrcrystal.dynamics.limits import LONGEST_SIDE
from nrcrystal.dynamics.loads.servo import Held, Servo
from nrcrystal.dynamics.stepping.breakdown import Breakdown, collision, dispersal, overflow
from nrcrystal.dynamics.stepping.equation import Equation, Verdict
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.jumps import JumpWatch
from nrcrystal.dynamics.stepping.loop import (
    handle_of,
    kick_of,
    look_ahead,
    one_step,
    take_steps,
    velocities_at,
)
from nrcrystal.dynamics.stepping.python_terms import NoAnswer, PythonTerm
from nrcrystal.dynamics.stepping.step import Stepping, StepRule
from nrcrystal.dynamics.stepping.step_length import STEPS_PER_SURVEY
from nrcrystal.dynamics.stepping.stiffness import Gauged
from nrcrystal.dynamics.stepping.terms import Routine, Survey, Term
from nrcrystal.jit import thread_count
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.interaction import Interaction

_MOST_HALVINGS = 40
_SECONDS_A_CALL = 0.05  # that the loop should take at most, so that Ctrl-C answers at once
_MOST_STEPS_A_CALL = 1024
_AT_REST = Flow()
_ABSENT: ComplexArray = np.zeros(0, complex)  # for slow terms or noise that a run does not have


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
        self.servo = servo
        self.kicked: ComplexArray | None = None  # if it is set, the noise is added up in it
        self.collision = collision_of(pairs, stepping.temperature)
        self._terms = terms
        self._pairs = pairs
        self._flow = flow
        self._particles = len(mobility)
        self._steps_a_call = 1

        self._quickest = float(mobility.max())
        warmest = stepping._replace(temperature=self._quickest * stepping.temperature)
        forces = [Gauged(self._quickest * force, gauge) for force, gauge in gauged(pairs)]
        self.rule = StepRule(forces, pairs.cell.spacing(len(mobility)), warmest)
        self._jumps = JumpWatch(pairs, self.rule.jumps, warmest.temperature)

        self._python_terms: list[PythonTerm] = []
        self._fast = [term for term in terms if not term.slow]
        self._fast_routines = [self._routine(term) for term in self._fast]
        self._slow_routines = [self._routine(term) for term in terms if term.slow]
        unequal = np.zeros(0) if (mobility == 1).all() else np.array(mobility, float)
        self._equation = Equation(
            fast=Routines.of(self._fast_routines),
            slow=Routines.of(self._slow_routines),
            mobility=unequal,
            root_of_mobility=np.sqrt(unequal),
            temperature=float(stepping.temperature),
            seed=int(stepping.seed),
            limits=self.rule.limits,
            collision=float(self.collision),
        )
        self._handle = handle_of(self._equation)

    def begin(
        self,
        positions: ComplexArray,
        time: float = 0.0,
        draws: int = 0,
        strain: Strain | None = None,
    ) -> Instant:
        """Return the instant of particles that have not moved under these forces yet."""
        positions = np.array(positions, complex)
        self._forget()
        now = Instant(
            positions=positions,
            fast=_ABSENT,
            slow=np.zeros_like(positions) if self._slow_routines else _ABSENT,
            survey=Survey(),
            closest=0.0,
            strain=strain or Strain.none(self._pairs.cell),
            flow=self._flow,
            held=Held(),
            time=time,
            draws=draws,
        )
        now = self._surveyed(now)
        with self._failures_of_terms():
            fast = velocities_at(self._handle, now, thread_count())
        return now._replace(fast=fast, closest=now.survey.closest)

    def advance(
        self, now: Instant, interval: float, report: Callable[[float], None] | None = None
    ) -> Instant:
        """Return the instant `interval` later. `report` is told the time many times a second."""
        self._forget()
        now = now.typed()
        left = float(interval)
        with self._failures_of_terms():
            while left > 0:
                now, left = self._some_steps(now, left)
                if report:
                    report(now.time)
        if not all(self._pairs.cell.periodic) or now.flow.stretch_rate:
            self._check_size(now)
        return now

    def _some_steps(self, now: Instant, left: float) -> tuple[Instant, float]:
        """Make one call of the loop. Return where it has come to, and the time that is left."""
        survey_is_due, _ = look_ahead(self._handle, now, left)
        if survey_is_due:
            before = now.survey
            now = self._surveyed(now)
            self._warn_of_new_jump(before, now.survey)
        if self.servo:
            now = self._steered(self.servo, now, left)
        most = 1 if self.servo else self._steps_a_call
        kicked = _ABSENT if self.kicked is None else self.kicked
        started = clock.perf_counter()
        halt = take_steps(self._handle, now, left, most, kicked, thread_count())
        self._pace(halt.now.since_survey - now.since_survey, clock.perf_counter() - started)
        if not halt.failed_step:
            return halt.now, halt.left
        return self._cover(halt.now, halt.failed_step, halt.kick, halvings=0), halt.left

    def _pace(self, steps: int, seconds: float) -> None:
        """Choose how many steps the next call may take, after so many have taken so long."""
        fitting = int(_SECONDS_A_CALL * steps / max(seconds, 1e-9))
        self._steps_a_call = max(1, min(fitting, _MOST_STEPS_A_CALL))

    def _cover(self, now: Instant, step: float, kick: ComplexArray, halvings: int) -> Instant:
        """Take one step, or two halves if it proves too long. Raise if the run breaks down."""
        verdict, after = one_step(self._handle, now, step, kick, thread_count())
        if verdict == Verdict.NOT_FINITE:
            raise overflow(now.time, now.positions, after.positions, self._pairs.cell)
        if verdict == Verdict.COLLIDED:
            raise self._collision(after)
        if verdict == Verdict.TOO_LONG:
            return self._in_halves(now, step, kick, halvings)
        return after

    def _in_halves(self, now: Instant, step: float, kick: ComplexArray, halvings: int) -> Instant:
        """The halves share one kick, by a Brownian bridge: drawing anew would favour mild noise."""
        if halvings == _MOST_HALVINGS:
            raise self._collision(now)
        detour = kick_of(self._handle, now, step / 4, thread_count())
        if len(detour):
            now = now._replace(draws=now.draws + 1)
        for half in kick / 2 + detour, kick / 2 - detour:
            now = self._cover(now, step / 2, half, halvings + 1)
        return now

    def _routine(self, term: Term) -> Routine:
        compiled = term.routine()
        if compiled:
            return compiled
        self._python_terms.append(PythonTerm(term, self._pairs.cell, self._particles))
        return self._python_terms[-1].routine()

    @contextlib.contextmanager
    def _failures_of_terms(self) -> Iterator[None]:
        """Raise the exception of a term that has failed within the loop."""
        try:
            yield
        except NoAnswer:
            for term in self._python_terms:
                failure, term.failure = term.failure, None
                if failure:
                    raise failure from failure.__cause__
            raise KeyboardInterrupt from None  # it has come just before the term could note it

    def _cell(self, strain: Strain) -> Cell:
        return strain.of(self._pairs.cell)

    def _forget(self) -> None:
        for term in self._terms:
            term.forget()
        if self.servo:
            self.servo.virial.forget()

    def _surveyed(self, now: Instant) -> Instant:
        cell = self._cell(now.strain)
        held = now.held
        surveys = [term.survey(now.positions, now.time, cell) for term in self._terms]
        survey = Survey.of_all(surveys, self._quickest)
        of_flow = self._flow.steps
        if self.servo:
            of_flow += self.servo.needs(survey)
            held = held._replace(modulus=self.servo.modulus(now.positions, cell, survey))
        survey = survey._replace(drive=survey.drive + of_flow, jump=now.survey.jump)
        if any(self.rule.jumps):
            survey = self._with_jumps(survey, now.positions, cell)
        return now._replace(survey=survey, held=held, since_survey=0).typed()

    def _with_jumps(self, survey: Survey, positions: ComplexArray, cell: Cell) -> Survey:
        """Add any jump of the force that pairs may reach before the next survey."""
        ours = self.rule.accurate(survey, survey.closest)
        step = max(ours, self.rule.longest(survey, survey.closest))
        rate = self._jumps.rate(positions, cell, survey.jump, step, STEPS_PER_SURVEY)
        return survey._replace(jump=rate)

    def _warn_of_new_jump(self, before: Survey, after: Survey) -> None:
        """One that pairs are near from the start is among the `doubts` of the rule instead."""
        if after.jump > before.jump:
            known = self.rule.doubts(after._replace(jump=before.jump))
            for doubt in self.rule.doubts(after):
                if doubt not in known:
                    warnings.warn(doubt, stacklevel=2)

    def _steered(self, servo: Servo, now: Instant, left: float) -> Instant:
        """Return the instant with the rate of shear that the servo chooses for the next step."""
        _, step = look_ahead(self._handle, now, left)
        stress = servo.virial.shear(now.positions, self._cell(now.strain))
        before = now.flow.shear_rate
        held, rate = servo.steer(now.held, before, stress, now.survey, now.time, step)
        fast = now.fast + (rate - before) * now.positions.imag
        return now._replace(fast=fast, flow=now.flow._replace(shear_rate=rate), held=held).typed()

    def _check_size(self, now: Instant) -> None:
        cell = self._pairs.cell
        width = 0.0 if cell.periodic[0] else float(np.ptp(now.positions.real))
        height = now.strain.height if cell.periodic[1] else float(np.ptp(now.positions.imag))
        if max(width, height) > LONGEST_SIDE:
            raise dispersal(now.time, max(width, height))

    def _collision(self, now: Instant) -> Breakdown:
        cell = self._cell(now.strain)
        blamed = self._fast[int(np.argmin(self._equation.fast.closest))]
        cause = blamed.crash(now.positions, cell)
        if cause:
            return Breakdown("collided", now.time, cause)
        return collision(now.time, now.positions, self._pairs.within(cell))
