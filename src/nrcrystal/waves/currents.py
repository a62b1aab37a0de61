"""The currents of a sample against time, gathered one frame after another.

The current at the wavevector k is j = Σ v exp(−i k·r) / √N, over the N particles that move freely.
Only these few numbers are kept of each frame.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray
from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell
from nrcrystal.waves.wavevectors import Wavevectors, wavevectors

_DEFORMED = 1e-3  # the change of a cell's edges, relative to its size, that is worth a note
# For a wave at the highest frequency that the frames resolve, the steps between them hold (2/π)²,
# or 41 %, of the power of the velocities.
_RESOLVED = 0.6


class Step(NamedTuple):
    """How the particles that are in two successive frames get from the one to the other."""

    start: float  # the time of the first frame
    end: float
    earlier: Cell  # of the first frame
    cell: Cell
    positions: ComplexArray  # in the second frame
    moves: ComplexArray  # less those of the flow
    flow: complex = 0j  # how far the flow has carried the middle of the sample
    velocities: ComplexArray | None = None  # in the second frame, less that of the flow
    is_held: bool = False  # whether pins hold the sample, so that it has no drift to take off


class Currents:
    """Feed it each `Step` in turn. Its lists then have an entry for each.

    Positions and velocities are taken in the frame of reference that drifts with the sample.
    """

    def __init__(self, direction_deg: float) -> None:
        self.direction_deg = direction_deg
        self.wavevectors: Wavevectors | None = None
        self.times: list[float] = []
        self.durations: list[float] = []
        self.values: list[NDArray[np.complex64]] = []  # (2, k): longitudinal, then transverse
        self.from_velocities = False
        self.drift = 0j  # how far the sample has moved, beyond the flow
        self._carried = 0j  # how far the flow has moved it
        self._first_cell: Cell | None = None
        self._is_deformed = False
        self._power_of_steps = 0.0
        self._power_of_velocities = 0.0

    def add(self, step: Step) -> None:
        if not (np.isfinite(step.moves).all() and np.isfinite(step.positions).all()):
            raise InputError(f"a position at the time {step.end:g} is not a finite number")
        if self.wavevectors is None:
            self._first_cell = step.earlier
            self.wavevectors = wavevectors(step.positions, _cell_to_fit(step), self.direction_deg)
        self._watch_the_cell(step.cell)
        duration = step.end - step.start
        drift = 0j if step.is_held else complex(step.moves.mean())
        self.drift += drift
        self._carried += step.flow
        moves = step.moves - drift
        positions = step.cell.wrap(step.positions) - self.drift - self._carried
        if step.velocities is None:
            # A step tells the velocity halfway between its frames.
            velocities = moves / duration
            positions = positions - moves / 2
            self.times.append(step.end - duration / 2)
        else:
            velocities = step.velocities - (0 if step.is_held else step.velocities.mean())
            self.from_velocities = True
            self._power_of_steps += float(np.mean(np.abs(moves / duration) ** 2))
            self._power_of_velocities += float(np.mean(np.abs(velocities) ** 2))
            self.times.append(step.end)
        self.durations.append(duration)
        self.values.append(_currents(positions, velocities, self.wavevectors))

    def _watch_the_cell(self, cell: Cell) -> None:
        first = self._first_cell
        if first is not None and any(cell.periodic):
            change = abs(cell.a - first.a) + abs(cell.b - first.b) * cell.periodic[1]
            self._is_deformed |= change > _DEFORMED * math.sqrt(first.area)

    def notes(self) -> list[str]:
        """Return what a user should know of these currents."""
        notes = []
        if self._is_deformed or self._carried:
            notes.append(
                "the sample is deformed as it goes, and k is held fixed. The flow carries each "
                "part at its own speed, which broadens the peaks by about k times the difference"
            )
        if self._power_of_steps < _RESOLVED * self._power_of_velocities:
            notes.append(
                "the velocities change too much from frame to frame, so fast waves are aliased to "
                "wrong frequencies. Store frames more often"
            )
        return notes


def _cell_to_fit(step: Step) -> Cell:
    """Return the cell that the waves must fit. One that is being sheared has no lasting tilt."""
    cell = step.earlier
    tilt = (cell.b / cell.a).real
    if abs((step.cell.b / step.cell.a).real - tilt) < 1e-12:
        return cell
    return replace(cell, b=cell.b - tilt * cell.a)


def _currents(
    positions: ComplexArray, velocities: ComplexArray, vectors: Wavevectors
) -> NDArray[np.complex64]:
    """Return the longitudinal and the transverse current (2, k)."""
    turned = velocities * vectors.direction.conjugate() / math.sqrt(len(positions))
    components = np.array([turned.real, turned.imag], complex)
    first_wave = np.exp(-1j * (positions * vectors.first.conjugate()).real)
    currents = np.empty((2, vectors.number), np.complex64)
    for index in range(vectors.number):
        components *= first_wave  # each wavevector is a multiple of the first
        currents[:, index] = components.sum(axis=1)
    return currents
