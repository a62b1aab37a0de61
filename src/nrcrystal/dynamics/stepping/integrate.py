"""The motion of the particles, from one frame to the next.

A frame is covered in steps. The compiled loop of `loop.py` takes them, many in one call, and
a `Stepper` has the arithmetic of each. This file does what happens now and then in between:

- a *survey* measures how stiff the forces are, which sets the length of the next steps;
- a step that has proved too long is taken again, in two halves;
- a servo, if there is one, chooses the rate of shear before each step;
- the caller is told the time, and so can show progress or stop the run.
"""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.limits import LONGEST_SIDE
from nrcrystal.dynamics.loads.servo import Held, Servo
from nrcrystal.dynamics.stepping.breakdown import Breakdown, collision, dispersal, overflow
from nrcrystal.dynamics.stepping.equation import Verdict
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.inertial_stepper import InertialStepper
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.loop import Loop
from nrcrystal.dynamics.stepping.python_terms import NoAnswer, PythonTerm
from nrcrystal.dynamics.stepping.step import Stepping
from nrcrystal.dynamics.stepping.stepper import OverdampedStepper, Stepper
from nrcrystal.dynamics.stepping.terms import Routine, Survey, Term
from nrcrystal.dynamics.stepping.workspace import Workspace
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.particles import Particles

_MOST_HALVINGS = 40
_AT_REST = Flow()
_ABSENT: ComplexArray = np.zeros(0, complex)


class Integrator:
    """Moves particles with a `mobility` (N,) under a list of `terms`.

    The force between `pairs` is among those terms. Here it tells how the step must shrink as two
    particles close in, and when they have collided. The medium has this `flow`, unless a `servo`
    sets its rate of shear. Particles with a `mass` feel a `friction` over their mobility.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        mobility: FloatArray,
        pairs: Interaction,
        stepping: Stepping,
        flow: Flow = _AT_REST,
        servo: Servo | None = None,
        mass: FloatArray | float = 0.0,
        friction: float = 1.0,
    ) -> None:
        self.servo = servo
        self.kicked: ComplexArray | None = None  # if it is set, the noise is added up in it
        self._terms = terms
        self._pairs = pairs
        self._flow = flow
        self._count = len(mobility)
        has_mass = bool(np.any(mass))
        self._stepper: Stepper
        if has_mass:
            masses = np.ones(self._count) * mass
            self._stepper = InertialStepper(
                list(terms), masses, mobility, friction, pairs, stepping
            )
        else:
            self._stepper = OverdampedStepper(mobility, pairs, stepping)
        self.rule = self._stepper.rule

        slow = [term for term in terms if self._stepper.keeps_apart(term)]
        self._fast = [term for term in terms if term not in slow]
        self._python_terms: list[PythonTerm] = []
        self._fast_routines = [self._routine(term) for term in self._fast]
        self._slow_routines = [self._routine(term) for term in slow]
        self._equation = self._stepper.equation(
            fast=Routines.of(self._fast_routines, self._count),
            slow=Routines.of(self._slow_routines, self._count),
        )
        self.collision = self._equation.collision
        noisy = self._equation.temperature > 0
        self._work = Workspace.of(self._count, has_mass, has_slow=bool(slow), noisy=noisy)
        self._loop = Loop(self._equation, self._work)

    def begin(
        self,
        particles: Particles | ComplexArray,
        time: float = 0.0,
        draws: int = 0,
        strain: Strain | None = None,
    ) -> Instant:
        """Return the instant of particles that have not moved under these forces yet."""
        at_rest = np.zeros(self._count, complex)
        first = Instant(
            particles=Particles.of(particles),
            fast=at_rest,
            slow=at_rest if self._slow_routines else _ABSENT,
            survey=Survey(),
            closest=0.0,
            strain=strain or Strain.none(self._pairs.cell),
            flow=self._flow,
            held=Held(),
            time=time,
            draws=draws,
        )
        self._stand_at(self._stepper.started(first))
        with self._failures_of_terms():
            self._loop.fill_first()
        closest = float(self._equation.fast.closest.min())
        if closest < self.collision:  # the forces may not be finite, and the caller will refuse
            self._work.fast[:] = 0
        survey = self._survey()
        return self._instant()._replace(closest=survey.closest)

    def advance(
        self, now: Instant, interval: float, report: Callable[[float], None] | None = None
    ) -> Instant:
        """Return the instant `interval` later. `report` is told the time many times a second."""
        self._stand_at(now)
        self._work.now["left"] = interval
        with self._failures_of_terms():
            while self._work.left > 0:
                self._take_some_steps()
                if report:
                    report(self._work.time)
        now = self._instant()
        if not all(self._pairs.cell.periodic) or now.flow.stretch_rate:
            self._check_size(now)
        return now

    def doubts(self, first: Instant, last: Instant) -> list[str]:
        """Return what the user should know about the run between these two."""
        of_servo = self.servo.doubts(first.held, last.held) if self.servo else []
        return of_servo + self._stepper.doubts(last)

    def _stand_at(self, now: Instant) -> None:
        """Go on from this instant, and from nothing else: terms forget their earlier calls."""
        self._work.load(now)
        self._held = now.held
        self._particles = now.particles
        for term in self._terms:
            term.forget()
        if self.servo:
            self.servo.virial.forget()

    def _instant(self) -> Instant:
        return self._work.instant(self._particles, self._held)

    def _take_some_steps(self) -> None:
        if self._loop.survey_is_due():
            before = self._work.survey
            self._warn_of_new_jump(before, self._survey())
        if self.servo:
            self._steer(self.servo)
        kicked = _ABSENT if self.kicked is None else self.kicked
        verdict = self._loop.take_steps(kicked, just_one=self.servo is not None)
        if verdict != Verdict.TAKEN:
            self._recover(verdict, self._work.step, halvings=0)

    def _recover(self, verdict: Verdict, step: float, halvings: int) -> None:
        """Take a step that has failed in two halves, or raise if the run has broken down.

        The halves share one kick, by a Brownian bridge: drawing anew would favour mild noise.
        """
        work = self._work
        if verdict == Verdict.NOT_FINITE:
            raise overflow(work.time, work.places, work.lost_places, self._pairs.cell)
        if verdict == Verdict.COLLIDED or halvings == _MOST_HALVINGS:
            raise self._stepper.explained(self._collision(self._instant()), work)
        self._stepper.shorten(step / 2, work)
        kick = work.kick.copy()
        self._loop.draw_kick(step / 4)
        detour = work.kick.copy()
        for half in kick / 2 + detour, kick / 2 - detour:
            work.kick[:] = half
            verdict = self._loop.try_step(step / 2)
            if verdict != Verdict.TAKEN:
                self._recover(verdict, step / 2, halvings + 1)

    def _routine(self, term: Term) -> Routine:
        compiled = term.routine()
        if compiled:
            return compiled
        self._python_terms.append(PythonTerm(term, self._pairs.cell, self._count))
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

    def _survey(self) -> Survey:
        """Measure how stiff the forces are where the particles stand, and tell the loop."""
        work = self._work
        positions = work.places
        cell = self._cell(work.strain)
        surveys = [term.survey(positions, work.time, cell) for term in self._terms]
        survey = Survey.of_all(surveys, self._stepper.surveyed_mobility)
        of_flow = self._flow.steps
        if self.servo:
            of_flow += self.servo.needs(survey)
            self._held = self._held._replace(modulus=self.servo.modulus(positions, cell, survey))
        survey = survey._replace(
            drive=survey.drive + of_flow, pace=survey.pace + of_flow, jump=work.survey.jump
        )
        survey = self._stepper.completed(survey, work, cell)
        work.now["survey"] = survey
        work.now["since_survey"] = 0
        return survey

    def _warn_of_new_jump(self, before: Survey, after: Survey) -> None:
        """One that pairs are near from the start is among the `doubts` of the rule instead."""
        if after.jump > before.jump:
            known = self.rule.doubts(after._replace(jump=before.jump))
            for doubt in self.rule.doubts(after):
                if doubt not in known:
                    warnings.warn(doubt, stacklevel=2)

    def _steer(self, servo: Servo) -> None:
        """Set the rate of shear that the servo chooses for the next step."""
        work = self._work
        step = self._loop.next_step()
        stress = servo.virial.shear(work.places, self._cell(work.strain))
        before = work.flow.shear_rate
        self._held, rate = servo.steer(self._held, before, stress, work.survey, work.time, step)
        work.change_shear_rate(rate)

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
