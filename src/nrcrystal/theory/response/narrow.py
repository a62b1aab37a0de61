"""A narrow core in a strip or channel, on its way over one spacing.

A law that attracts makes a core narrow. It then changes its shape as it glides, and the lattice
holds it back strongly, so the response of the core at rest says little. But when it has come one
spacing, the crystal is the same again, with each row's particles moved on by one. On the way it
passes through its two symmetric places: on a particle, and between two. Those give the drive's
work, the drag and the height of the barrier, which are all that a `Glider` needs.
"""

import functools
import math
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from nrcrystal.arrays import ComplexArray, dot
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.initial.relax import relaxed
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.theory.response.crystal import Crystal, factored
from nrcrystal.theory.response.hessian import pairs_within
from nrcrystal.theory.response.lag import Glider
from nrcrystal.theory.response.rows import RowWaves

_FURTHEST = 10.0  # spacings, beyond which a pair's energy is the same in both places


class NarrowCore:
    """The core of this `crystal`, at rest at X = 0 and half a spacing on.

    - `mode` (N,): how the particles move while the core glides from X = −1/2 to 1/2.
    """

    def __init__(self, crystal: Crystal, waves: RowWaves) -> None:
        self._crystal = crystal
        self._waves = waves
        cell = crystal.held.cell
        start = crystal.positions
        row, column = crystal.layout.sites()
        particles = np.arange(len(start))
        behind = particles - column + (column - 1) % np.bincount(row)[row]
        shifted = relaxed(replace(crystal.layout, shift=1), cell, crystal.law)
        self._half_way = shifted[np.where(row % 2, particles, behind)]
        self._barrier = _energy(shifted, crystal.smooth) - _energy(start, crystal.smooth)

        # The particles' moves from X = 0 to 1/2, from there to 1, and from −1/2 to 0.
        moves = cell.nearest_image(np.diff([start, self._half_way, start[behind]], axis=0))
        self._leaving, self._going_on = moves - moves.mean(axis=1, keepdims=True)
        self._arriving = np.empty_like(start)
        self._arriving[behind] = self._going_on
        self.mode = self._arriving + self._leaving

        # The drag and the long waves are the means of those in both places.
        mode_half_way = self._leaving + self._going_on
        self._drag = (dot(self.mode, self.mode) + dot(mode_half_way, mode_half_way)) / 2
        self._long_mode = self._mean_waves(self.mode, mode_half_way)
        self._half_way_of_unit = functools.lru_cache(maxsize=8)(self._force_sum_half_way)

    def _mean_waves(self, at_start: ComplexArray, half_way: ComplexArray) -> ComplexArray:
        """Return the long waves of a field that is given in both places, as the core sees them."""
        both = self._waves.transform(at_start) + self._waves.transform(half_way, glided=0.5)
        return np.asarray(both / 2)

    def _force_sum_half_way(self, drive: Force) -> ComplexArray:
        if not drive.modes:
            return np.zeros_like(self._half_way)
        pairs = self._crystal.held.under(*drive.modes)
        return FastSum(pairs, "standard", self._half_way, smooth=True)(self._half_way)

    def glider(self, drive: Force, A_rep: float) -> Glider:
        """Return the core under this drive, and a repulsion of this strength."""
        coefficient, unit = factored(drive)
        at_start = self._crystal.whole_forces(drive)
        half_way = coefficient * self._half_way_of_unit(unit)
        # By the trapezoidal rule, each place's forces do work over the two moves beside it.
        leaving = dot(self._leaving, at_start)
        arriving = dot(self._arriving, at_start)
        coming = dot(self._leaving, half_way)
        going_on = dot(self._going_on, half_way)
        first_half = (leaving + coming) / 2
        second_half = (going_on + arriving) / 2
        # The drive may push harder in one place than in the other, and may alter the barrier.
        of_cosine = (arriving + leaving - coming - going_on) / 2
        of_sine = math.pi * (first_half - second_half) / 2
        return Glider(
            k=self._waves.k,
            rates=A_rep * self._waves.rates,
            carried=self._waves.matrices(drive),
            start=self._waves.start,
            sources=self._mean_waves(at_start, half_way),
            mode=self._long_mode,
            push=first_half + second_half,
            drag=self._drag,
            ripple=complex(of_cosine, -of_sine),
            barrier=A_rep * self._barrier,
        )


def _energy(positions: ComplexArray, held: Interaction) -> float:
    """Return the energy of the pairs and the walls, at A_rep = 1."""
    [mode] = held.force.modes
    cell = held.cell
    end = min(held.end_of(mode), held.cutoff, _FURTHEST)
    r = np.linspace(0.3, end, 400_001)
    work = cumulative_trapezoid(mode.law(r), r, initial=0)
    of_a_pair = work[-1] - work
    roomy = Cell.of((cell.lx, float(np.ptp(positions.imag)) + 2 * end))
    _, bonds = pairs_within(positions, roomy, end)
    energy = np.interp(np.abs(bonds), r, of_a_pair).sum()
    if cell.walls:
        energy += np.interp(2 * cell.wall_gaps(positions)[0], r, of_a_pair).sum() / 2
    return float(energy)
