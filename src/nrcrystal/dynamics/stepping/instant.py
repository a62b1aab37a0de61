"""The state of a run between two steps."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.loads.servo import Held
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.model.flow import Flow, Strain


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

    def typed(self) -> "Instant":
        """Return it with just the types that the loop is compiled for, such as 0.0 and not 0."""
        return Instant(
            positions=np.require(self.positions, complex, ["C", "W"]),
            fast=self.fast,
            slow=self.slow,
            survey=Survey(*map(float, self.survey)),
            closest=float(self.closest),
            strain=Strain(*map(float, self.strain)),
            flow=Flow(*map(float, self.flow)),
            held=Held(*map(float, self.held)),
            time=float(self.time),
            last_step=float(self.last_step),
            next_step=float(self.next_step),
            since_survey=int(self.since_survey),
            draws=int(self.draws),
        )
