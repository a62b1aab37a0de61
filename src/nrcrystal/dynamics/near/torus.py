"""The periodic rectangle, or *torus*, in which the near field works.

Its kernels know nothing else. So any other cell is set inside one:

- Where a side is not periodic, the torus is larger than the sample. The gap is wider than the reach
  of the neighbour list, so no particle feels a false image.
- A tilted cell is treated in the same way along y. *Ghosts*, the images of the particles near its
  top and bottom, are added to the sample. They exert forces, and those on them are dropped.

        ┌───────────────────────┐
        │          gap          │
        │ o  o  o  o  o  o  o   │  ghosts of the lowest row, shifted by the tilt
        │ ●  ●  ●  ●  ●  ●  ●   │
        │   ●  ●  ●  ●  ●  ●  ● │  the cell
        │  ●  ●  ●  ●  ●  ●  ●  │
        │o  o  o  o  o  o  o    │  ghosts of the highest row
        └───────────────────────┘
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.near.rows import TURN, Seats, Shift, count_layers
from nrcrystal.jit import helper, inline
from nrcrystal.model.cell import Cell

_FINER = 4  # times the sample's height, over which its layers are counted


def layers_in(cell: Cell, positions: ComplexArray) -> float:
    """How many layers of particles go into the height of the cell."""
    if all(cell.periodic):
        return count_layers(positions, cell.lx, cell.ly)
    height = float(np.ptp(positions.imag)) + 1
    width = cell.lx if cell.periodic[0] else float(np.ptp(positions.real)) + 1
    width = max(width, height / len(positions))  # no more layers than particles
    return count_layers(positions, width / _FINER, height * _FINER) * cell.ly / height / _FINER


class Space(NamedTuple):
    """What stays the same about a cell, while a flow moves its top."""

    lx: float
    repeats_along_x: bool
    repeats_along_y: bool
    layers: float  # of particles, in its height

    @classmethod
    def of(cls, cell: Cell, positions: ComplexArray) -> "Space":
        """Return the space of a cell. The positions only tune the speed."""
        along_x, along_y = map(bool, cell.periodic)
        return cls(float(cell.lx), along_x, along_y, float(layers_in(cell, positions)))


class Torus(NamedTuple):
    """The rectangle for one neighbour list."""

    lx: float
    ly: float
    layers: int
    middle: float  # the y of the sample that becomes zero
    top: complex  # of the cell, when the list was built
    is_the_cell: bool  # whether the cell is such a rectangle itself


@helper
def _span(values: FloatArray) -> tuple[float, float]:
    """Return the least and the greatest value."""
    least = math.inf
    greatest = -math.inf
    for value in values:
        least = min(least, value)
        greatest = max(greatest, value)
    return least, greatest


@helper
def torus_round(positions: ComplexArray, space: Space, top: complex, reach: float) -> Torus:
    """Return the torus for a list with this `reach`, in a cell with this `top`."""
    height = top.imag
    if space.repeats_along_x and space.repeats_along_y and not top.real:
        return Torus(space.lx, height, int(space.layers), 0.0, top, True)
    if space.repeats_along_y:
        lowest, highest = -reach, height + reach
    else:
        lowest, highest = _span(positions.imag)
    lx = space.lx
    if not space.repeats_along_x:
        left, right = _span(positions.real)
        lx = right - left + 2 * reach
    thickness = height / space.layers
    whole_layers = np.ceil((highest - lowest + 2 * reach) / thickness)
    layers = 3 * len(positions)  # the most, even if the sample has flown apart
    if 1 <= whole_layers < layers:
        layers = int(whole_layers)
    return Torus(lx, whole_layers * thickness, layers, (lowest + highest) / 2, top, False)


@inline
def unit_of(torus: Torus, top: complex) -> complex:
    """Return the unit of its fixed-point coordinates, which is stretched with the cell."""
    return complex(torus.lx / TURN, torus.ly * (top.imag / torus.top.imag) / TURN)


@inline
def shift_of(torus: Torus, top: complex) -> Shift:
    """Return the way from a position to its slot, now that the cell has this `top`."""
    return Shift(top, torus.middle, (top.real - torus.top.real) / top.imag)


@inline
def closed_by_flow(torus: Torus, top: complex, reach: float) -> float:
    """Return how much nearer the flow has brought a pair that was just out of reach."""
    shear = shift_of(torus, top).shear
    if shear and torus.is_the_cell:
        return math.inf  # it needs ghosts now
    squeezed = max(1 - top.imag / torus.top.imag, 0.0)
    return reach * (abs(shear) / 2 + squeezed)


@helper
def with_ghosts(positions: ComplexArray, ly: float, reach: float) -> Seats:
    """Return for each particle, and then each ghost, whose it is and in which image it lies."""
    count = len(positions)
    source = np.empty(3 * count, np.uint32)
    image = np.empty(3 * count)
    for i in range(len(positions)):
        source[i] = i
        image[i] = -np.floor(positions[i].imag / ly)
        y = positions[i].imag + image[i] * ly
        if y < reach:
            source[count] = i
            image[count] = image[i] + 1
            count += 1
        if y > ly - reach:
            source[count] = i
            image[count] = image[i] - 1
            count += 1
    return Seats(source[:count], image[:count])


@helper
def placed(positions: ComplexArray, ghosts: Seats, torus: Torus) -> ComplexArray:
    """Return the places in the torus of the particles, and then of any `ghosts`."""
    if torus.is_the_cell:
        return positions
    points = np.empty(max(len(positions), len(ghosts.source)), np.complex128)
    for k in range(len(points)):
        if len(ghosts.source):
            points[k] = positions[ghosts.source[k]] + ghosts.image[k] * torus.top
        else:
            points[k] = positions[k]
        points[k] -= 1j * torus.middle
    return points


@helper
def seats_of(points: IntArray, ghosts: Seats) -> Seats:
    """Return the seats of slots that hold these of the `placed` points."""
    if not len(ghosts.source):
        return Seats(points, ghosts.image)
    source = np.empty(len(points), np.uint32)
    image = np.empty(len(points))
    for slot in range(len(points)):
        source[slot] = ghosts.source[points[slot]]
        image[slot] = ghosts.image[points[slot]]
    return Seats(source, image)
