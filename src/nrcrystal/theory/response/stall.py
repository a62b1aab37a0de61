"""The stall stress: the shear stress that stops a core which a weak drive moves.

In steady glide, a core takes the particles along by ψ for each spacing, while the cell tilts by
b / area so that the crystal keeps its strain. Friction, the drive's force field f and the stress
all do work on that motion, and the work must balance:

    Σ_d (ψ_c · ψ_d) v_d = ψ_c · f + b_c (σ − σ_drive).

σ is the symmetric shear stress, and σ_drive the part of it that the drive's own forces carry. The
antisymmetric stress does no work, since a periodic cell cannot turn. The next orders in the
drive add a force to the right side, which the `Wake` gives.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.optimize import root

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.virial import Virial
from nrcrystal.initial.layout import StackedLayout
from nrcrystal.initial.relax import relaxed
from nrcrystal.model import Box, Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import BURGERS
from nrcrystal.theory.response.crystal import Crystal, factored
from nrcrystal.theory.response.pinning import give_way
from nrcrystal.theory.response.wake import Wake

_SHEAR = 0.002  # for a finite difference
_BALANCED = 1e-6  # what may be left of a core's speed, as a share of the drive's forces


class Stalled(NamedTuple):
    """Each is (2,), for b = +1 and −1, and is Re(value · e^{−iα}) at α more phase."""

    stress: ComplexArray
    of_cores: ComplexArray  # the part of it that is not the drive's own stress
    swing: ComplexArray  # by how much it changes, as the cores pass each other
    speed: ComplexArray  # in steady glide, when the repulsion's bonds carry no stress


class Stall:
    """Call it with a drive. It takes the mean of two places: the cores side by side, and stacked.

    In steady shear the cores pass each other again and again, and in a wide box they feel that.
    """

    def __init__(self, crystal: Crystal, wake: Wake) -> None:
        self._crystal = crystal
        self._wake = wake
        rows, (lx, ly) = crystal.layout.rows, crystal.layout.box
        layout = StackedLayout(Box(lx, ly * (rows + 1) / rows))
        stacked = Crystal(
            relaxed(layout, layout.box.cell, crystal.law), layout, layout.box.cell, crystal.law
        )
        self._places = [(each, _steady_modes(each)) for each in (crystal, stacked)]
        drags = [(modes.conj() @ modes.T).real for _, modes in self._places]
        self._mobility = np.linalg.inv(np.mean(drags, axis=0))
        self.mobility: FloatArray = self._mobility @ BURGERS  # the cores' speeds per unit of stress
        self._of_unit = functools.lru_cache(maxsize=8)(self._new)

    def __call__(self, drive: Force) -> Stalled:
        coefficient, unit = factored(drive)
        return Stalled(*(coefficient * part for part in self._of_unit(unit)))

    def next_orders(self, drive: Force, A_rep: float) -> FloatArray | None:
        """Return what they add to each core's stall stress, or None if there is no steady state."""
        stalled = self(drive)
        forces = self._crystal.forces(drive)
        if not forces.any():
            return np.zeros(2)
        pushes = self._wake.steady_pushes(drive, forces, A_rep)
        if pushes is None:
            return None
        usual = float(np.linalg.norm(forces))  # of a stress or a speed, so that both are near 1

        def imbalance(unknown: FloatArray, stopped: int) -> FloatArray:
            stress, of_the_other = usual * unknown
            speeds = np.where(np.arange(2) == stopped, 0.0, of_the_other)
            driven = stalled.speed.real + self.mobility * stress + self._mobility @ pushes(speeds)
            return np.asarray((driven - speeds) / usual)

        added = np.zeros(2)
        for stopped, stress in enumerate(stalled.of_cores.real):
            speeds = stalled.speed.real + self.mobility * stress
            guess = np.array([stress, speeds[1 - stopped]]) / usual
            found = root(imbalance, guess, args=(stopped,), method="lm")
            if np.abs(found.fun).max() > _BALANCED:
                return None
            added[stopped] = usual * found.x[0] - stress
        return added

    def _new(self, drive: Force) -> Stalled:
        speeds, own = [], []
        for crystal, modes in self._places:
            speeds.append(self._mobility @ (modes.conj() @ crystal.forces(drive)))
            virial = Virial(crystal.held.under(*drive.modes), crystal.positions, "fast", "high")
            own.append(-1j * virial.deviatoric(crystal.positions, crystal.held.cell))
        first, second = (
            stress - speed / self.mobility for stress, speed in zip(own, speeds, strict=True)
        )
        speed = np.mean(speeds, axis=0)
        return Stalled((first + second) / 2, -speed / self.mobility, (first - second) / 2, speed)


def _steady_modes(crystal: Crystal) -> ComplexArray:
    """ψ (2, N). To the glide in a fixed cell it adds how the particles settle as that tilts."""
    z, (lx, ly) = crystal.positions, crystal.layout.box
    forces = FastSum(crystal.smooth, "high", z, smooth=True)
    ahead, behind = (
        forces(z + s * z.imag, Cell.of((lx, ly), tilt=s * ly)) for s in (_SHEAR, -_SHEAR)
    )
    push = (ahead - behind) / (2 * _SHEAR)
    [settled] = give_way(
        crystal.hessian, crystal.gradients, crystal.compliance, (push - push.mean())[None]
    )
    # The cores are held. They are located by the particles round them, so a shear shifts them.
    heights = crystal.held.cell.nearest_image(z - crystal.cores[:, None]).imag
    shifts = (crystal.gradients.conj() @ settled).real
    shifts += np.sum((crystal.gradients.real + 1 / len(z)) * heights, axis=1)
    settled -= shifts @ crystal.glide.modes
    return np.asarray(crystal.glide.modes + np.outer(BURGERS, settled) / (lx * ly))
