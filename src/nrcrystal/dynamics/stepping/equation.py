"""The equation of motion, in the form that the compiled loop reads."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray, IntArray
from nrcrystal.dynamics.stepping.forces import Routines
from nrcrystal.dynamics.stepping.step_length import StepLimits


class Inertia(NamedTuple):
    """The masses of the particles. For overdamped motion, the arrays are empty."""

    inverse_mass: FloatArray  # (N,), and zero for a pinned particle
    relaxation: FloatArray  # (N,): the drag over the mass
    pinned: IntArray  # the numbers of those particles
    has_images_above: bool  # whether the cell repeats along y

    @classmethod
    def none(cls) -> "Inertia":
        """Return that of overdamped particles."""
        return cls(np.zeros(0), np.zeros(0), np.zeros(0, np.int64), False)


class Equation(NamedTuple):
    """All that stays the same from one step to the next."""

    fast: Routines
    slow: Routines
    mobility: FloatArray  # (N,), or empty if it is 1 for all
    kick_factors: FloatArray  # likewise: the root of the mobility, or with a mass of the drag
    temperature: float  # of the bath
    seed: int
    limits: StepLimits
    collision: float  # the distance within which a pair has collided
    inertia: Inertia


class Verdict(IntEnum):
    """What has become of a step."""

    TAKEN = 0
    TOO_LONG = 1  # it has brought a pair closer than it can resolve, or it errs too much
    COLLIDED = 2
    NOT_FINITE = 3
