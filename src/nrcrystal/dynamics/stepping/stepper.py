"""A *stepper* is one way to advance the particles: overdamped, or with a mass.

Its arithmetic is compiled, in `overdamped.py` or `inertial.py`. The classes here are what Python
adds: they set up the equation, and they turn the terms' surveys into the one that sets the step.
"""

from abc import ABC, abstractmethod

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.gauges import collision_of, gauged
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.dynamics.stepping.equation import Equation, Inertia
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.jumps import JumpWatch
from nrcrystal.dynamics.stepping.step import Stepping, StepRule
from nrcrystal.dynamics.stepping.step_length import STEPS_PER_SURVEY
from nrcrystal.dynamics.stepping.stiffness import Gauged
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.dynamics.stepping.workspace import Workspace
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction


class Stepper(ABC):
    """What the `Integrator` asks of either way to take steps."""

    rule: StepRule
    surveyed_mobility = 1.0  # the terms' rates are multiplied by it
    _jumps: JumpWatch

    @abstractmethod
    def keeps_apart(self, term: Term) -> bool:
        """Tell whether a term goes among the `slow` ones of the equation."""

    @abstractmethod
    def equation(self, fast: Routines, slow: Routines) -> Equation:
        """Return the equation of motion with these terms."""

    @abstractmethod
    def completed(self, survey: Survey, work: Workspace, cell: Cell) -> Survey:
        """Return the survey of the terms, with all else that limits the next steps.

        It raises a `Breakdown` if it sees that the run cannot go on.
        """

    def started(self, first: Instant) -> Instant:
        """Return the first instant of a run, with every array that this stepper advances."""
        return first

    def shorten(self, step: float, work: Workspace) -> None:  # noqa: B027
        """Learn that a step has failed, and is now tried with this length."""

    def doubts(self, last: Instant) -> list[str]:
        """Return what the user should know about a run that has come to this instant."""
        return []

    def explained(self, breakdown: Breakdown, work: Workspace) -> Breakdown:
        """Return the breakdown, or its deeper cause."""
        return breakdown

    def _with_jumps(self, survey: Survey, positions: ComplexArray, cell: Cell) -> Survey:
        """Add any jump of the force that pairs may reach before the next survey."""
        if not any(self.rule.jumps):
            return survey
        ours = self.rule.accurate(survey, survey.closest)
        step = max(ours, self.rule.longest(survey, survey.closest))
        rate = self._jumps.rate(positions, cell, survey.jump, step, STEPS_PER_SURVEY)
        return survey._replace(jump=rate)


class OverdampedStepper(Stepper):
    """Moves particles with this `mobility` (N,) and no mass."""

    def __init__(self, mobility: FloatArray, pairs: Interaction, stepping: Stepping) -> None:
        self._mobility = mobility
        self._stepping = stepping
        self._collision = collision_of(pairs, stepping.temperature)
        quickest = self.surveyed_mobility = float(mobility.max())
        warmest = stepping._replace(temperature=quickest * stepping.temperature)
        forces = [Gauged(quickest * force, gauge) for force, gauge in gauged(pairs)]
        self.rule = StepRule(forces, pairs.cell.spacing(len(mobility)), warmest)
        self._jumps = JumpWatch(pairs, self.rule.jumps, warmest.temperature)

    def keeps_apart(self, term: Term) -> bool:
        return term.slow

    def equation(self, fast: Routines, slow: Routines) -> Equation:
        unequal = np.zeros(0) if (self._mobility == 1).all() else np.array(self._mobility, float)
        return Equation(
            fast=fast,
            slow=slow,
            mobility=unequal,
            kick_factors=np.sqrt(unequal),
            temperature=float(self._stepping.temperature),
            seed=int(self._stepping.seed),
            limits=self.rule.limits,
            collision=float(self._collision),
            inertia=Inertia.none(),
        )

    def completed(self, survey: Survey, work: Workspace, cell: Cell) -> Survey:
        return self._with_jumps(survey, work.places, cell)
