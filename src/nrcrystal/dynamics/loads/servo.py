"""Holding a shear stress, as a rheometer does: before each step, choose the rate of shear.

A small extra shear raises the stress by the *modulus* times that shear, while the sample's own
motion lets the stress relax. So the rate has two parts. One makes up for the relaxation that the
last steps have shown. The other closes half of the remaining gap in one step. In a steady flow the
gap is then zero on average, whatever the rate.
"""

import math
from typing import NamedTuple

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.terms import Stress, Survey
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow, Strain

_OF_GAP, _OF_NEWS = 0.5, 0.15  # a step's share of the gap, and of what it learns of the relaxation
_PROBE = 0.01  # the shear by which the modulus is measured
_FASTEST = 0.02  # rate of shear, over the rate at which the stiffest bond relaxes
_STEPS = 0.5  # at least so many go into that bond's time
_RUNAWAY = 0.5  # shear at the fastest rate, after which the stress does not count as held


class Held(NamedTuple):
    """What the servo remembers from one step to the next."""

    stress: float = math.nan  # when the last step began,
    time: float = math.nan  # and that time
    modulus: float = 0.0
    creep: float = 0.0  # the rate of shear that just makes up for the relaxation
    runaway: float = 0.0  # the net shear so far at the fastest rate


class Servo:
    def __init__(self, target: float, virial: Stress) -> None:
        self._target, self.virial = target, virial

    def needs(self, survey: Survey) -> float:
        """Steps per unit time."""
        return _STEPS * max(survey.stiffest, 1)

    def modulus(self, positions: ComplexArray, cell: Cell, survey: Survey) -> float:
        """Measured, but kept near what the bonds' stiffness suggests: past yield it is negative."""
        stresses = []
        for shear in _PROBE, -_PROBE:
            sheared = Strain.none(cell).after(Flow(shear), 1).of(cell)
            stresses.append(self.virial.shear(positions + shear * positions.imag, sheared))
        usual = len(positions) / cell.area * survey.typical * survey.closest**2 / 16
        return max((stresses[0] - stresses[1]) / (2 * _PROBE), usual / 4, 1e-6)

    def steer(
        self, held: Held, rate: float, stress: float, survey: Survey, time: float, step: float
    ) -> tuple[Held, float]:
        """The new memory, and the rate for a `step` from now. The last step had this `rate`."""
        creep, fastest = held.creep, _FASTEST * max(survey.stiffest, 1)
        if time > held.time:
            relaxing = rate - (stress - held.stress) / (held.modulus * (time - held.time))
            creep += _OF_NEWS * (relaxing - creep)
        wanted = creep + _OF_GAP * (self._target - stress) / (held.modulus * step)
        rate = min(max(wanted, -fastest), fastest)
        runaway = held.runaway + (rate * step if rate != wanted else 0.0)
        return Held(stress, time, held.modulus, min(max(creep, -fastest), fastest), runaway), rate

    def doubts(self, before: Held, after: Held) -> list[str]:
        """About the run between these two."""
        if abs(after.runaway - before.runaway) < _RUNAWAY:
            return []
        return [
            f"the sample cannot carry applied_stress = {self._target:g}: it flows as fast as can "
            "be followed, and its shear_stress stays below that"
        ]
