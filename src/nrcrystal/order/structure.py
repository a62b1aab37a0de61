"""Correlations in space: g(r) and g6(r)."""

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.geometry.grid import pair_histograms
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.model.cell import Cell
from nrcrystal.order.declare import ANYTHING, measure
from nrcrystal.order.edges import depths
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import LENGTH, NUMBER

R_EDGES = np.linspace(0, 12, 481)  # the same bins for every run, so that a sweep's curves stack
_DEEP = 0.75  # of a sample with edges, this share is too near to them to be the centre of g(r)
# A perfect crystal has distances that lie exactly on a limit, such as 1 on the edge of a bin.
# Limits are lowered by this factor, so that rounding does not decide on which side those fall.
_JUST_BELOW = 1 - 2e-5


def centres(edges: FloatArray) -> FloatArray:
    return np.asarray((edges[1:] + edges[:-1]) / 2)


class Correlations:
    """Sums g(r) and g6(r) over the frames that it is given. Past half the box they are NaN.

    In a sample with edges, only the deepest particles look around, and no further than the edge.
    """

    def __init__(self) -> None:
        self._sums, self._ideal = np.zeros((2, len(R_EDGES) - 1)), np.zeros(len(R_EDGES) - 1)

    def add(self, neighbours: Neighbours, cell: Cell, values: ComplexArray | None = None) -> None:
        """Other `values` (N,) may take the place of ψ6."""
        z, furthest = neighbours.positions, cell.half_width
        psi6 = neighbours.psi6 if values is None else values
        count, density = len(z), (len(z) - 1) / cell.area
        if not all(cell.periodic):
            if neighbours.edge.all() or not neighbours.edge.any():
                return
            depth = depths(neighbours, cell)
            furthest = min(furthest, R_EDGES[-1], float(np.quantile(depth, _DEEP)))
            deepest = np.argsort(-depth)
            z, psi6 = z[deepest], psi6[deepest]
            count = int(np.sum(depth >= _JUST_BELOW * furthest))
            density = 1 / float(neighbours.cells.areas[depth >= _JUST_BELOW * furthest / 2].mean())
        edges = _JUST_BELOW * R_EDGES
        bins = int(np.searchsorted(edges, furthest, "right")) - 1
        if not bins:
            return
        reach = float(edges[bins])
        points, owners = cell.with_images(z, reach)
        sums = pair_histograms(points, psi6[owners], count, reach, bins)
        if count < len(z):
            # That counts the partners above each centre twice, which is right only if all particles
            # are centres. Half a turn of the sample gives those below.
            sums = (sums + pair_histograms(-points, psi6[owners], count, reach, bins)) / 2
        self._sums[:, :bins] += sums
        self._ideal[:bins] += count * density

    def result(self) -> tuple[FloatArray, FloatArray]:
        """g6 is the mean of Re ψ6 ψ6* over the pairs at a distance."""
        pairs, products = self._sums
        with np.errstate(invalid="ignore"):
            return pairs / (self._ideal * np.pi * np.diff(R_EDGES**2)), products / pairs


class _OfAllPairs(Tally):
    def __init__(self, run: MeasuredRun) -> None:
        self.sums = Correlations()

    def add(self, frame: MeasuredFrame) -> None:
        if frame.is_sampled:
            self.sums.add(frame.neighbours, frame.cell.flipped)


@measure(LENGTH, "distance", dimensions=("r",), allows=ANYTHING)
def r(run: MeasuredRun) -> FloatArray:
    return centres(R_EDGES)


@measure(
    NUMBER, "pair correlation, {sampling}", needs=[_OfAllPairs], dimensions=("r",), allows=ANYTHING
)
def g(run: MeasuredRun) -> FloatArray:
    return run.tally(_OfAllPairs).sums.result()[0]


@measure(
    NUMBER,
    "correlation of psi6, {sampling}",
    needs=[_OfAllPairs],
    dimensions=("r",),
    allows=ANYTHING,
)
def g6(run: MeasuredRun) -> FloatArray:
    return run.tally(_OfAllPairs).sums.result()[1]


@measure(NUMBER, "frames in g and g6", allows=ANYTHING)
def correlation_frames(run: MeasuredRun) -> int:
    return len(run.sampled)
