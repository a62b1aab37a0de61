"""How crystalline a sample is, from each particle's neighbours; and the word for its state."""

import numpy as np

from nrcrystal.arrays import IntArray
from nrcrystal.defects.detection import dislocations
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.order.averages import is_drifting, named_state
from nrcrystal.order.declare import ANYTHING, LateMean, each_frame, late_mean_of, measure
from nrcrystal.order.edges import rim_share
from nrcrystal.order.tallies import OF_NEIGHBOURS, MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import NUMBER


@each_frame(NUMBER, "share of particles without six neighbours", allows=ANYTHING)
def defect_share(frame: MeasuredFrame) -> float:
    return float(np.mean(frame.neighbours.counts[frame.inner] != 6))


@each_frame(NUMBER, "number of grains", allows=ANYTHING)
def grains(frame: MeasuredFrame) -> int:
    return len(frame.neighbours.grains.sizes)


def _grain_sizes(frame: MeasuredFrame) -> IntArray:
    """Count the inner particles of each grain."""
    labels = frame.neighbours.grains.label[frame.inner]
    return np.bincount(labels[labels != NO_GRAIN])


@each_frame(NUMBER, "share of particles in grains", allows=ANYTHING)
def grain_share(frame: MeasuredFrame) -> float:
    return float(_grain_sizes(frame).sum() / frame.inner.sum())


@each_frame(NUMBER, "share of particles in the largest grain", allows=ANYTHING)
def largest_grain_share(frame: MeasuredFrame) -> float:
    return float(_grain_sizes(frame).max(initial=0) / frame.inner.sum())


@each_frame(NUMBER, "share of particles that face a void", allows=ANYTHING)
def surface_share(frame: MeasuredFrame) -> float:
    return float(frame.neighbours.edge.mean())


@each_frame(NUMBER, "mean of |psi6|", allows=ANYTHING)
def psi6_local(frame: MeasuredFrame) -> float:
    return float(np.abs(frame.neighbours.psi6[frame.inner]).mean())


@each_frame(NUMBER, "size of the mean of psi6", allows=ANYTHING)
def psi6_global(frame: MeasuredFrame) -> float:
    return float(abs(frame.neighbours.psi6[frame.inner].mean()))


class _BoundaryArea(Tally):
    """It costs too much to be measured before the late part."""

    def __init__(self, run: MeasuredRun) -> None:
        self.shares = np.full(len(run.times), np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if frame.is_late:
            share = dislocations.boundary_area_share(frame.neighbours, frame.cell.flipped)
            self.shares[frame.place] = share


@measure(
    NUMBER,
    "share of all places that count as at a boundary",
    needs=[_BoundaryArea],
    allows=ANYTHING,
)
def boundary_area_share(run: MeasuredRun) -> LateMean:
    return late_mean_of(run, run.tally(_BoundaryArea).shares)


class _Rim(Tally):
    """The share of particles that the sample's own edge accounts for, in the last frame."""

    group = OF_NEIGHBOURS

    def add(self, frame: MeasuredFrame) -> None:
        if frame.moment.is_last:
            self.share = rim_share(frame.positions, frame.cell, frame.neighbours.spacing)


_OF_STATE = [surface_share, largest_grain_share, psi6_global, grain_share, defect_share]
_OF_DRIFT = [defect_share, psi6_global]


@measure(
    NUMBER, "crystal, polycrystal, liquid or clusters", needs=[*_OF_STATE, _Rim], allows=ANYTHING
)
def state(run: MeasuredRun) -> str:
    means = {series.name: float(run.late(series).mean()) for series in _OF_STATE}
    return named_state(means, run.tally(_Rim).share)


@measure(NUMBER, "1 if the order still changes in the late part", needs=_OF_DRIFT, allows=ANYTHING)
def drifting(run: MeasuredRun) -> int:
    return int(is_drifting({series.name: run.late(series) for series in _OF_DRIFT}))
