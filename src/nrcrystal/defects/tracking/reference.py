"""The lattice that the cores of each frame are located against.

A core's place depends on it: it shifts by about 20 spacings for each unit of shear that the
reference lacks. So the reference must follow a crystal that is strained or turned, or its cores
would seem to glide.

A periodic cell that never changes holds its crystal, and keeps the reference of its first frame.
"""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray
from nrcrystal.defects.detection.circuits import nearest_site
from nrcrystal.defects.geometry.doubts import bond_strain
from nrcrystal.defects.geometry.grains import BY_A_VACANCY, NO_GRAIN, misorientation
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.defects.geometry.regions import GRAIN_ANGLE
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell

# From this strain of a periodic cell on, its lattice is followed in full. It would shift a core by
# 0.002 spacings. Below it the following fades out, so that a vanishing load gives what none does.
_LOADED = 1e-4
_SAME_SPACING = 0.02  # relative; a crystal in a fixed cell that differs by more is another one


class Reference(NamedTuple):
    """The lattice with the shortest vector `axis`, stretched by z → z + `strain` z*."""

    axis: complex | None  # None if each grain has its own
    strain: complex


class _Map(NamedTuple):
    """The linear map z → `along` z + `mirrored` z*."""

    along: complex
    mirrored: complex

    def since(self, first: "_Map") -> "_Map":
        """Return the map that takes the image of `first` to the image of this one."""
        area = abs(first.along) ** 2 - abs(first.mirrored) ** 2
        along = self.along * first.along.conjugate() - self.mirrored * first.mirrored.conjugate()
        mirrored = self.mirrored * first.along - self.along * first.mirrored
        return _Map(along / area, mirrored / area)


class ReferenceLattice:
    """Give `follow` the frames in order.

    - `axis`: that of the first frame, if it is known to be one crystal that stays so. Otherwise it
      is measured.
    """

    def __init__(self, axis: complex | None = None) -> None:
        self._is_given = axis is not None
        self._first_axis = axis
        self._first_cell: Cell | None = None
        self._load = 0.0  # the greatest strain that the cell has had
        self._first_fit: _Map | None = None  # from the ideal lattice to the single crystal
        self._last_fit: _Map | None = None
        self._first_strain: complex | None = None  # of all grains together

    def follow(self, neighbours: Neighbours, cell: Cell) -> Reference:
        """Return the reference for the next frame."""
        share = self._followed_share(cell)
        if self._first_strain is None:
            self._first_strain = _mean_strain(neighbours)
        if self._is_given or neighbours.axis:
            return self._of_one_crystal(neighbours, share)
        self._first_fit = None
        strain = _mean_strain(neighbours) if share else None
        if strain is None or self._first_strain is None:
            return Reference(None, 0j)
        return Reference(None, share * (strain - self._first_strain))

    def _followed_share(self, cell: Cell) -> float:
        """Return how much of the lattice's deformation the reference takes on, from 0 to 1."""
        if not all(cell.periodic):
            return 1.0
        first = self._first_cell = self._first_cell or cell
        flips = round(((cell.b - first.b) / cell.a).real)
        along_a = abs(cell.a / first.a - 1)
        along_b = abs((cell.b - flips * cell.a) / first.b - 1)
        self._load = max(self._load, along_a, along_b)
        return min(self._load / _LOADED, 1.0) ** 2

    def _of_one_crystal(self, neighbours: Neighbours, share: float) -> Reference:
        if not self._is_given and self._is_another_crystal(neighbours, share):
            self._first_axis = neighbours.axis
            self._first_fit = None
            self._last_fit = None
        assert self._first_axis
        if share or self._first_fit is None:
            self._last_fit = self._fit(neighbours) or self._last_fit
            self._first_fit = self._first_fit or self._last_fit
        if not (share and self._first_fit and self._last_fit):
            return Reference(self._first_axis, 0j)
        change = self._last_fit.since(self._first_fit)
        turn = 1 + share * (change.along - 1)
        return Reference(turn * self._first_axis, share * change.mirrored / turn.conjugate())

    def _is_another_crystal(self, neighbours: Neighbours, share: float) -> bool:
        """Whether the first axis is of no use: there was none, or the crystal has formed anew."""
        old, new = self._first_axis, neighbours.axis
        if not (old and new and self._first_fit):
            return True
        if share == 1:
            return False  # it is followed, whatever it does
        return misorientation(old, new) > GRAIN_ANGLE or abs(abs(new / old) - 1) > _SAME_SPACING

    def _fit(self, neighbours: Neighbours) -> _Map | None:
        """Fit the map from the ideal lattice to the regular bonds of the largest grain."""
        regular = _regular(neighbours) & (neighbours.grains.label == 0)
        if not regular.any():
            return None
        axis = complex(neighbours.grains.axes[0])
        if self._last_fit:  # of the six axes, keep to the same one
            sixths = np.rint(np.angle(self._last_fit.along / axis) * 3 / np.pi)
            axis *= complex(np.exp(1j * np.pi / 3 * sixths))
        bonds = neighbours.cells.bonds[np.repeat(regular, neighbours.counts)]
        return _Map(*_least_squares(bonds, axis))


def _regular(neighbours: Neighbours) -> BoolArray:
    """Mark the particles of grains that have six neighbours, and no vacancy beside them."""
    regular = (neighbours.grains.label != NO_GRAIN) & (neighbours.counts == 6)
    return np.asarray(regular & (neighbours.cells.reach < BY_A_VACANCY * neighbours.spacing))


def _mean_strain(neighbours: Neighbours) -> complex | None:
    """Return the stretch that all grains have in common, or None if there are no grains."""
    regular = _regular(neighbours)
    if not regular.any():
        return None
    return bond_strain(neighbours.cells.bonds[np.repeat(regular, neighbours.counts)])


@kernel
def _least_squares(bonds: ComplexArray, axis: complex) -> tuple[complex, complex]:
    """Return the p and q for which each bond is nearest to p s + q s*, with s its lattice site."""
    norm = 0.0
    squares = 0j
    straight = 0j
    mirrored = 0j
    per_axis = 1 / axis
    for bond in bonds:
        site = nearest_site(bond * per_axis)
        norm += site.real**2 + site.imag**2
        squares += site * site
        straight += bond * site.conjugate()
        mirrored += bond * site
    determinant = norm**2 - abs(squares) ** 2
    p = (straight * norm - mirrored * squares.conjugate()) / determinant
    q = (mirrored * norm - straight * squares) / determinant
    return p, q
