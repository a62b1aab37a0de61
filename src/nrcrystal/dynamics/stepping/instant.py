"""The state of a run between two steps."""

import math
from typing import NamedTuple

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.loads.servo import Held
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.particles import Particles


class Instant(NamedTuple):
    """All that the rest of a run depends on, so that it can be resumed bit for bit."""

    particles: Particles  # with unwrapped positions, and velocities if they have a mass
    fast: ComplexArray  # the velocities from the flow and the fast terms; with a mass, the forces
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

    @property
    def positions(self) -> ComplexArray:
        return self.particles.positions
