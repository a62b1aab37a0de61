"""What moves the particles: a list of terms, whose forces add up."""

import functools
import math
import operator
from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model.cell import Cell


class Survey(NamedTuple):
    """Rates, in inverse time units, from the gradients of the forces round each particle."""

    stiffest: float = 0.0  # a bound on the fastest decay
    typical: float = 0.0  # that bound's mean over the particles, in favour of the stiff ones
    drive: float = 0.0  # the greatest sum of the drive's gradients
    closest: float = math.inf  # the least distance between two particles, when these were measured
    far: float = 0.0  # of the fastest wave under the slow terms
    jump: float = 0.0  # the steps that those jumps of the force need which pairs have reached
    # The last two are steps in a unit of time, and only a run with a mass reads them.
    pace: float = 0.0  # that the changes of a field or a flow need
    steps: float = 0.0  # that the run takes

    @classmethod
    def of_all(cls, surveys: list["Survey"], mobility: float) -> "Survey":
        """Rates add up, and grow with the greatest mobility."""
        rates = cls(*(mobility * sum(values) for values in zip(*surveys, strict=True)))
        return rates._replace(closest=min(survey.closest for survey in surveys))


class Routine(NamedTuple):
    """The force of a term as compiled code. `dynamics/handles.py` makes and calls it."""

    code: int  # the address of the kernel,
    data: int  # and that of its data
    owner: object  # keeps both alive


class Term(ABC):
    """One kind of force, such as that between near pairs."""

    slow = False  # If so, it is computed once a step, and extrapolated within the step.
    is_field = False  # whether it acts from outside, and so can do work on a sample at rest
    closest = math.inf  # the least distance within a pair at the last call, if it looks at pairs

    @abstractmethod
    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        """The force (N,) on each particle. The `cell` is as the flow has left it by then."""

    @abstractmethod
    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        """How stiff it is where the particles now stand. That sets the step."""

    def routine(self) -> Routine | None:
        """Return the same force as compiled code. Without that, each step enters Python."""
        return None

    def forget(self) -> None:  # noqa: B027
        """Drop whatever it has kept from earlier calls, so that a resumed run rounds alike."""

    def crash(self, positions: ComplexArray, cell: Cell) -> str:
        """What has happened, if its `closest` has become too small. Pairs leave this empty."""
        return ""


class Stress(Protocol):
    """Computes the stress that some terms cause within a sample. Tension is positive."""

    def tensor(self, positions: ComplexArray, cell: Cell) -> FloatArray:
        """Return [[σ_xx, σ_xy], [σ_yx, σ_yy]]."""

    def shear(self, positions: ComplexArray, cell: Cell) -> float:
        """Return the mean of σ_xy and σ_yx, which a held stress needs at every step."""

    def forget(self) -> None:
        """Drop whatever it has kept from earlier calls, so that a resumed run rounds alike."""


class TotalStress:
    """The sum of one `Stress` or more."""

    def __init__(self, parts: list[Stress]) -> None:
        self._parts = parts

    def tensor(self, positions: ComplexArray, cell: Cell) -> FloatArray:
        return functools.reduce(operator.add, [p.tensor(positions, cell) for p in self._parts])

    def shear(self, positions: ComplexArray, cell: Cell) -> float:
        return functools.reduce(operator.add, [p.shear(positions, cell) for p in self._parts])

    def forget(self) -> None:
        for part in self._parts:
            part.forget()
