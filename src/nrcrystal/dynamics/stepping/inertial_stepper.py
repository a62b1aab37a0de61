"""The stepper with a mass: its first velocities, and the length of its steps.

A step must be short against four times: the period of the stiffest bonds, the time in which the
fastest particle crosses the length on which the force changes, the time in which friction stops a
particle, and the time in which a flow or a field changes.

Energy is conserved only while the step stays the same. So the step is chosen with some room to
spare, and is kept until it is too long. If it is far too short, it grows no faster than friction
takes energy out. With no bath it never grows.
"""

import functools
import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.gauges import collision_of
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.dynamics.stepping.equation import Equation, Inertia
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.heating import HeatWatch
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.jumps import JumpWatch
from nrcrystal.dynamics.stepping.noise import gaussians
from nrcrystal.dynamics.stepping.step import InertialStepRule, Stepping
from nrcrystal.dynamics.stepping.stepper import Stepper
from nrcrystal.dynamics.stepping.stiffness import bond_energy, thermal_rate, well_depth
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.dynamics.stepping.workspace import Workspace
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

# Each is a step times a rate, at the standard accuracy.
_OF_TYPICAL = 0.25  # leaves the kinetic temperature of a cold crystal 0.5 % short
_OF_STIFFEST = 0.5
_OF_CROSSING = 0.25
_OF_RELAXATION = 0.25  # leaves the rate at which friction stops a particle within 0.5 %

_ROOM = 1.25  # a new step is shorter than it must be by this factor,
_NEEDLESS = 3.0  # and is kept until it is shorter by this one
_RUN_UP = 0.1  # spacings, over which a force is taken to speed a particle up before the next survey
_FASTEST_TO_WARMTH = 5  # the greatest kinetic energy among some hundred particles, over kT


class InertialStepper(Stepper):
    """Moves particles with a `mass` (N,). One with a `mobility` of zero is pinned."""

    def __init__(
        self,
        terms: list[Term],
        mass: FloatArray,
        mobility: FloatArray,
        friction: float,
        pairs: Interaction,
        stepping: Stepping,
    ) -> None:
        self._pairs = pairs
        self._stepping = stepping
        self._has_bath = friction > 0
        self._mass = mass
        self._free = mobility > 0
        self._drag = friction * self._free / np.where(self._free, mobility, 1)
        self._inverse_mass = self._free / mass
        self._lightest = float(mass.min())
        self._relaxation = float((self._drag / mass).max())
        self._has_field = any(term.is_field for term in terms)
        # A common motion brings no pair nearer, unless something stays behind.
        self._may_drift = bool(self._free.all()) and not (pairs.cell.walls or self._has_field)
        self._forces = tuple(pairs.by_pair)
        self._heat = HeatWatch(terms, pairs, mass, self._free, stepping.temperature)
        spacing = pairs.cell.spacing(len(mass))
        # Pairs that attract will speed up as they meet, so the step allows for that from the start.
        falls = [min(well_depth(force), bond_energy(force, 1.0)) for force in self._forces]
        of_bath = _FASTEST_TO_WARMTH * stepping.temperature * self._has_bath
        self._least_speed = math.sqrt(2 * max(of_bath, *falls) / self._lightest)
        self.rule = InertialStepRule(
            pairs, spacing, stepping, self._lightest, self._relaxation, self._has_bath
        )
        self._jumps = JumpWatch(pairs, self.rule.jumps, 0.0)

    def keeps_apart(self, term: Term) -> bool:
        return term.is_field

    def equation(self, fast: Routines, slow: Routines) -> Equation:
        inertia = Inertia(
            inverse_mass=self._inverse_mass,
            relaxation=self._drag / self._mass,
            pinned=np.flatnonzero(~self._free),
            has_images_above=bool(self._pairs.cell.periodic[1]),
        )
        return Equation(
            fast=fast,
            slow=slow,
            mobility=np.zeros(0),
            kick_factors=np.sqrt(self._drag),
            temperature=float(self._stepping.temperature * self._has_bath),
            seed=int(self._stepping.seed),
            limits=self.rule.limits,
            collision=float(collision_of(self._pairs, self._stepping.temperature)),
            inertia=inertia,
        )

    def started(self, first: Instant) -> Instant:
        """Particles that have no velocities get the flow's, plus a Maxwellian at kT."""
        of_medium = first.flow.at(first.positions)
        velocities = first.particles.velocities
        draws = first.draws
        if velocities is None:
            velocities = of_medium
            if self._stepping.temperature:
                random = gaussians(int(self._stepping.seed), int(draws), len(of_medium), 1.0)
                velocities = of_medium + random * np.sqrt(self._stepping.temperature / self._mass)
                draws += 1
        velocities = np.where(self._free, velocities, of_medium)
        first = first._replace(
            particles=first.particles.replace(velocities=velocities), draws=draws
        )
        self._heat.begin(first)
        return first

    def completed(self, survey: Survey, work: Workspace, cell: Cell) -> Survey:
        fastest = self._greatest_speed(work)
        self._heat.check(fastest, work, cell)
        steps = work.survey.steps
        survey = self._with_jumps(
            survey._replace(steps=self._needed(survey, fastest)), work.places, cell
        )
        needed = self._needed(survey, fastest)
        if needed > steps:
            steps = _ROOM * needed
        elif steps > _NEEDLESS * needed:
            elapsed = work.now["since_survey"].item() / steps
            steps = max(_ROOM * needed, steps * math.exp(-self._relaxation * elapsed))
        return survey._replace(steps=steps)

    def shorten(self, step: float, work: Workspace) -> None:
        if not self._stepping.time_step:
            work.now["survey"]["steps"] = max(work.survey.steps, 1 / step)

    def doubts(self, last: Instant) -> list[str]:
        return self._heat.doubts(last)

    def explained(self, breakdown: Breakdown, work: Workspace) -> Breakdown:
        return self._heat.explained(breakdown, work)

    def _greatest_speed(self, work: Workspace) -> float:
        """Return how fast a particle may move past its neighbours, until the next survey."""
        velocities = work.peculiar_velocities
        accelerations = work.forces * self._inverse_mass
        if self._may_drift:
            velocities = velocities - velocities.mean()
            accelerations = accelerations - accelerations.mean()
        gained = math.sqrt(2 * _RUN_UP * _greatest_size(accelerations))
        return max(_greatest_size(velocities), gained, self._least_speed)

    def _needed(self, survey: Survey, fastest: float) -> float:
        """Return the least number of steps in a unit of time."""
        # A field is known only where the particles are, so they must enter it a little at a time.
        inverse_length = max(self._inverse_length(fastest), 1.0 * self._has_field)
        rates = [
            math.sqrt((survey.typical + survey.far) / self._lightest) / _OF_TYPICAL,
            math.sqrt(survey.stiffest / self._lightest) / _OF_STIFFEST,
            fastest * inverse_length / _OF_CROSSING,
            self._relaxation / _OF_RELAXATION,
            survey.pace,
            self._of_jump(survey, fastest),
        ]
        return max(rates) / self.rule.limits.share

    def _of_jump(self, survey: Survey, fastest: float) -> float:
        """Return the steps that a jump of the force needs. A sample hotter than kT needs fewer."""
        if not survey.jump:
            return 0.0
        bath = self._stepping.temperature
        return survey.jump * math.sqrt(bath / max(self._warmth(fastest), bath))

    def _warmth(self, fastest: float) -> float:
        """Return the temperature at which the fastest particle would have this speed."""
        return self._lightest * fastest**2 / 2 / _FASTEST_TO_WARMTH

    def _inverse_length(self, fastest: float) -> float:
        """Return the force's gradient over the force, as deep as pairs of this speed come."""
        warmth = self._warmth(fastest)
        if not 0 < warmth < math.inf:
            return 0.0
        return _inverse_length(self._forces, round(math.log2(warmth)))


def _greatest_size(vectors: np.ndarray) -> float:
    return math.sqrt(float((vectors.real**2 + vectors.imag**2).max()))


@functools.lru_cache(maxsize=256)
def _inverse_length(forces: tuple[Force, ...], doublings: int) -> float:
    """The temperature is 2 to the power of `doublings`, so that few values are ever asked for."""
    temperature = 2.0**doublings
    return math.sqrt(max(thermal_rate(force, temperature) for force in forces) / temperature)
