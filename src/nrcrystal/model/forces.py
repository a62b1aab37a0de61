"""Pair forces as sums of angular modes.

Particles move as dR_i/dt = Σ_j F(R_j − R_i). The argument points *to* the other particle, so a
positive n = 1 mode of phase 0 attracts.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.errors import InputError
from nrcrystal.model.laws import Gaussian, Law, Power


@dataclass(frozen=True)
class Mode:
    """F(r e^{iθ}) = amplitude · law(r) · e^{i(nθ − α)}, for any integer n."""

    n: int
    law: Law
    alpha_deg: float = 0.0
    amplitude: float = 1.0

    @property
    def coefficient(self) -> complex:
        """amplitude · e^{−iα}."""
        return self.amplitude * cmath.exp(-1j * math.radians(self.alpha_deg))

    @property
    def reciprocal(self) -> bool:
        """Whether the mode is a central force, and so obeys Newton's third law."""
        return self.n == 1 and self.alpha_deg % 180 == 0

    @property
    def long_ranged(self) -> bool:
        """Whether it decays as 1/r² or slower, so that it is summed over all periodic images."""
        return isinstance(self.law, Power) and self.law.decay <= 2

    def angular(self, separation: ComplexArray) -> ComplexArray:
        """The force without its radial law."""
        return np.asarray(self.coefficient * np.exp(1j * self.n * np.angle(separation)))


@dataclass(frozen=True)
class Force:
    """A sum of modes. Forces add, and scale by a number: `repulsion(10) + 0.5 * dipole`."""

    modes: tuple[Mode, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", tuple(self.modes))

    def __call__(self, separation: ComplexArray) -> ComplexArray:
        """The force on a particle from another at `separation` from it; any shape."""
        r = np.abs(separation)
        terms = (mode.law(r) * mode.angular(separation) for mode in self.modes)
        return sum(terms, np.zeros(r.shape, complex))

    def gradient(self, separation: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The pair (a, b) with F(z + δ) − F(z) = a δ + b δ*, to first order in δ."""
        r = np.abs(separation)
        along, mirrored = np.zeros((2, *r.shape), complex)
        for mode in self.modes:
            slope, turn = mode.law.slope(r), mode.n * mode.law(r) / r
            along = along + (slope + turn) / 2 * mode.angular(separation) * r / separation
            mirrored = mirrored + (slope - turn) / 2 * mode.angular(separation) * separation / r
        return along, mirrored

    def __add__(self, other: "Force") -> "Force":
        return Force(self.modes + other.modes)

    def __rmul__(self, factor: float) -> "Force":
        return Force(tuple(replace(m, amplitude=factor * m.amplitude) for m in self.modes))

    def shifted(self, alpha_deg: float) -> "Force":
        """The force with `alpha_deg` added to the phase of every mode."""
        return Force(tuple(replace(m, alpha_deg=m.alpha_deg + alpha_deg) for m in self.modes))

    def rotated(self, angle_deg: float) -> "Force":
        """The whole force field turned anticlockwise: each phase gains (n − 1) times the angle."""
        return Force(
            tuple(replace(m, alpha_deg=m.alpha_deg + (m.n - 1) * angle_deg) for m in self.modes)
        )


def repulsion(A_rep: float) -> Force:
    """The dipolar repulsion that holds the crystal together: F(R) = −A_rep R/|R|⁵."""
    return Force((Mode(1, Power(4), amplitude=-A_rep),))


def paper_law(n: int) -> Law:
    """The paper's radial law: exp(−r²/2) for n = 1 and r⁻ⁿ above."""
    if n < 1:
        raise InputError(f"the paper gives no radial law for n = {n}; choose one")
    return Gaussian(1.0) if n == 1 else Power(float(n))


def paper_force(n: int, alpha_deg: float = 0.0) -> Force:
    """The paper's non-reciprocal force of order n ≥ 1, without the repulsion."""
    return Force((Mode(n, paper_law(n), alpha_deg),))
