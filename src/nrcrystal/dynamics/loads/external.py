"""A user's own field of force."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.model.cell import Cell

Field = Callable[[FloatArray, float], ArrayLike]

_NUDGE = 1e-3  # in space and in time, for derivatives
# A step is kept so short that the field's first and second derivatives along a particle's path
# move it by no more than these, in spacings.
_OF_CHANGE, _OF_CURVE = 0.005, 0.0002
_OF_GRADIENT = 5  # steps in the time in which a trap relaxes


class FieldFault(Breakdown):
    """The field has returned something that is no force."""

    def __init__(self, time: float, cause: str) -> None:
        super().__init__("non-finite", time, cause)
        self.cause = cause


class External(Term):
    """`field(positions, t)` takes unwrapped positions (N, 2), and gives the forces (N, 2)."""

    is_field = True

    def __init__(self, field: Field) -> None:
        self._field = field
        name = getattr(field, "__name__", "<lambda>")
        self._which = "" if name == "<lambda>" else f". The field is {name}"

    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        points = positions.view(float).reshape(-1, 2).copy()  # the field may write to it
        forces = np.asarray(self._field(points, time))
        if forces.shape != points.shape or forces.dtype.kind not in "fiub":
            raise FieldFault(
                time,
                f"external returns an array of shape {forces.shape} and type {forces.dtype}; it "
                f"must return a force for each particle, as real numbers of shape {points.shape}"
                f"{self._which}",
            )
        if not np.isfinite(forces).all():
            who = int(np.argmin(np.isfinite(forces).all(axis=1)))
            x, y = positions[who].real, positions[who].imag
            raise FieldFault(
                time,
                f"external returns {forces[who].tolist()} for particle {who} at ({x:.4g}, {y:.4g})"
                f"; a force must be finite, and not NaN{self._which}",
            )
        return np.array(forces, float, order="C").view(complex)[:, 0]

    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        """By finite differences. They look back in time, since a field may end with the run."""
        here = self(positions, time, cell)
        along_x, along_y = (
            (self(positions + _NUDGE * e, time, cell) - here) / _NUDGE for e in (1, 1j)
        )
        gradient = float(np.hypot(np.abs(along_x), np.abs(along_y)).max())
        tick = -_NUDGE if time >= 2 * _NUDGE else _NUDGE
        once, twice = (self(positions, time + k * tick, cell) for k in (1, 2))
        in_time = np.abs(once - here).max() / _NUDGE
        change = in_time + np.abs(along_x * here.real + along_y * here.imag).max()
        curve = np.abs(twice - 2 * once + here).max() / _NUDGE**2
        of_curve = float(curve / 12 / _OF_CURVE) ** (1 / 3)
        drive = max(_OF_GRADIENT * gradient, math.sqrt(change / 2 / _OF_CHANGE), of_curve)
        pace = max(math.sqrt(in_time / 2 / _OF_CHANGE), of_curve)
        return Survey(stiffest=gradient, typical=gradient, drive=drive, pace=pace)

    def divergence(self, positions: ComplexArray, time: float, cell: Cell) -> FloatArray:
        """Return ∇ · F at each particle, by central differences."""
        total = np.zeros(len(positions))
        for direction in 1, 1j:
            ahead = self(positions + _NUDGE * direction, time, cell)
            behind = self(positions - _NUDGE * direction, time, cell)
            total += ((ahead - behind) / direction).real
        return total / (2 * _NUDGE)
