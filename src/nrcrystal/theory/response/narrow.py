"""The steady speed of a narrow core in a strip or channel.

A law that attracts makes a core narrow. It then changes its shape as it glides, and the lattice
holds it back strongly, so the response of the core at rest says little. But when it has come one
spacing, the crystal is the same again, with each row's particles moved on by one. On the way it
passes through its two symmetric places: on a particle, and between two. Those give the drive's work
and the drag over one spacing, and so the speed that it would have without a barrier.

The barrier is taken to be a sine, whose height is the difference in energy between the two places.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.initial.relax import relaxed
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.theory.response.crystal import Crystal, factored
from nrcrystal.theory.response.hessian import pairs_within

_FURTHEST = 10.0  # spacings, beyond which a pair's energy is the same in both places


class NarrowCore:
    def __init__(self, crystal: Crystal) -> None:
        z, cell, (row, column) = crystal.positions, crystal.held.cell, crystal.layout.sites()
        behind = np.arange(len(z)) - column + (column - 1) % np.bincount(row)[row]
        other = relaxed(replace(crystal.layout, shift=1), cell, crystal.law)
        half_way = other[np.where(row % 2, np.arange(len(z)), behind)]
        first, second = cell.nearest_image(np.diff([z, half_way, z[behind]], axis=0))
        first, second = first - first.mean(), second - second.mean()
        self._drag = float(np.sum(np.abs(first + second) ** 2))
        # By the trapezoidal rule, each place's forces do work over the two moves beside it.
        arriving = np.empty_like(second)
        arriving[behind] = second
        self._places = [(z, (arriving + first) / 2), (half_way, (first + second) / 2)]
        self._held, self._work = crystal.held, functools.lru_cache(maxsize=8)(self._new_work)
        barrier = abs(_energy(z, crystal.smooth) - _energy(other, crystal.smooth))
        self.threshold = math.pi * barrier / self._drag  # the free speed it stops, at A_rep = 1

    def _new_work(self, drive: Force) -> complex:
        pairs = self._held.under(*drive.modes)
        forces = (FastSum(pairs, "standard", z, smooth=True)(z) for z, _ in self._places)
        return sum(
            (complex(moves.conj() @ f) for (_, moves), f in zip(self._places, forces, strict=True)),
            0j,
        )

    def free_speed(self, drive: Force) -> complex:
        """P, where the speed without a barrier is Re(P e^{−iα}) with α added to the phase."""
        coefficient, unit = factored(drive)
        return coefficient * self._work(unit) / self._drag

    def speed(self, free: float, A_rep: float) -> float:
        """The mean over a sine, which is zero until the drive overcomes it."""
        return math.copysign(math.sqrt(max(free**2 - (A_rep * self.threshold) ** 2, 0)), free)


def _energy(positions: ComplexArray, held: Interaction) -> float:
    [mode], cell = held.force.modes, held.cell
    end = min(held.end_of(mode), held.cutoff, _FURTHEST)
    r = np.linspace(0.3, end, 400_001)
    work = cumulative_trapezoid(mode.law(r), r, initial=0)
    roomy = Cell.of((cell.lx, float(np.ptp(positions.imag)) + 2 * end))
    energy = np.interp(np.abs(pairs_within(positions, roomy, end)[1]), r, work[-1] - work).sum()
    if cell.walls:
        energy += np.interp(2 * cell.wall_gaps(positions)[0], r, work[-1] - work).sum() / 2
    return float(energy)
