"""Voronoi cells, each clipped from the bisectors with the points around it.

A cell is final once all its corners lie within half the radius searched. In a crystal the first
shell settles it, so only disordered places cost more.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.grid import binned, search, square
from nrcrystal.jit import inline, kernel

# Four points on a circle have no one triangulation. A tiny shear picks one for all of them.
_SHEAR = 1e-9 * complex(math.cos(1), math.sin(1))


class Cells(NamedTuple):
    """The sides of cell i are start[i] : start[i + 1], anticlockwise."""

    start: IntArray
    across: IntArray  # per side: the particle beyond it,
    bonds: ComplexArray  # the vector to that particle,
    lengths: FloatArray  # and the side's length
    areas: FloatArray  # per cell
    reach: FloatArray  # the distance of its furthest corner
    twin: IntArray  # the first particle at the same place


@inline
def _clip(
    corners: ComplexArray, sides: IntArray, start: int, count: int, to: int, bond: complex, who: int
) -> int:
    """Write at `to` the polygon at `start` cut by the bisector of `bond`, and count its corners.

    `sides[k]` names the point whose bisector runs from corner k to the next.
    """
    x, y, limit = bond.real, bond.imag, square(bond) / 2
    end = to
    here = corners[start]
    excess = here.real * x + here.imag * y - limit
    for k in range(start, start + count):
        there = corners[k + 1 if k + 1 < start + count else start]
        next_excess = there.real * x + there.imag * y - limit
        if excess <= 0:
            corners[end], sides[end] = here, sides[k]
            end += 1
        if (excess <= 0) != (next_excess <= 0):
            share = excess / (excess - next_excess)
            corners[end] = here + share * (there - here)
            sides[end] = who if excess <= 0 else sides[k]
            end += 1
        here, excess = there, next_excess
    return end - to


@inline
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inline
def _hexagon(bonds: ComplexArray, names: IntArray, corners: ComplexArray, sides: IntArray) -> bool:
    """Write the polygon of six bisectors straight away, if each of them makes a side.

    That is so for most cells of a crystal, and far quicker than clipping. Entries 6 to 17 of
    `corners` and `sides` are scratch space.
    """
    for k in range(6):  # a key that rises with the angle
        corners[6 + k] = bonds[k].real / (abs(bonds[k].real) + abs(bonds[k].imag)) + 1
        corners[6 + k] *= -1 if bonds[k].imag > 0 else 1
    for k in range(6):
        rank = 0
        for other in range(6):
            rank += corners[6 + other].real < corners[6 + k].real
        sides[6 + k] = rank
    if sides[6] + sides[7] + sides[8] + sides[9] + sides[10] + sides[11] != 15:
        return False  # two bonds point the same way
    for k in range(6):
        corners[12 + sides[6 + k]], sides[sides[6 + k]] = bonds[k], names[k]
    sound, before = True, corners[17]
    for k in range(6):
        bond = corners[12 + k]
        cross = _cross(before, bond)
        between = (square(bond) * before - square(before) * bond) * (0.5 / cross)
        corners[k], before, sound = complex(-between.imag, between.real), bond, sound & (cross > 0)
    for k in range(6):
        sound &= _cross(corners[12 + k], corners[k + 1 if k < 5 else 0] - corners[k]) > 0
    return sound


@kernel
def voronoi_cells(
    points: ComplexArray,
    owners: IntArray,
    count: int,
    first_radius: float,
    last_radius: float,
    touching: float,
) -> Cells:
    """The cells of the first `count` points; the others are images of their `owners`."""
    grid, room = binned(points, first_radius), len(points) + 20
    corners, sides = np.empty(2 * room, np.complex128), np.empty(2 * room, np.int64)
    found, start = np.empty(room, np.int64), np.zeros(count + 1, np.int64)
    most = 6 * len(points) + 8  # sides, by Euler's formula
    across, lengths = np.empty(most, np.int64), np.empty(most)
    bonds = np.empty(most, np.complex128)
    areas, reach, twin = np.zeros(count), np.empty(count), np.arange(count)
    near, total = np.empty(room, np.complex128), 0
    for i in range(count):
        radius = first_radius
        while True:
            others = 0
            for index in range(search(grid, points[i], radius, found)):
                bond, who = grid.points[found[index]] - points[i], grid.names[found[index]]
                if square(bond) <= touching * touching:
                    twin[i] = min(twin[i], owners[who])
                else:
                    near[others], found[others] = bond + _SHEAR * bond.conjugate(), who
                    others += 1
            at, size = 0, 6
            if others != 6 or not _hexagon(near, found, corners, sides):
                for k, corner in enumerate((1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)):
                    corners[k], sides[k], size = radius * corner, -1, 4
                for k in range(others):
                    size, at = (
                        _clip(corners, sides, at, size, room - at, near[k], found[k]),
                        room - at,
                    )
            furthest = 0.0
            for k in range(at, at + size):
                furthest = max(furthest, square(corners[k]))
            reach[i] = math.sqrt(furthest)
            if 2 * reach[i] < radius or radius >= last_radius:
                break
            radius = min(1.5 * radius, last_radius)
        for k in range(at, at + size):
            here, there = corners[k], corners[k + 1 if k + 1 < at + size else at]
            areas[i] += _cross(here, there) / 2
            if sides[k] >= 0 and total < len(across):
                across[total], bonds[total] = owners[sides[k]], points[sides[k]] - points[i]
                lengths[total] = math.sqrt(square(there - here))
                total += 1
        start[i + 1] = total
    return Cells(start, across[:total], bonds[:total], lengths[:total], areas, reach, twin)
