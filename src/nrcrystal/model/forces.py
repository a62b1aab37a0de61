"""Pair forces as sums of angular modes.

Particles move as dR_i/dt = Σ_j F(R_j − R_i). The argument points *to* the other particle, so a
positive n = 1 mode of phase 0 attracts.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.errors import InputError
from nrcrystal.model.laws import AnyLaw, Cut, Gaussian, Law, Power, as_law, check_known

PAPER_REPULSION = Power(4)


@dataclass(frozen=True, init=False)
class Mode:
    """F(r e^{iθ}) = amplitude · law(r) · e^{i(nθ − α)}, for any integer n and any function of r.

    A function is sampled here, once. To change one of its parameters, make the mode again.
    """

    n: int
    law: Law
    alpha_deg: float = 0.0
    amplitude: float = 1.0

    def __init__(self, n: int, law: AnyLaw, alpha_deg: float = 0.0, amplitude: float = 1.0) -> None:
        vars(self).update(n=n, law=as_law(law), alpha_deg=alpha_deg, amplitude=amplitude)

    @property
    def coefficient(self) -> complex:
        """amplitude · e^{−iα}."""
        return self.amplitude * cmath.exp(-1j * math.radians(self.alpha_deg))

    @property
    def reciprocal(self) -> bool:
        """Whether the mode is a central force, and so obeys Newton's third law."""
        return self.n == 1 and self.alpha_deg % 180 == 0

    @property
    def repels(self) -> bool:
        """Whether it is a central force that pushes apart wherever its law is positive."""
        return self.reciprocal and self.coefficient.real < 0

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
        r = self._distances(separation)
        terms = (mode.law(r) * mode.angular(separation) for mode in self.modes)
        return sum(terms, np.zeros(r.shape, complex))

    def gradient(self, separation: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The pair (a, b) with F(z + δ) − F(z) = a δ + b δ*, to first order in δ."""
        r = self._distances(separation)
        along, mirrored = np.zeros((2, *r.shape), complex)
        for mode in self.modes:
            slope, turn = mode.law.slope(r), mode.n * mode.law(r) / r
            along = along + (slope + turn) / 2 * mode.angular(separation) * r / separation
            mirrored = mirrored + (slope - turn) / 2 * mode.angular(separation) * separation / r
        return along, mirrored

    def _distances(self, separation: ComplexArray) -> FloatArray:
        r = np.abs(separation)
        for mode in self.modes:
            check_known(mode.law, float(np.max(r, initial=0)))
        return r

    @property
    def repulsion_mode(self) -> Mode | None:
        """The first central repulsion: the one that counts as holding a crystal together."""
        return next((mode for mode in self.modes if mode.repels), None)

    @property
    def drive(self) -> "Force":
        """All but the central repulsions."""
        return Force(tuple(mode for mode in self.modes if not mode.repels))

    def __add__(self, other: "Force") -> "Force":
        return Force(self.modes + other.modes)

    def __rmul__(self, factor: float) -> "Force":
        return Force(tuple(replace(m, amplitude=factor * m.amplitude) for m in self.modes))

    __mul__ = __rmul__

    def cut(self, cutoff: float | None) -> "Force":
        """The force with every mode set to zero beyond r = `cutoff`, if there is one."""
        if cutoff is None:
            return self
        laws = (Cut(m.law, cutoff) if m.law.reach > cutoff else m.law for m in self.modes)
        return Force(tuple(replace(m, law=law) for m, law in zip(self.modes, laws, strict=True)))

    def shifted(self, alpha_deg: float) -> "Force":
        """The force with `alpha_deg` added to the phase of every mode."""
        return Force(tuple(replace(m, alpha_deg=m.alpha_deg + alpha_deg) for m in self.modes))

    def rotated(self, angle_deg: float) -> "Force":
        """The whole force field turned anticlockwise: each phase gains (n − 1) times the angle."""
        return Force(
            tuple(replace(m, alpha_deg=m.alpha_deg + (m.n - 1) * angle_deg) for m in self.modes)
        )


def repulsion(A_rep: float, law: AnyLaw = PAPER_REPULSION) -> Force:
    """The central force F(r e^{iθ}) = −A_rep law(r) e^{iθ}. The paper's is dipolar: 1/r⁴."""
    return Force((Mode(1, law, amplitude=-A_rep),))


def paper_law(n: int) -> Law:
    """The paper's radial law: exp(−r²/2) for n = 1 and r⁻ⁿ above."""
    if n < 1:
        raise InputError(f"the paper gives no radial law for n = {n}; choose one")
    return Gaussian(1.0) if n == 1 else Power(float(n))


def paper_force(n: int, alpha_deg: float = 0.0) -> Force:
    """The paper's non-reciprocal force of order n ≥ 1, without the repulsion."""
    return Force((Mode(n, paper_law(n), alpha_deg),))


def as_matrices(along: ComplexArray, mirrored: ComplexArray) -> FloatArray:
    """The real matrices (2, 2, …) of δ → a δ + b δ*, for the (a, b) of `Force.gradient`."""
    a, b = along, mirrored
    return np.array([[(a + b).real, (b - a).imag], [(a + b).imag, (a - b).real]])
