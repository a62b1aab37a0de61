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
from nrcrystal.model.species import checked_name

PAPER_REPULSION = Power(4)


@dataclass(frozen=True, init=False)
class Mode:
    """One term of a force: F(r e^{iθ}) = amplitude · law(r) · e^{i(nθ − α)}.

    F is the force on a particle from another one, which lies at the distance r in the direction θ.

    - `n`: the order, any integer. F turns n times as the other particle goes round once.
    - `law`: such as `Power(4)`, or any function of r in spacings. A function is sampled here, once.
      To change one of its parameters, make the mode again.
    - `alpha_deg`: the phase α in degrees, which turns F clockwise. For n = 1, 0 pulls and 180
      pushes.
    - `amplitude`: a factor, in spacings per unit of time.
    - `receiver`, `source`: in a mixture, the only species that feels it, and the only one that
      exerts it. By default all do.
    """

    n: int
    law: Law
    alpha_deg: float = 0.0
    amplitude: float = 1.0
    receiver: str | None = None
    source: str | None = None

    def __init__(
        self,
        n: int,
        law: AnyLaw,
        alpha_deg: float = 0.0,
        amplitude: float = 1.0,
        receiver: str | None = None,
        source: str | None = None,
    ) -> None:
        vars(self).update(n=n, law=as_law(law), alpha_deg=alpha_deg, amplitude=amplitude)
        for key, name in ("receiver", receiver), ("source", source):
            if name is not None:
                vars(self)[key] = checked_name(name)

    @property
    def selective(self) -> bool:
        """Whether it acts only between some species."""
        return self.receiver is not None or self.source is not None

    def acts(self, receiver: str, source: str) -> bool:
        """Whether a particle of species `receiver` feels it from one of `source`."""
        return self.receiver in (None, receiver) and self.source in (None, source)

    @property
    def coefficient(self) -> complex:
        """amplitude · e^{−iα}."""
        return self.amplitude * cmath.exp(-1j * math.radians(self.alpha_deg))

    @property
    def central(self) -> bool:
        """Whether it points along the line between the two particles."""
        return self.n == 1 and self.alpha_deg % 180 == 0

    @property
    def reciprocal(self) -> bool:
        """Whether it obeys Newton's third law: it is central, and both particles feel it."""
        return self.central and self.receiver == self.source

    @property
    def repels(self) -> bool:
        """Whether it is a central force that pushes apart wherever its law is positive."""
        return self.central and self.coefficient.real < 0

    @property
    def long_ranged(self) -> bool:
        """Whether it decays as 1/r² or slower, so that it is summed over all periodic images."""
        return isinstance(self.law, Power) and self.law.decay <= 2

    def angular(self, separation: ComplexArray) -> ComplexArray:
        """The force without its radial law."""
        return np.asarray(self.coefficient * np.exp(1j * self.n * np.angle(separation)))


@dataclass(frozen=True)
class Force:
    """A pair force, as a sum of modes.

    - `modes`: a list of `Mode`.

    Forces add, and scale by a number: `repulsion(10) + 0.5 * paper_force(2)`. Call one with
    separations x + iy of any shape, to get Fx + i Fy for each.
    """

    modes: tuple[Mode, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", tuple(self.modes))

    def __call__(self, separation: ComplexArray) -> ComplexArray:
        """The force on a particle from another at `separation` from it; any shape."""
        r = self._distances(separation)
        terms = (mode.law(r) * mode.angular(separation) for mode in self.modes)
        return sum(terms, np.zeros(r.shape, complex))

    def gradient(self, separation: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """How the force changes with the separation: F(z + δ) − F(z) = a δ + b δ̄, for a small δ.

        - `separation`: the z, as complex numbers of any shape.

        Returns the complex arrays (a, b), each of that shape.
        """
        r = self._distances(separation)
        along, mirrored = np.zeros((2, *r.shape), complex)
        for mode in self.modes:
            slope, turn = mode.law.slope(r), mode.n * mode.law(r) / r
            along = along + (slope + turn) / 2 * mode.angular(separation) * r / separation
            mirrored = mirrored + (slope - turn) / 2 * mode.angular(separation) * separation / r
        return along, mirrored

    def _distances(self, separation: ComplexArray) -> FloatArray:
        self.check_one_kind("its value")
        r = np.abs(separation)
        for mode in self.modes:
            check_known(mode.law, float(np.max(r, initial=0)))
        return r

    @property
    def repulsion_mode(self) -> Mode | None:
        """The first central repulsion: the one that counts as holding a crystal together."""
        return next((mode for mode in self.modes if mode.repels and not mode.selective), None)

    @property
    def drive(self) -> "Force":
        """The `Force` without its central repulsions."""
        return Force(tuple(mode for mode in self.modes if not mode.repels))

    def on(self, receiver: str, source: str | None = None) -> "Force":
        """Let the force act on one species alone.

        So `pull.on("A", "B") + push.on("B", "A")` lets A chase B.

        - `receiver`: the name of the species that feels it.
        - `source`: the name of the species that exerts it. By default all do.

        Returns a new `Force`.
        """
        wanted = {"receiver": checked_name(receiver)}
        if source is not None:
            wanted["source"] = checked_name(source)
        modes = []
        for mode in self.modes:
            for key, name in wanted.items():
                if getattr(mode, key) not in (None, name):
                    raise InputError(
                        f"this force has the {key} {getattr(mode, key)} already, and not {name}"
                    )
            modes.append(replace(mode, **wanted))  # type: ignore[arg-type]
        return Force(tuple(modes))

    def between(self, receiver: str, source: str) -> "Force":
        """What one species feels from another, before their sizes count.

        - `receiver`, `source`: the names of the two.

        Returns a `Force` that names no species, and so can be called or given to the theory.
        """
        felt = (m for m in self.modes if m.acts(checked_name(receiver), checked_name(source)))
        return Force(tuple(replace(mode, receiver=None, source=None) for mode in felt))

    @property
    def species(self) -> list[str]:
        """The names of those that it singles out."""
        names = (name for mode in self.modes for name in (mode.receiver, mode.source))
        return sorted({name for name in names if name is not None})

    def check_one_kind(self, wanted: str) -> None:
        """Refuse the force of a mixture, where what is `wanted` needs one kind of particle."""
        if self.species:
            raise InputError(
                f"{wanted} is known only for one kind of particle, and this is the force of a "
                f"mixture with the species {', '.join(self.species)}. For one pair of them, take "
                "force.between(receiver, source)"
            )

    def __add__(self, other: "Force") -> "Force":
        return Force(self.modes + other.modes)

    def __rmul__(self, factor: float) -> "Force":
        return Force(tuple(replace(m, amplitude=factor * m.amplitude) for m in self.modes))

    __mul__ = __rmul__

    def cut(self, cutoff: float | None) -> "Force":
        """End the force at a distance, with no shift.

        - `cutoff`: in spacings; or None, to leave it as it is.

        Returns a new `Force`.
        """
        if cutoff is None:
            return self
        laws = (Cut(m.law, cutoff) if m.law.reach > cutoff else m.law for m in self.modes)
        return Force(tuple(replace(m, law=law) for m, law in zip(self.modes, laws, strict=True)))

    def shifted(self, alpha_deg: float) -> "Force":
        """Change the phase of every mode.

        - `alpha_deg`: the angle to add to each α, in degrees.

        Returns a new `Force`.
        """
        return Force(tuple(replace(m, alpha_deg=m.alpha_deg + alpha_deg) for m in self.modes))

    def rotated(self, angle_deg: float) -> "Force":
        """Turn the whole force field anticlockwise.

        Each phase gains n − 1 times the angle. Turning an n = 3 force by 10° shifts its phase by
        20°.

        - `angle_deg`: in degrees.

        Returns a new `Force`.
        """
        return Force(
            tuple(replace(m, alpha_deg=m.alpha_deg + (m.n - 1) * angle_deg) for m in self.modes)
        )


def repulsion(A_rep: float, law: AnyLaw = PAPER_REPULSION) -> Force:
    """The central force that keeps particles apart: F(r e^{iθ}) = −A_rep law(r) e^{iθ}.

    - `A_rep`: its strength, in spacings per unit of time.
    - `law`: such as `WCA(0.8)`, or any function of r. The paper's is dipolar: 1/r⁴.

    Returns a `Force`.
    """
    return Force((Mode(1, law, amplitude=-A_rep),))


def paper_law(n: int) -> Law:
    """The paper's radial law: exp(−r²/2) for n = 1 and r⁻ⁿ above."""
    if n < 1:
        raise InputError(f"the paper gives no radial law for n = {n}; choose one")
    return Gaussian(1.0) if n == 1 else Power(float(n))


def paper_force(n: int, alpha_deg: float = 0.0) -> Force:
    """One of the paper's non-reciprocal forces, without the repulsion.

    - `n`: its order, from 1 on. The law is exp(−r²/2) for n = 1, and r⁻ⁿ above.
    - `alpha_deg`: its phase α, in degrees.

    Returns a `Force`.
    """
    return Force((Mode(n, paper_law(n), alpha_deg),))


def as_matrices(along: ComplexArray, mirrored: ComplexArray) -> FloatArray:
    """The real matrices (2, 2, …) of δ → a δ + b δ*, for the (a, b) of `Force.gradient`."""
    a, b = along, mirrored
    return np.array([[(a + b).real, (b - a).imag], [(a + b).imag, (a - b).real]])
