"""The time step, from the forces, the temperature and how crowded the particles are.

This file sets up the limits of a run, and words its warnings. `step_length.py` applies the limits.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy, Method
from nrcrystal.dynamics.gauges import gauged
from nrcrystal.dynamics.stepping.jump_limits import JumpLimit
from nrcrystal.dynamics.stepping.schemes import as_records, schemes_for, stable_range
from nrcrystal.dynamics.stepping.step_length import (
    StepLimits,
    accurate_step,
    longest_step,
    rates_at,
)
from nrcrystal.dynamics.stepping.stiffness import (
    Gauged,
    PairStiffness,
    force_jumps,
    jumps_of,
    thermal_rate,
)
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.model import Force
from nrcrystal.model.interaction import Interaction

# Each is a step times a rate, at the standard accuracy.
_OF_DRIVE = {"fast": 1.1, "direct": 0.08}  # keeps glide speeds within 0.1 % (fast) and 0.5 %
_OF_THERMAL = 0.05  # leaves the energy of a dilute gas of steep disks within 0.5 %
# In spacings, of one step's error. The paper's runs keep below it after their first steps; a random
# start, which the other limits would follow to 20 %, then comes out within 2 %.
_TOLERANCE = 0.01

_SURELY_BIASED = 1.6  # times our own step with noise, at which the bias reaches 1 %
_INERTIAL_BIAS = 2.0  # the same with a mass, at which it reaches 2 %
_OF_IMPULSE = 0.1  # of a jump of the force in one step, over the thermal momentum
_HEATING_JUMP = 2e-4  # as a share of the force between neighbours


class Stepping(NamedTuple):
    """The arguments of a `Simulation` that the integrator needs."""

    temperature: float = 0.0
    seed: int = 0
    method: Method = "fast"
    accuracy: Accuracy = "standard"
    time_step: float | None = None


class StepRule:
    """Chooses steps between surveys, from the last one and from the distance of the closest pair.

    A `time_step` replaces the limits that are there for accuracy, but not those for stability.
    `spacing` is the mean distance between neighbours.
    """

    def __init__(self, forces: list[Gauged], spacing: float, stepping: Stepping) -> None:
        temperature = stepping.temperature
        self._noisy = temperature > 0
        self._wanted = stepping.time_step
        self.jumps = [JumpLimit.all_of(force, temperature, spacing) for force, _ in forces]
        drives = [Gauged(force.drive, gauge) for force, gauge in forces]
        schemes = schemes_for(stepping.method, self._noisy)
        share = RESOLUTIONS[stepping.accuracy].step_share
        self.limits = StepLimits(
            pair_stiffness=PairStiffness(*forces).table,
            drive_stiffness=PairStiffness(*drives).table,
            schemes=as_records(schemes),
            stages=np.array([len(scheme) for scheme in schemes]),
            stable_ranges=np.array([stable_range(scheme) for scheme in schemes]),
            noisy=bool(self._noisy),
            wanted=float(self._wanted or 0),
            of_drive=_OF_DRIVE["fast" if self._noisy else stepping.method],
            thermal=max(thermal_rate(force, temperature) for force, _ in forces) / _OF_THERMAL,
            # The bias of noisy runs goes as the step's square, so they need less of a change.
            share=math.sqrt(share) if self._noisy else share,
            tolerance=_TOLERANCE * share**2,
            lightest=0.0,
            relaxation=0.0,
        )

    def accurate(self, survey: Survey, closest: float) -> float:
        """Return the step that we would choose."""
        return float(accurate_step(self.limits, survey, rates_at(self.limits, survey, closest)))

    def longest(self, survey: Survey, closest: float) -> float:
        """Return the longest step that the run will take."""
        return float(longest_step(self.limits, survey, rates_at(self.limits, survey, closest)))

    def _jump_doubt(self, survey: Survey) -> str:
        """Return a warning if pairs have reached a jump that the step does not resolve."""
        if (self._wanted or math.inf) * survey.jump < 1:
            return ""
        reached = (limit for own in self.jumps for limit in own if limit.rate == survey.jump)
        return max(reached, default=JumpLimit()).doubt

    def doubts(self, survey: Survey) -> list[str]:
        """What the user should know about the step."""
        of_jump = self._jump_doubt(survey)
        if of_jump:
            return [of_jump]
        longest, accurate = (rule(survey, survey.closest) for rule in (self.longest, self.accurate))
        if self._wanted and self._noisy and longest > _SURELY_BIASED * accurate:
            return [
                f"time_step = {self._wanted:g} may bias the energy by over 1 %; left out, it would "
                f"be {accurate:.2g}"
            ]
        if self._wanted and longest < self._wanted:
            return [
                f"time_step = {self._wanted:g} may be unstable, so steps start at {longest:.2g}"
            ]
        return []


class InertialStepRule(StepRule):
    """The same for particles with a mass. `InertialStepper` puts the step into each survey.

    `lightest` is the least mass, and `relaxation` the greatest drag over a mass.
    """

    def __init__(
        self,
        pairs: Interaction,
        spacing: float,
        stepping: Stepping,
        lightest: float,
        relaxation: float,
        has_bath: bool,
    ) -> None:
        forces = gauged(pairs)
        super().__init__(forces, spacing, stepping._replace(temperature=0.0))
        share = math.sqrt(RESOLUTIONS[stepping.accuracy].step_share)  # errors go as its square
        self.limits = self.limits._replace(lightest=lightest, relaxation=relaxation, share=share)
        if stepping.temperature:
            most = _OF_IMPULSE * math.sqrt(lightest * stepping.temperature)
            each = (jumps_of(force, stepping.temperature, spacing) for force, _ in forces)
            self.jumps = [[JumpLimit(jump.size / most, "", jump) for jump in own] for own in each]
        self._heating_jumps = []  # with no bath, nothing takes away the heat that they make
        if not has_bath:
            ending = (_as_summed(force, pairs.cutoff) for force, _ in forces)
            every = (force_jumps(force, min(spacing, 1), _HEATING_JUMP) for force in ending)
            self._heating_jumps = [jump for own in every for jump in own]

    def doubts(self, survey: Survey) -> list[str]:
        """Return what the user should know about the step."""
        doubts = super().doubts(survey)
        accurate = self.accurate(survey, survey.closest)
        if not doubts and self.longest(survey, survey.closest) > _INERTIAL_BIAS * accurate:
            doubts.append(
                f"time_step = {self._wanted:g} may bias the kinetic temperature by over 2 %; left "
                f"out, it would be {accurate:.2g}"
            )
        if self._heating_jumps:
            size, distance = max(self._heating_jumps)
            doubts.append(
                f"the force jumps by {size:.3g} at r = {distance:.3g}. With friction = 0, pairs "
                "that cross there change the energy slowly. To conserve it, let the law fall to "
                "zero smoothly, or move its end further out with a larger cutoff or box"
            )
        return doubts


def _as_summed(force: Force, cutoff: float) -> Force:
    """Return the force with each mode cut where the box cuts it."""
    endless = Force(tuple(mode for mode in force.modes if mode.long_ranged))
    others = Force(tuple(mode for mode in force.modes if not mode.long_ranged))
    return endless + others.cut(cutoff if cutoff < math.inf else None)
