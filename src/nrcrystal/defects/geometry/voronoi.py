"""Voronoi cells, each clipped from the bisectors with the points around it.

A cell is final once all its corners lie within half the radius searched. In a crystal the first
shell settles it, so only disordered places cost more.

A cell starts as a square round its particle, which is the origin here. Each neighbour cuts off what
is nearer to itself. The polygon is read from one half of a scratch array and written to the other:

    corners   [ square . . . . . . . | . . . . . . . . . . . ]
              [ . . . . . . . . . . .| after the first cut . ]
              [ after the second cut | . . . . . . . . . . . ]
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


class _Scratch(NamedTuple):
    """Room for two polygons, and for the neighbours of one particle."""

    corners: ComplexArray
    sides: IntArray  # the point whose bisector runs from each corner to the next, or −1
    bonds: ComplexArray  # to the neighbours,
    names: IntArray  # and which points they are


class _Polygon(NamedTuple):
    """Where in the scratch arrays it is."""

    start: int
    size: int


@inline
def _clip(scratch: _Scratch, polygon: _Polygon, neighbour: int) -> _Polygon:
    """The polygon, less what lies beyond the bisector with this neighbour."""
    corners, sides, (start, count) = scratch.corners, scratch.sides, polygon
    bond, who, to = scratch.bonds[neighbour], scratch.names[neighbour], len(scratch.bonds) - start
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
    return _Polygon(to, end - to)


@inline
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inline
def _hexagon(scratch: _Scratch) -> bool:
    """Write the polygon of six bisectors straight away, if each of them makes a side.

    That is so for most cells of a crystal, and far quicker than clipping. Entries 6 to 17 of
    `corners` and `sides` serve to sort the bonds by their angle.
    """
    corners, sides, bonds, names = scratch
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


@inline
def _polygon(scratch: _Scratch, neighbours: int, radius: float) -> _Polygon:
    """The cell that these neighbours leave of a square with the half side `radius`."""
    if neighbours == 6 and _hexagon(scratch):
        return _Polygon(0, 6)
    for k, corner in enumerate((1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)):
        scratch.corners[k], scratch.sides[k] = radius * corner, -1
    polygon = _Polygon(0, 4)
    for neighbour in range(neighbours):
        polygon = _clip(scratch, polygon, neighbour)
    return polygon


@inline
def _furthest(scratch: _Scratch, polygon: _Polygon) -> float:
    squared = 0.0
    for k in range(polygon.start, polygon.start + polygon.size):
        squared = max(squared, square(scratch.corners[k]))
    return math.sqrt(squared)


class Radii(NamedTuple):
    first: float  # within which neighbours are looked for
    last: float  # up to which that search is widened
    touching: float  # within which two points are one particle


@kernel
def voronoi_cells(points: ComplexArray, owners: IntArray, count: int, radii: Radii) -> Cells:
    """The cells of the first `count` points; the others are images of their `owners`."""
    grid, room = binned(points, radii.first), len(points) + 20
    corners, sides = np.empty(2 * room, np.complex128), np.empty(2 * room, np.int64)
    near, found = np.empty(room, np.complex128), np.empty(room, np.int64)
    scratch, start = _Scratch(corners, sides, near, found), np.zeros(count + 1, np.int64)
    most, total = 6 * len(points) + 8, 0  # sides, by Euler's formula
    across, bonds, lengths = np.empty(most, np.int64), np.empty(most, np.complex128), np.empty(most)
    areas, reach, twin = np.zeros(count), np.empty(count), np.arange(count)
    for i in range(count):
        radius = radii.first
        while True:  # widen the search until no point beyond it could cut the cell
            neighbours = 0
            for index in range(search(grid, points[i], radius, found)):
                bond, who = grid.points[found[index]] - points[i], grid.names[found[index]]
                if square(bond) <= radii.touching * radii.touching:
                    twin[i] = min(twin[i], owners[who])
                else:
                    near[neighbours], found[neighbours] = bond + _SHEAR * bond.conjugate(), who
                    neighbours += 1
            polygon = _polygon(scratch, neighbours, radius)
            reach[i] = _furthest(scratch, polygon)
            if 2 * reach[i] < radius or radius >= radii.last:
                break
            radius = min(1.5 * radius, radii.last)

        first, end = polygon.start, polygon.start + polygon.size
        for k in range(first, end):  # go round it, and note each side
            here, there = corners[k], corners[k + 1 if k + 1 < end else first]
            areas[i] += _cross(here, there) / 2
            if sides[k] >= 0 and total < most:
                across[total], bonds[total] = owners[sides[k]], points[sides[k]] - points[i]
                lengths[total] = math.sqrt(square(there - here))
                total += 1
        start[i + 1] = total
    return Cells(start, across[:total], bonds[:total], lengths[:total], areas, reach, twin)
