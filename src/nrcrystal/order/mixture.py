"""The order of a mixture: for each species and each pair of them, and how far they have demixed."""

import itertools
import math
from functools import partial

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from nrcrystal.model.allowed import FOR_ENERGY
from nrcrystal.model.flow import Flow
from nrcrystal.order.averages import ratio_error
from nrcrystal.order.contacts import Contacts
from nrcrystal.order.crystallinity import defect_share, psi6_local
from nrcrystal.order.declare import ANYTHING, LateMean, each_frame, measure
from nrcrystal.order.energy import (
    OF_VELOCITIES,
    free_in,
    has_mass,
    kinetic_energies,
    kinetic_temperature,
)
from nrcrystal.order.structure import Correlations
from nrcrystal.order.tallies import MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import NUMBER, SPEED


def _is_mixed(run: MeasuredRun) -> bool:
    return run.course.species is not None and len(run.species.names) > 1


def _late_means(run: MeasuredRun, series: FloatArray, between_frames: bool = False) -> LateMean:
    """Average a series (time, species) over the late part.

    What is measured between two frames counts for their interval. The last one may be short, and
    noise then gives it a great speed.
    """
    first = max(run.first_late, 1) if len(series) > 1 else 0
    late = series[first:]
    weights = np.ones(len(late))
    if between_frames and first:
        weights = np.diff(run.times[first - 1 :])
    return LateMean(*np.array([ratio_error(values * weights, weights) for values in late.T]).T)


_of_mixture = partial(measure, applies=_is_mixed, allows=ANYTHING)
_by_species = partial(
    each_frame,
    dimensions=("time", "species"),
    summary=_late_means,
    applies=_is_mixed,
    allows=ANYTHING,
)


@_of_mixture(NUMBER, "name of the species", dimensions=("species",))
def species(run: MeasuredRun) -> list[str]:
    return [str(name) for name in run.species.names]


@_of_mixture(NUMBER, "the other of a pair", dimensions=("partner",))
def partner(run: MeasuredRun) -> list[str]:
    return [str(name) for name in run.species.names]


@_of_mixture(NUMBER, "share of all particles", dimensions=("species",))
def share(run: MeasuredRun) -> FloatArray:
    return np.bincount(run.species.kinds) / len(run.species.kinds)


def _kinds_in(frame: MeasuredFrame) -> IntArray:
    """Return the number of the species of each particle of the frame's `neighbours`."""
    kinds = np.zeros(len(frame.neighbours.positions), int)
    kinds[frame.neighbours.index] = frame.run.species.kinds
    return kinds


def _mean_of_each(run: MeasuredRun, kinds: IntArray, values: FloatArray | BoolArray) -> FloatArray:
    """Return the mean of the values for each species; NaN for one that is not among `kinds`."""
    sums = np.bincount(kinds, values, len(run.species.names))
    counts = np.bincount(kinds, None, len(run.species.names))
    return np.where(counts, sums / np.maximum(counts, 1), np.nan)


@each_frame(
    NUMBER,
    "1 less the share of unlike neighbours over that of a random mixture",
    applies=_is_mixed,
    allows=ANYTHING,
)
def demixing(frame: MeasuredFrame) -> float:
    """0 for a random mixture, 1 if no neighbours are unlike, and negative if species alternate."""
    kinds = _kinds_in(frame)
    contacts = Contacts.of(frame.neighbours)
    unlike = kinds[contacts.own] != kinds[contacts.other]
    counts = np.bincount(kinds)
    at_random = 1 - np.sum(counts * (counts - 1)) / (len(kinds) * (len(kinds) - 1))
    return float(1 - unlike.mean() / at_random) if len(unlike) else math.nan


@_by_species(defect_share.unit, defect_share.meaning)
def species_defect_share(frame: MeasuredFrame) -> FloatArray:
    is_defect = frame.neighbours.counts[frame.inner] != 6
    return _mean_of_each(frame.run, _kinds_in(frame)[frame.inner], is_defect)


@_by_species(psi6_local.unit, psi6_local.meaning)
def species_psi6_local(frame: MeasuredFrame) -> FloatArray:
    sizes = np.abs(frame.neighbours.psi6[frame.inner])
    return _mean_of_each(frame.run, _kinds_in(frame)[frame.inner], sizes)


@each_frame(
    kinetic_temperature.unit,
    kinetic_temperature.meaning,
    dimensions=("time", "species"),
    summary=_late_means,
    applies=lambda run: _is_mixed(run) and has_mass(run),
    allows=FOR_ENERGY,
    group=OF_VELOCITIES,
)
def species_kinetic_temperature(frame: MeasuredFrame) -> FloatArray:
    free = free_in(frame)
    return _mean_of_each(frame.run, frame.run.species.kinds[free], kinetic_energies(frame)[free])


class _Velocities(Tally):
    """The mean velocity and speed of each species since the frame before, each (time, species)."""

    def __init__(self, run: MeasuredRun) -> None:
        super().__init__(run)
        shape = len(run.times), len(run.species.names)
        self.along_x = np.full(shape, np.nan)
        self.along_y = np.full(shape, np.nan)
        self.speeds = np.full(shape, np.nan)

    def add(self, frame: MeasuredFrame) -> None:
        if frame.place:
            velocities = self._relative_to_flow(frame.place, self._before, frame.positions)
            mean = partial(_mean_of_each, self.run, self.run.species.kinds)
            self.along_x[frame.place] = mean(velocities.real)
            self.along_y[frame.place] = mean(velocities.imag)
            self.speeds[frame.place] = mean(np.abs(velocities))
        self._before: ComplexArray = frame.positions

    def _relative_to_flow(
        self, place: int, before: ComplexArray, after: ComplexArray
    ) -> ComplexArray:
        """Return the velocities relative to the flow, between the frame before and this one.

        Both frames are carried by the flow to half way between them. A particle that only follows
        it then has no velocity at all, however great the strain or its distance from the origin.
        """
        old, new = self.run.course.strains[place - 1 : place + 1]
        flow = Flow(new.shear - old.shear, new.stretch - old.stretch)
        cell = self.run.course.cell
        half_way = old.after(flow, 0.5).of(cell)
        start = before + half_way.flow_since(old.of(cell), before)
        end = after + half_way.flow_since(new.of(cell), after)
        interval = self.run.times[place] - self.run.times[place - 1]
        return np.asarray((end - start) / interval)


_of_velocities = partial(
    measure,
    needs=[_Velocities],
    dimensions=("time", "species"),
    summary=partial(_late_means, between_frames=True),
    applies=_is_mixed,
)


@_of_velocities(SPEED, "mean velocity along x, relative to the flow")
def species_drift_x(run: MeasuredRun) -> FloatArray:
    return run.tally(_Velocities).along_x


@_of_velocities(SPEED, "mean velocity along y, relative to the flow")
def species_drift_y(run: MeasuredRun) -> FloatArray:
    return run.tally(_Velocities).along_y


@_of_velocities(SPEED, "mean distance between two frames over their interval, relative to the flow")
def species_speed(run: MeasuredRun) -> FloatArray:
    return run.tally(_Velocities).speeds


class _PairsOfSpecies(Tally):
    """Each of its `sums` counts the pairs among the particles of one species, or of two."""

    def __init__(self, run: MeasuredRun) -> None:
        pairs = itertools.combinations_with_replacement(range(len(run.species.names)), 2)
        self.sums = {pair: Correlations() for pair in pairs}

    def add(self, frame: MeasuredFrame) -> None:
        if not frame.is_sampled:
            return
        kinds = _kinds_in(frame)
        for pair, sums in self.sums.items():
            marked = np.isin(kinds, pair).astype(frame.neighbours.psi6.dtype)
            sums.add(frame.neighbours, frame.cell.flipped, marked)


@_of_mixture(
    NUMBER,
    "g of a pair of species",
    needs=[_PairsOfSpecies],
    dimensions=("species", "partner", "r"),
)
def partial_g(run: MeasuredRun) -> FloatArray:
    within = {pair: _pairs_of(sums) for pair, sums in run.tally(_PairsOfSpecies).sums.items()}
    kinds = run.species.kinds
    counts = np.bincount(kinds)
    every = len(kinds) * (len(kinds) - 1)
    g = np.empty((len(counts), len(counts), len(within[0, 0])))
    for (a, b), found in within.items():
        if a != b:
            found = np.maximum(found - within[a, a] - within[b, b], 0) / 2
        pairs = counts[a] * (counts[b] - (a == b))
        g[a, b] = g[b, a] = found * every / pairs if pairs else np.nan
    return g


def _pairs_of(sums: Correlations) -> FloatArray:
    """g(r), times the share of the pairs at each distance whose particles are both marked."""
    g, marked = sums.result()
    return np.asarray(g * np.nan_to_num(marked))
