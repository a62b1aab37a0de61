"""The time step, from the forces, the temperature and how crowded the particles are."""

import functools
import math
from typing import NamedTuple

from nrcrystal.dynamics.accuracy import RESOLUTIONS, Accuracy, Method
from nrcrystal.dynamics.stepping.schemes import Scheme, schemes_for, stable_range
from nrcrystal.dynamics.stepping.stiffness import (
    Gauged,
    Jump,
    PairStiffness,
    jumps_of,
    thermal_rate,
)
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.model import Force

# Each is a step times a rate, at the standard accuracy.
_OF_DRIVE = {"fast": 1.1, "direct": 0.08}  # keeps glide speeds within 0.1 % (fast) and 0.5 %
_OF_TYPICAL = 0.22  # Heun's scheme then leaves a cold crystal 0.4 % short of its thermal energy
_OF_THERMAL = 0.05  # leaves the energy of a dilute gas of steep disks within 0.5 %
_OF_JUMP = 0.1  # a step times the rate; it leaves the pressure of hard shoulders within 1 %
_LEAST_MOVE = 2e-4  # under a jump in one step, over its distance. A shorter step is for the user.
_OF_STABLE = 0.7  # as a share of the longest stable step
_OF_FAR = 0.8  # the far field is extrapolated over a step, which is unstable from 1 on
_OF_DRIVE_AT_MOST = 2.5  # for a step that the user has asked for
# In spacings, of one step's error. The paper's runs keep below it after their first steps; a random
# start, which the limits above would follow to 20 %, then comes out within 2 %.
_TOLERANCE = 0.01

_BRIEF = 0.65  # times our own step; up to here, one force sum a step is as accurate and stable
_SURELY_BIASED = 1.6  # times our own step with noise, at which the bias reaches 1 %
_CLOSING_BONDS = 3  # a pair that closes in counts for itself twice, and once for its neighbours
_OVERRUN = 1.25  # of the stable range, by which our bound on the stiffness errs on the safe side


class Stepping(NamedTuple):
    """The arguments of a `Simulation` that the integrator needs."""

    temperature: float = 0.0
    seed: int = 0
    method: Method = "fast"
    accuracy: Accuracy = "standard"
    time_step: float | None = None


class JumpLimit(NamedTuple):
    """What one jump asks of the step, once pairs are near it.

    Pairs press into a jump Δ to a depth of kT / Δ, and cross that layer in a time of kT / Δ².
    """

    rate: float = 0.0  # the steps per unit time that it gets
    doubt: str = ""  # if it needs more than those
    jump: Jump = Jump()

    @classmethod
    def all_of(cls, force: Force, temperature: float, spacing: float) -> list["JumpLimit"]:
        """Return one for each jump that may matter to particles at this mean `spacing`."""
        if not temperature:
            return []
        return [cls._of_jump(jump, temperature) for jump in jumps_of(force, temperature, spacing)]

    @classmethod
    def of(cls, force: Force, temperature: float, spacing: float) -> "JumpLimit":
        """Return the strictest, for particles that may be at any distance from each other."""
        return max(cls.all_of(force, temperature, spacing), default=cls())

    @classmethod
    def _of_jump(cls, jump: Jump, temperature: float) -> "JumpLimit":
        size, distance = jump
        needed = size**2 / temperature / _OF_JUMP
        most = size / (_LEAST_MOVE * distance)
        if needed <= most:
            return cls(needed, "", jump)
        doubt = (
            f"the force jumps by {size:.3g} at r = {distance:.3g}, which at kT = {temperature:g} "
            "biases the pressure and the energy. Let the law fall to zero smoothly, move the "
            f"cutoff further out, or set time_step to {1 / needed:.1g}"
        )
        return cls(most, doubt, jump)


class StepRule:
    """Chooses steps between surveys, from the last one and from the distance of the closest pair.

    A `time_step` replaces the limits that are there for accuracy, but not those for stability.
    `spacing` is the mean distance between neighbours.
    """

    def __init__(self, forces: list[Gauged], spacing: float, stepping: Stepping) -> None:
        temperature, _, method, accuracy, wanted = stepping
        self._pair = PairStiffness(*forces)
        self._drive = PairStiffness(*(Gauged(force.drive, gauge) for force, gauge in forces))
        self._noisy, self._wanted = temperature > 0, wanted
        self._rates = functools.lru_cache(maxsize=4)(self._updated_rates)  # a step asks many times
        self._schemes = schemes_for(method, self._noisy)
        self._of_drive = _OF_DRIVE["fast" if self._noisy else method]
        self._thermal = max(thermal_rate(force, temperature) for force, _ in forces) / _OF_THERMAL
        self.jumps = [JumpLimit.all_of(force, temperature, spacing) for force, _ in forces]
        share = RESOLUTIONS[accuracy].step_share
        self.checks_errors = not self._noisy and wanted is None
        self._tolerance = _TOLERANCE * share**2
        # The bias of noisy runs goes as the step's square, so they need less of a change.
        self._share = math.sqrt(share) if self._noisy else share

    def _updated_rates(self, survey: Survey, closest: float) -> tuple[float, float]:
        """The stiffest rate and the drive's, brought up to date."""

        def gain(stiffness: PairStiffness) -> float:
            return _CLOSING_BONDS * max(stiffness(closest) - stiffness(survey.closest), 0)

        return survey.stiffest + gain(self._pair), survey.drive + gain(self._drive)

    def _stable_rate(self, survey: Survey, stiffest: float) -> float:
        """The inverse of the longest stable step."""
        return max(stiffest / stable_range(self._schemes[-1]), survey.far / _OF_FAR)

    def accurate(self, survey: Survey, closest: float) -> float:
        """The step that we would choose."""
        stiffest, drive = self._rates(survey, closest)
        stable = self._stable_rate(survey, stiffest)
        rates = [stable / _OF_STABLE, drive / self._of_drive]
        if self._noisy:
            rates += [survey.typical / _OF_TYPICAL, self._thermal, survey.jump]
        return _inverse(max(max(rates) / self._share, stable))

    def longest(self, survey: Survey, closest: float) -> float:
        if self._wanted is None:
            return self.accurate(survey, closest)
        stiffest, drive = self._rates(survey, closest)
        stable = self._stable_rate(survey, stiffest)
        return min(self._wanted, _inverse(max(stable, drive / _OF_DRIVE_AT_MOST)))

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

    def scheme(self, survey: Survey, closest: float, step: float) -> Scheme:
        """The cheapest that is stable."""
        needed = step * self._rates(survey, closest)[0]
        return next((s for s in self._schemes if stable_range(s) >= needed), self._schemes[-1])

    def is_brief(self, survey: Survey, closest: float) -> bool:
        """Whether the user has asked for so short a noisy step that one force sum is enough.

        The forces at the end of Heun's first stage then stand in for those at the end of the step.
        That keeps the order, doubles the bias at a given step, and halves the stable range.
        """
        if not self._noisy or self._wanted is None:
            return False
        return self._wanted <= _BRIEF * self.accurate(survey, closest)

    def patience(self, survey: Survey) -> float:
        """How many of the user's noisy steps go into one of ours. Surveys are that much rarer."""
        if not self._noisy or self._wanted is None:
            return 1.0
        return min(max(self.accurate(survey, survey.closest) / self._wanted, 1.0), 10.0)

    def holds(self, survey: Survey, closest: float, step: float, scheme: Scheme) -> bool:
        """Whether a step can stand, now that it has brought a pair so close."""
        stiffest, drive = self._rates(survey, closest)
        stable = step * stiffest <= _OVERRUN * stable_range(scheme)
        return stable and step * drive <= _OVERRUN * _OF_DRIVE_AT_MOST

    def after(self, step: float, error: float) -> float:
        """The longest step after one that has erred so much."""
        return step * (self._tolerance / error) ** (1 / 3) if error else math.inf

    def outdated(self, survey: Survey, closest: float) -> bool:
        """Whether the closest pair has changed so much that a survey would pay for itself."""
        change = 2 * abs(self._pair(closest) - self._pair(survey.closest))
        return not self._noisy and change > survey.stiffest / 2


def _inverse(rate: float) -> float:
    return 1 / rate if rate > 0 else math.inf
