"""A relaxed crystal with its cores: its stiffness, and how its particles move as a core glides."""

import functools
from dataclasses import replace

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.detection.cores import WINDOW, core_gradient
from nrcrystal.defects.tracking.pair import find_pair
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import PairLayout
from nrcrystal.initial.relax import Compliance, faded
from nrcrystal.model import Force, Mode, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.lattice import BURGERS
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.hessian import Hessian
from nrcrystal.theory.response.pinning import find_glide


def factored(drive: Force) -> tuple[complex, Force]:
    """Its first coefficient, and the rest: forces that differ only in that share one sum."""
    if not (modes := [mode for mode in drive.modes if mode.amplitude]):
        return 0j, Force(())
    first = modes[0]
    unit = (replace(m, amplitude=m.amplitude / first.amplitude) for m in modes)
    return first.coefficient, Force(tuple(unit)).shifted(-first.alpha_deg)


class Crystal:
    """The `layout`, at rest at `positions` (N,) under a repulsion with this `law` and A_rep = 1."""

    def __init__(self, positions: ComplexArray, layout: PairLayout, cell: Cell, law: Law) -> None:
        self.positions, self.layout, self.law = positions, layout, law
        self.held = Interaction.of(repulsion(1, law), cell)
        self.smooth, cores = faded(self.held), find_pair(positions, cell).cores
        if not np.isfinite(cores[0]):
            raise InputError(f"the crystal does not keep its cores under repulsion = {law}")
        self.cores = cores[np.isfinite(cores)]
        self.gradients = np.array(list(map(self._gradient, self.cores, BURGERS)))
        self.hessian, self.compliance = (
            Hessian(positions, self.smooth),
            Compliance(layout, Mode(1, law), cell.walls),
        )
        self.glide = find_glide(self.hessian, self.gradients, self.compliance)
        self._of_unit = functools.lru_cache(maxsize=8)(self._force_sum)

    def _gradient(self, core: complex, burgers: int) -> ComplexArray:
        around = self.held.cell.nearest_image(self.positions - core)
        gradient, near = np.zeros_like(around), np.abs(around) < WINDOW
        gradient[near] = core_gradient(around[near], burgers)
        return np.asarray(gradient - gradient.mean())

    def whole_forces(self, drive: Force) -> ComplexArray:
        """Return the drive's force (N,) on each particle."""
        coefficient, unit = factored(drive)
        return np.asarray(coefficient * self._of_unit(unit))

    def forces(self, drive: Force) -> ComplexArray:
        """Return f (N,): those forces less their mean, which moves no core to first order."""
        forces = self.whole_forces(drive)
        return np.asarray(forces - forces.mean())

    def _force_sum(self, drive: Force) -> ComplexArray:
        if not drive.modes:
            return np.zeros_like(self.positions)
        pairs = self.held.under(*drive.modes)
        return FastSum(pairs, "standard", self.positions, smooth=True)(self.positions)
