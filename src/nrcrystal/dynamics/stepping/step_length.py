"""How long the next step may be, and whether the last one can stand.

Each limit is a rate, and a step is some share of the inverse of the greatest rate. The rates come
from the last survey. The distance of the closest pair keeps them up to date until the next.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.dynamics.stepping.stiffness import stiffness_at
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.jit import inline

STEPS_PER_SURVEY = 24

# Each is a step times a rate, at the standard accuracy.
_OF_TYPICAL = 0.22  # Heun's scheme then leaves a cold crystal 0.4 % short of its thermal energy
_OF_STABLE = 0.7  # as a share of the longest stable step
_OF_FAR = 0.8  # the far field is extrapolated over a step, which is unstable from 1 on
_OF_DRIVE_AT_MOST = 2.5  # for a step that the user has asked for

_BRIEF = 0.65  # times our own step; up to here, one force sum a step is as accurate and stable
_CLOSING_BONDS = 3  # a pair that closes in counts for itself twice, and once for its neighbours
_OVERRUN = 1.25  # of the stable range, by which our bound on the stiffness errs on the safe side
_STABLE_PHASE = 1.6  # with a mass: a step times a frequency, which is unstable from 2 on
_STABLE_RELAXATION = 2.0  # with a mass: from here on, friction would reverse a velocity
_MOST_PATIENCE = 10.0  # by which short steps may make surveys rarer

_stiffness_at = inline(stiffness_at)


class StepLimits(NamedTuple):
    """What stays the same during a run. `StepRule` fills it in."""

    pair_stiffness: FloatArray  # the table of a `PairStiffness`, for the whole force
    drive_stiffness: FloatArray  # the same for the drive alone
    schemes: np.ndarray  # the stages of each, the cheapest first
    stages: IntArray  # how many each has
    stable_ranges: FloatArray  # of each
    noisy: bool
    wanted: float  # the user's step, or zero
    of_drive: float  # a step times the drive's rate
    thermal: float  # the steps per unit time that diffusion needs
    share: float  # of the standard step, for this accuracy
    tolerance: float  # of one step's error
    lightest: float  # the least mass, or zero for overdamped motion
    relaxation: float  # the greatest drag over a mass


class Rates(NamedTuple):
    """Those of a survey that change as a pair closes in."""

    stiffest: float
    drive: float


@inline
def _gain(table: FloatArray, survey: Survey, closest: float) -> float:
    """Return how much stiffer the closest pair is than it was at the survey."""
    return _stiffness_at(table, closest) - _stiffness_at(table, survey.closest)


@inline
def rates_at(limits: StepLimits, survey: Survey, closest: float) -> Rates:
    """Return the rates, now that the closest pair is so close."""
    of_pair = _CLOSING_BONDS * max(_gain(limits.pair_stiffness, survey, closest), 0.0)
    of_drive = _CLOSING_BONDS * max(_gain(limits.drive_stiffness, survey, closest), 0.0)
    return Rates(survey.stiffest + of_pair, survey.drive + of_drive)


@inline
def _inverse(rate: float) -> float:
    return 1 / rate if rate > 0 else math.inf


@inline
def _stable_rate(limits: StepLimits, survey: Survey, rates: Rates) -> float:
    """Return the inverse of the longest stable step."""
    if limits.lightest:
        frequency = math.sqrt((rates.stiffest + survey.far) / limits.lightest)
        return max(frequency / _STABLE_PHASE, limits.relaxation / _STABLE_RELAXATION)
    return max(rates.stiffest / float(limits.stable_ranges[-1]), survey.far / _OF_FAR)


@inline
def accurate_step(limits: StepLimits, survey: Survey, rates: Rates) -> float:
    """Return the step that we would choose."""
    stable = _stable_rate(limits, survey, rates)
    if limits.lightest:
        return _inverse(max(survey.steps, stable))
    rate = max(stable / _OF_STABLE, rates.drive / limits.of_drive)
    if limits.noisy:
        rate = max(rate, survey.typical / _OF_TYPICAL, limits.thermal, survey.jump)
    return _inverse(max(rate / limits.share, stable))


@inline
def longest_step(limits: StepLimits, survey: Survey, rates: Rates) -> float:
    """Return the user's step as far as it is stable, or else our own."""
    if not limits.wanted:
        return accurate_step(limits, survey, rates)
    rate = _stable_rate(limits, survey, rates)
    if not limits.lightest:
        rate = max(rate, rates.drive / _OF_DRIVE_AT_MOST)
    return min(limits.wanted, _inverse(rate))


@inline
def cheapest_scheme(limits: StepLimits, rates: Rates, step: float) -> int:
    """Return the number of the cheapest scheme that is stable at this step."""
    for scheme in range(len(limits.stages)):
        if limits.stable_ranges[scheme] >= step * rates.stiffest:
            return scheme
    return len(limits.stages) - 1


@inline
def is_brief(limits: StepLimits, survey: Survey, rates: Rates) -> bool:
    """Tell whether the user has asked for so short a noisy step that one force sum is enough.

    The forces at the end of Heun's first stage then stand in for those at the end of the step.
    That keeps the order, doubles the bias at a given step, and halves the stable range.
    """
    if not limits.noisy or not limits.wanted:
        return False
    return limits.wanted <= _BRIEF * accurate_step(limits, survey, rates)


@inline
def holds(limits: StepLimits, rates: Rates, step: float, scheme: int) -> bool:
    """Tell whether a step can stand, now that it has raised the rates so far."""
    if limits.lightest:
        return step * math.sqrt(rates.stiffest / limits.lightest) <= _OVERRUN * _STABLE_PHASE
    stable = step * rates.stiffest <= _OVERRUN * float(limits.stable_ranges[scheme])
    return stable and step * rates.drive <= _OVERRUN * _OF_DRIVE_AT_MOST


@inline
def step_after(limits: StepLimits, step: float, error: float) -> float:
    """Return the longest step after one that has erred so much."""
    return step * math.pow(limits.tolerance / error, 1 / 3) if error else math.inf


@inline
def survey_is_due(limits: StepLimits, survey: Survey, closest: float, steps: int) -> bool:
    """Tell whether to make a new survey, so many `steps` after the last."""
    if limits.lightest:  # a survey costs several steps, and a user's step needs it less
        return steps >= STEPS_PER_SURVEY * (4 if limits.wanted else 1)
    if not limits.noisy:
        # If the closest pair has changed much, a survey pays for itself.
        change = 2 * abs(_gain(limits.pair_stiffness, survey, closest))
        return steps >= STEPS_PER_SURVEY or change > survey.stiffest / 2
    patience = 1.0  # how many of the user's steps go into one of ours
    if limits.wanted:
        ours = accurate_step(limits, survey, Rates(survey.stiffest, survey.drive))
        patience = min(max(ours / limits.wanted, 1.0), _MOST_PATIENCE)
    return steps >= STEPS_PER_SURVEY * patience
