"""The next orders in the drive: what a gliding core leaves behind it in the driven crystal.

Away from the cores, the displacement w from the relaxed crystal is made of the perfect crystal's
waves, whose matrices M include the drive's. Each core is a source that moves with it,

    dw/dt = M w + Σ e^{i q_x X} (f − ψ dX/dt + l F),

where f is the drive's force field round it, ψ its glide mode, and F the force between the cores.
A core glides so that the shear stress on it stays zero: t · w = 0, with t = (H_perfect − H) ψ.

This is only approximate within a core. So it is solved twice, as it stands and to first order in
the drive, and the difference is added to the exact linear response.

Every field here is a Fourier transform, with a last axis for x and y: (waves, 2) for w, and
(cores, waves, 2) for what each core brings. A matrix for each wave is (waves, 2, 2).
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.jit import inline, kernel
from nrcrystal.model import Force
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.theory.response.attraction import Attraction
from nrcrystal.theory.response.pinning import Glide
from nrcrystal.theory.response.waves import Waves

_STEPS, _MOST_STEPS = 12, 2000
_STEP_SHARE = 0.1  # of the box's length in glide, or of the time in which the pair springs back
_MOST_GROWTH = 1.0  # the exponent by which a wave may grow over a run
_TOLERANCE, _MOST_TRIES = 1e-4, 30
_LEAD = np.array([1.0, -1.0])


class _Medium(NamedTuple):
    """The crystal's waves, for steps of one length."""

    matrices: ComplexArray  # M
    decay: ComplexArray  # exp(M step)
    step: float
    kx: FloatArray  # the distinct q_x. With zeros, the sources stay where they are.
    column: IntArray  # (waves,): each one's place among those


class _Cores(NamedTuple):
    """Each is (cores, waves, 2)."""

    sources: ComplexArray  # f
    modes: ComplexArray  # ψ
    pushes: ComplexArray  # l
    stresses: ComplexArray  # t


class _Glide(NamedTuple):
    """Of the two cores, over one step."""

    start: FloatArray
    speeds: FloatArray
    forces: FloatArray  # from each other


class Wake:
    """Of the `cores` (2,) of a crystal that is `held` at rest by a repulsion with A_rep = 1."""

    def __init__(
        self,
        positions: ComplexArray,
        held: Interaction,
        cores: ComplexArray,
        gradients: ComplexArray,
        glide: Glide,
    ) -> None:
        self._cell, self._waves = held.cell, (waves := Waves(positions, held))
        self._perfect = -waves.matrices(held.force)
        pushes = waves.transform(gradients)
        self._stresses = np.einsum("qab,cqb->cqa", self._perfect, waves.transform(glide.modes))
        self._stresses -= np.einsum("cd,dqa->cqa", glide.stiffness, pushes)
        self._modes = np.einsum("qab,cqb->cqa", np.linalg.pinv(self._perfect), self._stresses)
        self._pushes = pushes / waves.product(self._modes, pushes)[:, None, None]
        self._drag = float(waves.product(self._modes, self._modes).min())
        far = np.abs(held.cell.nearest_image(positions - cores[:, None])) ** 4
        self._own = far[::-1] / far.sum(axis=0)  # each core's share of a particle's force
        longest = int(np.argmin(np.abs(waves.q - waves.kx[1])))
        pressed, sheared = np.diag(self._perfect[longest]).real / waves.kx[1] ** 2 / CELL_AREA
        self.young = 4 * sheared * (1 - sheared / pressed)
        self._attraction = Attraction(held.cell, complex(cores[0] - cores[1]), self.young)
        self._spring = -float(glide.stiffness[0, 1])

    def correction(
        self, drive: Force, forces: ComplexArray, A_rep: float, times: FloatArray, lead: float
    ) -> FloatArray | None:
        """What is to be added to the linear paths (times, 2), in which X₊ − X₋ reaches `lead`.

        `forces` (N,) are the drive's. None if the driven crystal is unstable, or no glide balances.
        """
        duration, undriven = float(times[-1]), -A_rep * self._perfect
        driven = undriven + self._waves.matrices(drive)
        if _growth(driven) * duration > _MOST_GROWTH:
            return None
        springs = A_rep * abs(self._spring) * duration / self._drag
        steps = int(np.clip(max(lead / self._cell.lx, springs) / _STEP_SHARE, _STEPS, _MOST_STEPS))
        sources, step = self._waves.transform(self._own * forces), duration / steps

        def linear(lead: float) -> float:
            return -A_rep * self._spring * lead

        def whole(lead: float) -> float:
            return linear(lead) + A_rep * self._attraction(lead)

        def medium(matrices: ComplexArray, kx: FloatArray) -> _Medium:
            return _Medium(matrices, _exponentials(step * matrices), step, kx, self._waves.column)

        cores = _Cores(sources, self._modes, self._pushes, self._stresses)
        first = self._paths(medium(undriven, 0 * self._waves.kx), cores, linear, steps)
        full = self._paths(medium(driven, self._waves.kx), cores, whole, steps)
        if first is None or full is None:
            return None
        own = step * np.arange(steps + 1)
        return np.transpose([np.interp(times, own, path) for path in (full - first).T])

    def steady_pushes(
        self, drive: Force, forces: ComplexArray, A_rep: float
    ) -> Callable[[FloatArray], FloatArray] | None:
        """Return what the next orders add to the force on each core, as a function of their speeds.

        This is for steady glide in a sheared cell. `forces` (N,) are the drive's. It returns None
        if a wave of the driven crystal grows, since there is then no steady state.
        """
        undriven = -A_rep * self._perfect
        driven = undriven + self._waves.matrices(drive)
        if _growth(driven) >= 0:
            return None
        sources = self._waves.transform(self._own * forces)
        kx = self._waves.q.real
        level = kx == 0

        def pushes(speeds: FloatArray) -> FloatArray:
            own = sources - speeds[:, None, None] * self._modes
            # The cores pass each other, so of the other's waves only those with q_x = 0 count.
            felt = own + level[:, None] * own[::-1]
            turning = 1j * np.outer(speeds, kx)[:, :, None, None] * np.eye(2)
            waves = np.linalg.solve(turning - driven, felt[..., None])[..., 0]
            whole = A_rep * self._waves.product(self._stresses, waves)
            return np.asarray(whole - self._waves.product(self._modes, felt))

        return pushes

    def _paths(
        self, medium: _Medium, cores: _Cores, pull: Callable[[float], float], steps: int
    ) -> FloatArray | None:
        """X (steps + 1, 2), for speeds that are steady over each step, by Broyden's method."""
        step, paths, speeds = medium.step, np.zeros((steps + 1, 2)), np.zeros(2)
        waves, ahead = np.zeros((2, len(medium.column), 2), complex)
        usual = math.sqrt(self._waves.product(cores.sources, cores.sources).max() / self._drag)

        def stresses(start: FloatArray, speeds: FloatArray) -> FloatArray:
            forces = _LEAD * pull(_LEAD @ (start + speeds * step / 2))
            return _advance(medium, cores, _Glide(start, speeds, forces), waves, ahead)

        nudge, at_rest = _TOLERANCE * usual, stresses(paths[0], speeds)
        slopes = np.transpose([stresses(paths[0], nudge * e) - at_rest for e in np.eye(2)]) / nudge
        for k in range(steps):
            left = stresses(paths[k], speeds)
            for _ in range(_MOST_TRIES):
                change = -np.linalg.solve(slopes, left)
                speeds = speeds + change
                if np.abs(change).max() <= nudge:
                    break
                left = stresses(paths[k], speeds)
                slopes += np.outer(left, change) / (change @ change)
            else:
                return None
            paths[k + 1], waves, ahead = paths[k] + speeds * step, ahead, waves
        return paths


def _halves(matrices: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """The mean of the two eigenvalues, and half their difference, whose real part is positive."""
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (a + d) / 2, np.sqrt((a - d) ** 2 / 4 + b * c)


def _growth(matrices: ComplexArray) -> float:
    return float(np.add(*_halves(matrices)).real.max())


def _exponentials(matrices: ComplexArray) -> ComplexArray:
    mean, half = (part[:, None, None] for part in _halves(matrices))
    half = np.where(np.abs(half) < 1e-6, 1e-6, half)  # where the result no longer depends on it
    slow, fast = np.exp(mean + half), np.exp(mean - half)
    rest = matrices - mean * np.eye(2)
    return np.asarray((slow + fast) / 2 * np.eye(2) + (slow - fast) / (2 * half) * rest)


@inline
def _carried(m: ComplexArray, rate: complex, x: complex, y: complex) -> tuple[complex, complex]:
    """(rate − M)⁻¹ (x, y): the wave that keeps up with a source which turns at this rate."""
    a, d = rate - m[0, 0], rate - m[1, 1]
    determinant = a * d - m[0, 1] * m[1, 0]
    inverse = determinant.conjugate() * (1 / (determinant.real**2 + determinant.imag**2))
    return (d * x + m[0, 1] * y) * inverse, (m[1, 0] * x + a * y) * inverse


@inline
def _source(cores: _Cores, glide: _Glide, core: int, q: int, axis: int) -> complex:
    """f − ψ dX/dt + l F."""
    drag = glide.speeds[core] * cores.modes[core, q, axis]
    push = glide.forces[core] * cores.pushes[core, q, axis]
    return cores.sources[core, q, axis] - drag + push  # type: ignore[no-any-return]


@kernel
def _phases(kx: FloatArray, places: FloatArray) -> ComplexArray:
    """e^{i q_x X}, of shape (cores, kx)."""
    phases = np.empty((2, len(kx)), np.complex128)
    for core in range(2):
        for k in range(len(kx)):
            phases[core, k] = cmath.rect(1.0, kx[k] * places[core])
    return phases


@kernel
def _advance(
    medium: _Medium, cores: _Cores, glide: _Glide, waves: ComplexArray, ahead: ComplexArray
) -> FloatArray:
    """Fill `ahead` with the `waves` one step later, exactly, and return each core's t · w then.

    Each wave is a part that the cores carry along, and a free part that decays by itself.
    """
    kx, decay, total = medium.kx, medium.decay, np.zeros(2)
    before = _phases(kx, glide.start)
    after = _phases(kx, glide.start + glide.speeds * medium.step)
    for q, k in enumerate(medium.column):
        free_x, free_y, x, y = waves[q, 0], waves[q, 1], 0j, 0j
        for c in range(2):  # what each core carries is not free, and moves on with it
            source_x, source_y = _source(cores, glide, c, q, 0), _source(cores, glide, c, q, 1)
            turning = 1j * kx[k] * glide.speeds[c]
            own_x, own_y = _carried(medium.matrices[q], turning, source_x, source_y)
            free_x, free_y = free_x - before[c, k] * own_x, free_y - before[c, k] * own_y
            x, y = x + after[c, k] * own_x, y + after[c, k] * own_y
        ahead[q, 0] = x = x + decay[q, 0, 0] * free_x + decay[q, 0, 1] * free_y
        ahead[q, 1] = y = y + decay[q, 1, 0] * free_x + decay[q, 1, 1] * free_y
        for c in range(2):  # the stress on each core, where it has come to
            stress = (
                cores.stresses[c, q, 0].conjugate() * x + cores.stresses[c, q, 1].conjugate() * y
            )
            total[c] += (stress * after[c, k].conjugate()).real
    return total
