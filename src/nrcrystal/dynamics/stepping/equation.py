"""The equation of motion, in the form that the compiled loop reads."""

from enum import IntEnum
from typing import NamedTuple

from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.step_length import StepLimits


class Equation(NamedTuple):
    """All that stays the same from one step to the next."""

    fast: Routines
    slow: Routines
    mobility: FloatArray  # (N,), or empty if it is 1 for all
    root_of_mobility: FloatArray  # likewise
    temperature: float
    seed: int
    limits: StepLimits
    collision: float  # the distance within which a pair has collided


class Verdict(IntEnum):
    """What has become of a step."""

    TAKEN = 0
    TOO_LONG = 1  # it has brought a pair closer than it can resolve, or it errs too much
    COLLIDED = 2
    NOT_FINITE = 3
