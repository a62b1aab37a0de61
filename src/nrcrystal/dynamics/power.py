"""The work that the forces do in a unit of time, from one frame at a time.

The power is the mean over the particles of F · (v − u). Here F is the sum of the pair forces and
any external field, and u is the flow of the medium. Walls only push back, and are left out.

- With a mass, the frame has the velocities.
- Overdamped and without noise, v − u is the mobility μ times the whole force.
- With noise, a path has no velocity. The mean of F ∘ (v − u) is then μ F · F_whole + μ kT ∇ · F.
  For stiff bonds these two terms are large and nearly cancel, so the small bias of the time step
  would show. So the forces that have a potential energy U are counted in another way: their work
  is the fall of U between frames, plus what the flow has added to U.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, dot
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.loads.external import External
from nrcrystal.dynamics.loads.walls import Walls
from nrcrystal.dynamics.stepping.terms import Term
from nrcrystal.dynamics.virial import Virial
from nrcrystal.model import Mode, Power
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Cut, Law, as_law, core_of, uncut

_NEAREST, _FURTHEST, _POINTS = 1e-3, 1e3, 200_000  # of the integral that gives a law's potential
_HUGE = 1e100  # stands in for a value that has overflowed
_ROUNDING = 1e-12  # the share of an amplitude that a phase of 90° leaves along the bond


class Reading(NamedTuple):
    """All four are per particle. The last three are zero unless the motion has overdamped noise."""

    direct: float  # the power of those forces that `energy` does not count
    energy: float = 0.0  # U
    per_shear: float = 0.0  # the rise of U under a unit of shear
    per_stretch: float = 0.0  # and under a unit of stretch


def has_endless_energy(pairs: Interaction) -> bool:
    """Tell whether a central force falls too slowly to have a potential energy."""
    laws = [mode.law for mode in _conservative(pairs)]
    return any(isinstance(law, Power) and law.decay <= 1 for law in laws)


class PowerMeter:
    """Reads the frames of a run with these `terms`, of which some are the force between `pairs`.

    `noise` is kT for overdamped motion, and zero with a mass. `start` only tunes the speed.
    `flows` says whether the medium moves.
    """

    def __init__(
        self,
        pairs: Interaction,
        terms: Sequence[Term],
        mobility: FloatArray,
        noise: float,
        start: ComplexArray,
        flows: bool,
    ) -> None:
        self._terms = terms
        self._mobility = mobility
        self._noise = noise
        conservative = _conservative(pairs) if noise else []
        others = _without(pairs.force.modes, conservative)
        has_field = any(isinstance(term, External) for term in terms)
        self._needs_forces = bool(others) or has_field

        def sum_of(modes: list[Mode]) -> FastSum | None:
            return FastSum(pairs.under(*modes), "standard", start, noisy=True) if modes else None

        self._conservative = sum_of(conservative) if self._needs_forces else None
        self._potential = sum_of([_potential(mode, pairs) for mode in conservative])
        self._divergence = sum_of(_divergences(others)) if noise else None
        self._virial = None
        if flows and conservative:
            self._virial = Virial(pairs.under(*conservative), start, "fast", "standard")

    def read(
        self, positions: ComplexArray, velocities: ComplexArray | None, time: float, cell: Cell
    ) -> Reading:
        """Read one frame. Any `velocities` are relative to the flow."""
        direct = self._direct(positions, velocities, time, cell) if self._needs_forces else 0.0
        energy = per_shear = per_stretch = 0.0
        if self._potential:
            energy = float(self._potential(positions, cell).real.sum()) / 2
        if self._virial:
            per_shear, per_stretch = cell.sample_area * self._virial.tensor(positions, cell)[:, 1]
        return Reading(*np.array([direct, energy, per_shear, per_stretch]) / len(positions))

    def _direct(
        self, positions: ComplexArray, velocities: ComplexArray | None, time: float, cell: Cell
    ) -> float:
        whole = np.zeros_like(positions)
        counted = np.zeros_like(positions)
        for term in self._terms:
            forces = term(positions, time, cell)
            whole += forces
            if not isinstance(term, Walls):
                counted += forces
        if self._conservative:
            counted -= self._conservative(positions, cell)
        power = dot(counted, self._mobility * whole if velocities is None else velocities)
        if self._noise:
            divergence = self._divergence_at(positions, time, cell)
            power += self._noise * float(np.sum(self._mobility * divergence))
        return power

    def _divergence_at(self, positions: ComplexArray, time: float, cell: Cell) -> FloatArray:
        """Return ∇ · F of each particle, with respect to its own position."""
        divergence = np.zeros(len(positions))
        if self._divergence:
            divergence -= self._divergence(positions, cell).real  # R falls as the particle moves
        for term in self._terms:
            if isinstance(term, External):
                divergence += term.divergence(positions, time, cell)
        return divergence


def _conservative(pairs: Interaction) -> list[Mode]:
    """Return the part of the force that lies along the bond, and that both of a pair feel alike."""
    amplitudes: dict[Mode, float] = {}
    for mode in pairs.force.modes:
        along = mode.coefficient.real
        if mode.n == 1 and abs(along) > _ROUNDING * abs(mode.amplitude):
            for ends in (mode.receiver, mode.source), (mode.source, mode.receiver):
                unit = Mode(1, mode.law, receiver=ends[0], source=ends[1])
                amplitudes[unit] = amplitudes.get(unit, 0.0) + along / 2
    return [replace(unit, amplitude=amplitude) for unit, amplitude in amplitudes.items()]


def _without(modes: Sequence[Mode], taken: list[Mode]) -> list[Mode]:
    """Return the `modes` less those `taken`. Modes that cancel are left out."""
    net: dict[Mode, complex] = {}
    for sign, each in (1, modes), (-1, taken):
        for mode in each:
            unit = replace(mode, alpha_deg=0.0, amplitude=1.0)
            net[unit] = net.get(unit, 0j) + sign * mode.coefficient
    least = _ROUNDING * max((abs(mode.amplitude) for mode in modes), default=0.0)
    return [
        replace(unit, alpha_deg=-math.degrees(np.angle(value)), amplitude=abs(value))
        for unit, value in net.items()
        if abs(value) > least
    ]


def _potential(mode: Mode, pairs: Interaction) -> Mode:
    """Return a mode of order 0 whose sum is the potential energy, zero where the force ends."""
    law = mode.law
    if isinstance(law, Power) and math.isinf(pairs.end_of(mode)):
        amplitude = -mode.amplitude / (law.decay - 1)
        return replace(mode, n=0, law=Power(law.decay - 1), amplitude=amplitude)
    end = min(pairs.end_of(mode), _FURTHEST)
    return replace(mode, n=0, law=_integral(law, end), amplitude=-mode.amplitude)


@functools.lru_cache(maxsize=64)
def _integral(law: Law, end: float) -> Law:
    """Return the law whose value at r is the integral of this one from r to the `end`."""
    first = max(_NEAREST, core_of(law))
    r = np.geomspace(end * (1 - _ROUNDING), first, _POINTS)  # small values are added up first
    with np.errstate(over="ignore"):
        values = np.clip(law(r), -_HUGE, _HUGE)
    integrals = np.append(0, np.cumsum((values[1:] + values[:-1]) / 2 * -np.diff(r)))
    return as_law(lambda at: np.interp(at, r[::-1], integrals[::-1], right=0.0))


def _divergences(modes: list[Mode]) -> list[Mode]:
    """Return modes whose sum has the divergence of these as its real part.

    That of f(r) exp inθ is (f′ + n f / r) exp i(n − 1)θ. A jump of f is not counted.
    """
    divergences = []
    for mode in modes:
        if mode.n == 1 and abs(mode.coefficient.real) <= _ROUNDING * abs(mode.amplitude):
            continue  # a force across the bond has none
        law = mode.law
        whole = uncut(law)
        if not isinstance(whole, Power):
            divergences.append(replace(mode, n=mode.n - 1, law=_spreading(law, mode.n)))
        elif mode.n != whole.decay:
            steeper = Power(whole.decay + 1)
            ending: Law = steeper if mode.long_ranged else Cut(steeper, law.reach)
            amplitude = mode.amplitude * (mode.n - whole.decay)
            divergences.append(replace(mode, n=mode.n - 1, law=ending, amplitude=amplitude))
    return divergences


def _spreading(law: Law, n: int) -> Law:
    return as_law(lambda r: law.slope(r) + n * law(r) / r)
