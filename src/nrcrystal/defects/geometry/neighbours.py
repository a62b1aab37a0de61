"""Voronoi neighbours under any boundaries, and the order that they show."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.grains import BY_A_VACANCY, NO_GRAIN, Grains, find_grains, sixfold
from nrcrystal.defects.geometry.grid import square
from nrcrystal.defects.geometry.voronoi import Cells, Radii, voronoi_cells
from nrcrystal.jit import kernel
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import CELL_AREA

Phase = Literal["hexagonal", "non-hexagonal crystal", "liquid", "too few particles"]

# Lengths, in spacings.
_FIRST_SHELL = 1.45
_SAME_PLACE = 1e-4
_VOID, _NOTCH = 2.0, 0.85  # a cell corner this far away lies in a void, or in a notch of its rim
_NOTCH_DEPTH = 3  # in bonds; without a limit, a loose grain boundary would count as a notch
_OPEN_SEARCH = 6.0

_UNIFORM = 12  # points that fill a length L evenly have the variance L² / 12
_FEWEST_ORDERED = 12  # particles, from which to take the spacing of a crystal
_SINGLE = 0.9  # the share of the largest grain in a single crystal


@dataclass(frozen=True)
class Neighbours:
    """The Voronoi cells of distinct particles. `index` (N,) gives each input point's particle."""

    positions: ComplexArray
    index: IntArray
    cells: Cells
    psi6: ComplexArray  # the mean of e^{6iθ} over each particle's bonds
    spacing: float  # of the hexagonal lattice with the typical cell area

    @cached_property
    def counts(self) -> IntArray:
        return np.diff(self.cells.start)

    @cached_property
    def mean_psi6(self) -> complex:
        """Over the bulk. Its phase is six times the orientation of a single crystal."""
        return complex(self.psi6[self._bulk].sum() / max(int(self._bulk.sum()), 1))

    @cached_property
    def grains(self) -> Grains:
        """There are none in a crystal of another kind, whose bonds may come near to six-fold."""
        return find_grains(self.cells, math.nan if self._other_crystal else self.spacing)

    @cached_property
    def axis(self) -> complex | None:
        """A shortest lattice vector, if one orientation prevails."""
        sizes = self.grains.sizes
        if not len(sizes) or sizes[0] < _SINGLE * sizes.sum():
            return None
        return complex(self.grains.axes[0])

    @cached_property
    def _bulk(self) -> BoolArray:
        return self.cells.reach < _VOID * self.spacing

    @cached_property
    def well_ordered(self) -> bool:
        """Whether the whole frame is plainly hexagonal, whatever its grains."""
        if not (bulk := self._bulk).any():
            return False
        sixes, order = np.mean((self.counts == 6)[bulk]), _sizes(self.psi6)[bulk].mean()
        return bool((sixes > 0.6 and order > 0.75) or (sixes > 0.85 and order > 0.6))

    @cached_property
    def _other_crystal(self) -> bool:
        return not self.well_ordered and bool(self._bulk.any()) and self._bonds_align(2, 4, 8)

    @cached_property
    def phase(self) -> Phase:
        """Of most of the particles. Order is judged locally, so that a polycrystal has it."""
        if not self._bulk.any():
            return "too few particles"
        if self.well_ordered or np.mean(self.grains.label[self._bulk] != NO_GRAIN) > 0.5:
            return "hexagonal"
        return "non-hexagonal crystal" if self._other_crystal or self._bonds_align(12) else "liquid"

    def _bonds_align(self, *folds: int) -> bool:
        """Whether bonds, weighted by their sides, keep to some directions across the sample."""
        orders = (self._alignments[fold] for fold in folds)
        return bool(max(orders) > min(0.2 + 2 / math.sqrt(self._bulk.sum()), 0.95))

    @cached_property
    def _alignments(self) -> dict[int, float]:
        return dict(zip((2, 4, 8, 12), _alignments(self.cells, self._bulk), strict=True))

    @cached_property
    def edge(self) -> BoolArray:
        """The particles that face an open boundary or a void: their counts mark no defects."""
        edge, exposed = ~self._bulk, self.cells.reach > _NOTCH * self.spacing
        for _ in range(_NOTCH_DEPTH if edge.any() and self.phase == "hexagonal" else 0):
            around = self.cells.across[np.repeat(edge, self.counts)]
            edge[around[exposed[around]]] = True
        return edge


def find_neighbours(positions: ComplexArray, cell: Cell) -> Neighbours:
    """Triangulate positions (N,). Points at one place, across the boundary too, count once."""
    cells = _cells(positions, cell)
    if ((twin := cells.twin) != np.arange(len(positions))).any():
        while (twin[twin] != twin).any():
            twin = twin[twin]
        kept, index = np.unique(twin, return_inverse=True)
        rest = find_neighbours(positions[kept], cell)
        return Neighbours(rest.positions, rest.index[index], rest.cells, rest.psi6, rest.spacing)
    psi6 = _bond_order(cells.start, cells.bonds)
    spacing = _spacing(cells, psi6)
    # In a square grid, cells meet their diagonal neighbours at a point, which is no side.
    spurious = cells.lengths < _SAME_PLACE * _shortest(cells.bonds)
    if np.count_nonzero(spurious) < 0.05 * len(spurious):
        spurious[:] = False
    if not all(cell.periodic):
        outer = np.repeat(cells.reach > _VOID * spacing, np.diff(cells.start))
        spurious |= outer & (np.abs(cells.bonds) > 1.35 * spacing)
    if spurious.any():
        cells = _without(cells, spurious)
        psi6 = _bond_order(cells.start, cells.bonds)
    return Neighbours(positions, cells.twin, cells, psi6, spacing)


@kernel
def _sizes(vectors: ComplexArray) -> FloatArray:
    """np.abs, without its care for overflow, which takes ten times as long."""
    return np.sqrt(vectors.real**2 + vectors.imag**2)


@kernel
def _shortest(vectors: ComplexArray) -> float:
    least = math.inf
    for vector in vectors:
        least = min(least, square(vector))
    return math.sqrt(least)


@kernel
def _alignments(cells: Cells, chosen: BoolArray) -> FloatArray:
    """Return the size of the mean of e^{imθ} over the bonds of the chosen particles.

    There is one for each of m = 2, 4, 8 and 12. Bonds are weighted by their sides.
    """
    start, bonds, lengths = cells.start, cells.bonds, cells.lengths
    weights = 0.0
    sum_2 = sum_4 = sum_8 = sum_12 = 0j
    for i in range(len(chosen)):
        if not chosen[i]:
            continue
        for k in range(start[i], start[i + 1]):
            twofold = bonds[k] * bonds[k] * (1 / square(bonds[k]))
            fourfold = twofold * twofold
            eightfold = fourfold * fourfold
            weights += lengths[k]
            sum_2 += lengths[k] * twofold
            sum_4 += lengths[k] * fourfold
            sum_8 += lengths[k] * eightfold
            sum_12 += lengths[k] * eightfold * fourfold
    return np.array([abs(total) / weights for total in (sum_2, sum_4, sum_8, sum_12)])


def _spacing(cells: Cells, psi6: ComplexArray) -> float:
    """That of the crystal, if there is any, whatever gas, voids and vacancies are there too."""
    bounded = np.isfinite(cells.reach)
    if not bounded.any():
        return math.nan
    ordered = bounded & (np.diff(cells.start) == 6) & (_sizes(psi6) > 0.8)
    crystal = np.count_nonzero(ordered) > max(_FEWEST_ORDERED, 0.03 * len(ordered))
    areas = cells.areas[ordered if crystal else bounded]
    middle = len(areas) // 2
    typical = np.partition(areas, middle)[middle]
    widest = BY_A_VACANCY * math.sqrt(typical / CELL_AREA) if crystal else math.inf
    usual = (cells.areas < 1.5 * typical) & (cells.reach < widest)
    return math.sqrt((cells.areas[usual].mean() if usual.any() else typical) / CELL_AREA)


def _cells(positions: ComplexArray, cell: Cell) -> Cells:
    """Cells that an open boundary leaves unbounded get an infinite reach."""
    count = len(positions)
    if not count:
        none = np.zeros(0, int)
        return Cells(np.zeros(1, int), none, positions, none * 0.0, none * 0.0, none * 0.0, none)
    area, longest = _extent(positions, cell)
    guess = max(math.sqrt(area / count / CELL_AREA), longest / count) or 1.0
    if not all(cell.periodic):  # a single stray particle would make the area seem vast
        guess = min(guess, 10 * cell.spacing_of(positions))
    spread = math.sqrt(_UNIFORM * float(np.var(positions)) / count)
    margin = (3 if all(cell.periodic) else _OPEN_SEARCH) * guess
    while True:
        points, owners = cell.with_images(positions, margin)
        radii = Radii(_FIRST_SHELL * guess, margin, _SAME_PLACE * min(guess, spread))
        cells = voronoi_cells(points, owners, count, radii)
        unsettled = 2 * cells.reach >= margin
        if not (all(cell.periodic) and unsettled.any()):
            cells.reach[unsettled] = math.inf
            return cells
        margin *= 2


def _extent(positions: ComplexArray, cell: Cell) -> tuple[float, float]:
    """Estimate the area that the particles cover, and its longest side, however it is turned."""
    if not any(cell.periodic):
        offsets = positions - positions.mean()
        mean_square = float(np.var(offsets))
        elongation = abs(np.mean(offsets**2))
        length = math.sqrt(_UNIFORM * (mean_square + elongation) / 2)
        width = math.sqrt(_UNIFORM * max(mean_square - elongation, 0) / 2)
        return length * width, length
    compact = cell.compact
    u, v = (
        1.0 if periodic else float(np.ptp(compact.fractions(positions)[axis]))
        for axis, periodic in enumerate(cell.periodic)
    )
    return u * v * compact.area, max(u * abs(compact.a), v * abs(compact.b))


def _without(cells: Cells, dropped: BoolArray) -> Cells:
    start = np.concatenate([[0], np.cumsum(~dropped)])[cells.start]
    across, bonds, lengths = cells.across[~dropped], cells.bonds[~dropped], cells.lengths[~dropped]
    return cells._replace(start=start, across=across, bonds=bonds, lengths=lengths)


@kernel
def _bond_order(start: IntArray, bonds: ComplexArray) -> ComplexArray:
    psi6 = np.zeros(len(start) - 1, np.complex128)
    for i in range(len(psi6)):
        for k in range(start[i], start[i + 1]):
            psi6[i] += sixfold(bonds[k])
        psi6[i] *= 1 / max(start[i + 1] - start[i], 1)
    return psi6
