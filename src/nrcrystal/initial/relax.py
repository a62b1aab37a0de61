"""Relaxation of the starting crystal under a repulsion alone."""

import warnings
from collections import deque
from dataclasses import replace

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray, dot
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.loads.walls import Walls
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box, Mode, Power, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law, as_law, uncut

_LONGEST_MOVE = 0.08  # in one iteration: short enough to stay in the basin of plain descent
_MEMORY, _ITERATIONS = 8, 1000
_RAMP = 0.04  # the half width of a faded jump, as a share of its distance
_BONDS = np.array([0.9, 1.0])  # the shortest of a core, and the lattice's


class Compliance:
    """Roughly the displacement that forces cause in a perfect crystal, by FFT over the sites.

    As a preconditioner it lets long waves relax as fast as short ones, so that the number of
    iterations hardly grows with the box.
    """

    def __init__(self, layout: PairLayout, mode: Mode, walls: bool = False) -> None:
        self._sites, self._shape = layout.sites(), (layout.rows, layout.columns)
        ky = 2 * np.pi * fft.fftfreq(layout.rows, layout.box.ly / layout.rows)[:, None]
        kx = 2 * np.pi * fft.rfftfreq(layout.columns, layout.box.lx / layout.columns)
        squared = kx**2 + ky**2
        squared[0, 0] = np.inf
        across = 1 / (0.69 * squared) + 1 / 8
        compression = 7.6 * squared
        if isinstance(mode.law, Power) and mode.long_ranged:  # as in a plasma: long waves are stiff
            compression += 7 * abs(mode.amplitude) * squared ** ((mode.law.decay - 1) / 2)
        excess = (1 / compression + 1 / 25 - across) / squared  # of longitudinal waves
        matrix = [across + excess * kx**2, excess * kx * ky, across + excess * ky**2]
        if walls:  # they act like a spring along y on every particle
            (xx, xy, yy), give = matrix, layout.rows / 30
            matrix = [xx - xy**2 / (give + yy), xy * give / (give + yy), yy * give / (give + yy)]
        self._xx, self._xy, self._yy = np.array(matrix, np.float32)

    def __call__(self, forces: ComplexArray) -> ComplexArray:
        grid = np.zeros((2, *self._shape), np.float32)
        grid[:, *self._sites] = forces.real, forces.imag
        x, y = fft.rfft2(grid)
        response = [self._xx * x + self._xy * y, self._xy * x + self._yy * y]
        along_x, along_y = fft.irfft2(response, self._shape)[:, *self._sites]
        return np.asarray(along_x + 1j * along_y, complex)


def relaxed_crystal(box: Box, law: Law = PAPER_REPULSION) -> ComplexArray:
    """The positions (N,) of the box's crystal with its two dislocations, at rest under a repulsion.

    Any other law starts from the paper's crystal, since the bare rows would jam under a steep one.
    """
    return relaxed(PairLayout(box), box.cell, law)


def relaxed(layout: PairLayout, cell: Cell, law: Law) -> ComplexArray:
    """The same for any layout, and for any boundary that is periodic along x."""
    positions = layout.positions()
    if cell.periodic[1] or (cell.walls and law == PAPER_REPULSION):
        positions = _descend(layout, positions, Interaction.of(repulsion(1), cell))
    if law == PAPER_REPULSION:
        return positions
    own, paper = (steepness(Mode(1, each), _BONDS) for each in (law, PAPER_REPULSION))
    if not own[1]:
        warnings.warn(
            f"repulsion = {law} does not reach a neighbour in the lattice, so only heat can hold "
            "this crystal together; the pair starts as the paper's repulsion leaves it",
            stacklevel=3,
        )
        return positions
    held = faded(Interaction.of(repulsion(1, law), cell))
    softened = float(np.min(paper / own)) * held.force
    return _descend(layout, positions, held.under(*softened.modes))


def faded(held: Interaction) -> Interaction:
    """Forces that jump have no exact state of rest, so a jump becomes a short ramp about itself.

    The mesh does the same for the jump at the box's cutoff.
    """
    [mode] = held.force.modes
    law, end, whole = mode.law, mode.law.reach, uncut(mode.law)
    if end > held.cutoff or abs(law(np.array(end))) < 1e-9 * abs(law(np.array(1.0))):
        return held
    half = min(_RAMP * end, held.cutoff - end) or _RAMP

    def ramped(r: FloatArray) -> FloatArray:
        left = np.clip((min(end + half, held.cutoff) - r) / (2 * half), 0, 1)
        return np.asarray(whole(np.minimum(r, whole.reach)) * left**2 * (3 - 2 * left))

    return held.under(replace(mode, law=as_law(ramped)))


def _descend(layout: PairLayout, positions: ComplexArray, held: Interaction) -> ComplexArray:
    """L-BFGS on the forces, which are about as stiff as the paper's at A_rep = 1.

    The layout's mirror symmetry is kept, as steepest descent would keep it.
    """
    box, force, cell, mirror = layout.box, held.force, held.cell, layout.mirror()
    compliance, of_pairs = (
        Compliance(layout, force.modes[0], cell.walls),
        FastSum(held, "high", positions, smooth=True),
    )
    walls = Walls(held, np.ones(len(positions), bool)) if cell.walls else None
    settled = 2e-5 + 1e-7 * max(box)  # a few times the rounding of forces and of coordinates
    settled *= 10 if force.modes[0].long_ranged else 1  # where far greater forces cancel

    def all_forces(z: ComplexArray) -> ComplexArray:
        return np.asarray(of_pairs(z) + walls(z, 0, cell)) if walls else of_pairs(z)

    def symmetric(vectors: ComplexArray) -> ComplexArray:
        mirrored = (vectors - vectors[mirror].conj()) / 2
        return np.asarray(mirrored if walls else mirrored - mirrored.mean())

    history: deque[tuple[ComplexArray, ComplexArray, float]] = deque(maxlen=_MEMORY)
    forces = symmetric(all_forces(positions))
    for _ in range(_ITERATIONS):
        if np.abs(forces).max() < settled:
            return positions
        move, shares = forces.copy(), []
        for step, change, curvature in reversed(history):
            shares.append(dot(step, move) / curvature)
            move -= shares[-1] * change
        move = symmetric(compliance(move))
        if history and not cell.periodic[1]:  # that guess knows no edges, so learn its size
            _, change, curvature = history[-1]
            move *= curvature / dot(change, compliance(change))
        for step, change, curvature in history:
            move += (shares.pop() - dot(change, move) / curvature) * step
        move *= min(1, _LONGEST_MOVE / np.abs(move).max())
        positions = positions + move
        previous, forces = forces, symmetric(all_forces(positions))
        change = previous - forces
        if (curvature := dot(move, change)) > 0:
            history.append((move, change, curvature))
        else:
            history.clear()
    raise InputError(
        f"the crystal of box {list(box)} does not come to rest under this repulsion; try another "
        "size, or another initial state"
    )
