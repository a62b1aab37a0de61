"""Burgers circuits: the lattice vector by which each face of the mesh of bonds fails to close.

Each bond is read as the nearest vector of the local lattice, the same from both its ends. So the
circuit round any set of faces is the sum of their own, and in a periodic single crystal all of
them add up to zero. A bond across a vacancy is read as the longer vector that it is. Bonds that
are longer still, or have no lattice near them, are left out: a void or a pool of liquid becomes
one large face, whose circuit runs round its rim.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.grains import NO_GRAIN, Grains
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.regions import aligned
from nrcrystal.defects.geometry.voronoi import Cells
from nrcrystal.jit import inline, kernel
from nrcrystal.model.lattice import ROW_HEIGHT

_LONGEST = 2.3  # spacings, of a bond that is read
_SMALL_FACE = 12  # bonds; the circuit of a larger one must keep to one grain
# A bond that is turned and stretched by less than these cannot be misread.
_REGULAR_COSINE, _REGULAR_STRAIN = math.cos(6 * math.radians(12)), 0.2
_ASKEW = cmath.rect(1 + 1e-5, 1e-5)  # keeps a symmetric core's bonds from a tie between two sites
_TWELFTHS = np.exp(1j * np.pi / 6 * np.arange(12))  # of a full turn

UNBOUND, NO_HOLE = -2, -1


class Faces(NamedTuple):
    """The faces that do not close, the largest first. Lengths are in spacings.

    So nothing that is made of them depends on how the particles are numbered.
    """

    particle: IntArray  # per face: the corner that is nearest to its centre,
    offset: ComplexArray  # its centre as seen from there,
    axis: ComplexArray  # the direction of the lattice round it,
    burgers: ComplexArray  # and its Burgers vector, in the frame of that axis
    # Per particle: UNBOUND if it lies on a face that has no circuit, such as the outside or a
    # liquid; else the number of the first large face that it lies on and that does not close, or
    # NO_HOLE.
    rim: IntArray


@kernel
def nearest_site(vector: complex) -> complex:
    """The nearest vector of the hexagonal lattice of unit spacing with a row along x."""
    pitch = 2 * ROW_HEIGHT  # the lattice is two rectangular ones
    even = complex(np.rint(vector.real), np.rint(vector.imag / pitch) * pitch)
    odd = complex(np.floor(vector.real) + 0.5, (np.floor(vector.imag / pitch) + 0.5) * pitch)
    return even if square(vector - even) <= square(vector - odd) else odd


@inline
def _is_regular(bonds: ComplexArray, order: complex, spacing: float) -> bool:
    regular = len(bonds) == 6
    least, most = (1 - _REGULAR_STRAIN) ** 2, (1 + _REGULAR_STRAIN) ** 2
    for bond in bonds:
        bond *= 1 / spacing
        twice, squared = bond * bond, square(bond)
        regular &= (least < squared) & (squared < most)
        regular &= aligned(twice * twice * twice, order, _REGULAR_COSINE)
    return regular


@inline
def _reverse(cells: Cells, in_lattice: BoolArray, spacing: float, i: int, k: int) -> int:
    """The side that leads back along side k of particle i; −1 if that bond is left out."""
    start, across, bonds = cells.start, cells.across, cells.bonds
    j, bond = across[k], bonds[k]
    if in_lattice[i] and in_lattice[j] and square(bond) < (_LONGEST * spacing) ** 2:
        for back in range(start[j], start[j + 1]):
            if across[back] == i and square(bonds[back] + bond) < (1e-3 * spacing) ** 2:
                return back
    return -1


class _Orientations(NamedTuple):
    """Those of the lattice at each particle. Each is worked out when a circuit first needs it."""

    order: ComplexArray  # Ψ,
    angles: FloatArray  # a sixth of its phase, or NaN until it is needed,
    halves: ComplexArray  # and the turn by half of that angle


@inline
def _angle_at(orientations: _Orientations, particle: int) -> float:
    order, angles, halves = orientations
    if math.isnan(angles[particle]):
        angles[particle] = cmath.phase(order[particle]) / 6
        halves[particle] = cmath.rect(1.0, angles[particle] / 2)
    return float(angles[particle])


def open_faces(cells: Cells, grains: Grains, spacing: float) -> Faces:
    """Find the faces whose Burgers circuit does not close."""
    faces, areas = _walk_faces(cells, grains, spacing)
    order = np.argsort(-areas, kind="stable")
    rim = faces.rim
    on_a_hole = rim >= 0
    rim[on_a_hole] = np.argsort(order)[rim[on_a_hole]]
    return Faces(
        particle=faces.particle[order],
        offset=faces.offset[order],
        axis=faces.axis[order],
        burgers=faces.burgers[order],
        rim=rim,
    )


@kernel
def _walk_faces(cells: Cells, grains: Grains, spacing: float) -> tuple[Faces, FloatArray]:
    """Walk anticlockwise round every face that has an irregular corner; the others all close.

    Returns those that do not close, in the order in which they were met, and twice their areas.

    A hexagonal lattice has six orientations that are alike. Along a circuit we keep to the nearest
    of them, and count by how many `sixths` of a turn it differs from a particle's own angle.
    """
    start, across, bonds = cells.start, cells.across, cells.bonds
    order, label, in_lattice = grains.order, grains.label, grains.in_lattice
    count, found = len(order), 0
    particle, rim = np.empty(len(bonds) // 3 + 1, np.int64), np.full(count, NO_HOLE)
    values = np.empty((3, len(particle)), np.complex128)
    walked, corners = np.zeros(len(bonds), np.bool_), np.empty(len(bonds), np.int64)
    places = np.empty(len(bonds), np.complex128)  # of the corners, as seen from a face's first
    areas = np.empty(len(particle))
    halves = np.empty(count, np.complex128)
    orientations = _Orientations(order, np.full(count, np.nan), halves)
    for first in range(count):
        sides = bonds[start[first] : start[first + 1]]
        if not in_lattice[first] or (
            _is_regular(sides, order[first], spacing) and label[first] > NO_GRAIN
        ):
            continue
        for side in range(start[first], start[first + 1]):
            back = -1 if walked[side] else _reverse(cells, in_lattice, spacing, first, side)
            if back < 0:
                continue
            i, k, size, area, grain, mixed = first, side, 0, 0.0, NO_GRAIN, False
            first_angle = angle = _angle_at(orientations, first)
            sixths = 0
            place = centre = misfit = axes = 0j
            while not walked[k]:
                walked[k] = True
                corners[size] = i
                places[size] = place
                size += 1
                j = across[k]
                step = bonds[k] * (1 / spacing)
                own_angle = _angle_at(orientations, j)
                next_sixths = int(np.rint((angle - own_angle) * (3 / math.pi)))
                # This axis lies half way between those of the two ends, so it is the same for both.
                axis = halves[i] * halves[j] * _TWELFTHS[(sixths + next_sixths) % 12]
                misfit += nearest_site(step * axis.conjugate() * _ASKEW)
                area += (place.conjugate() * step).imag
                place, centre, axes = place + step, centre + place, axes + axis
                mixed |= min(label[j], grain) > NO_GRAIN and label[j] != grain
                grain = max(grain, label[j])
                sixths = next_sixths
                angle = own_angle + sixths * (math.pi / 3)
                i, k, back = j, back, -1
                while back < 0:  # the next bond of a face is the first clockwise from the last
                    k = k - 1 if k > start[i] else start[i + 1] - 1
                    back = _reverse(cells, in_lattice, spacing, i, k)
            encloses = area > 0 and square(place) < 1e-4 and abs(angle - first_angle) < 0.01
            if not encloses or (mixed and size > _SMALL_FACE):
                rim[corners[:size]] = UNBOUND
            elif square(misfit) > 0.25:
                areas[found] = area
                for corner in corners[: size if size > 3 else 0]:
                    earlier = rim[corner]
                    if earlier == NO_HOLE or (earlier != UNBOUND and areas[earlier] < area):
                        rim[corner] = found
                centre /= size
                nearest = np.argmin(np.abs(places[:size] - centre))
                particle[found] = corners[nearest]
                values[0, found] = centre - places[nearest]
                values[1, found] = axes / abs(axes)
                values[2, found] = -misfit
                found += 1
    faces = Faces(particle[:found], values[0, :found], values[1, :found], values[2, :found], rim)
    return faces, areas[:found]
