"""The order of a mixture: for each species and each pair of them, and how far they have demixed."""

import itertools
import math

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.flow import Flow
from nrcrystal.order.averages import mean_error, ratio_error
from nrcrystal.order.columns import DEMIXING, OF_SPECIES
from nrcrystal.order.contacts import Contacts
from nrcrystal.order.edges import inner
from nrcrystal.order.structure import Correlations
from nrcrystal.units import NUMBER

_VELOCITIES = ("drift_x", "drift_y", "speed")


def demixing(neighbours: Neighbours, kinds: IntArray) -> float:
    """0 for a random mixture, 1 if no neighbours are unlike, and negative if species alternate."""
    contacts = Contacts.of(neighbours)
    unlike = kinds[contacts.own] != kinds[contacts.other]
    counts = np.bincount(kinds)
    at_random = 1 - np.sum(counts * (counts - 1)) / (len(kinds) * (len(kinds) - 1))
    return float(1 - unlike.mean() / at_random) if len(unlike) else math.nan


class MixtureOrder:
    """Give it each frame of the `course` in turn. Its late part begins at frame `first`."""

    def __init__(self, course: Course, first: int) -> None:
        assert course.species is not None
        self._course, self._first = course, first
        self._names, self._kinds = np.unique(course.species, return_inverse=True)
        frames, count = len(course.times), len(self._names)
        self._demixing = np.full(frames, np.nan)
        self._series = {name: np.full((frames, count), np.nan) for name in OF_SPECIES}
        pairs = itertools.combinations_with_replacement(range(count), 2)
        self._correlations = {pair: Correlations() for pair in pairs}

    def add(self, place: int, z: ComplexArray, neighbours: Neighbours, correlated: bool) -> None:
        """`z` are the unwrapped positions (N,) of the frame at this `place`."""
        cell = self._course.strains[place].of(self._course.cell)
        kinds = np.zeros(len(neighbours.positions), int)
        kinds[neighbours.index] = self._kinds
        self._demixing[place], counted = demixing(neighbours, kinds), inner(neighbours, cell)
        self._note("defect_share", place, kinds[counted], neighbours.counts[counted] != 6)
        self._note("psi6_local", place, kinds[counted], np.abs(neighbours.psi6[counted]))
        if place:
            velocities = self._velocities(place, self._before, z)
            self._note("drift_x", place, self._kinds, velocities.real)
            self._note("drift_y", place, self._kinds, velocities.imag)
            self._note("speed", place, self._kinds, np.abs(velocities))
        self._before: ComplexArray = z
        if correlated:
            for pair, sums in self._correlations.items():
                sums.add(
                    neighbours, cell.flipped, np.isin(kinds, pair).astype(neighbours.psi6.dtype)
                )

    def _note(self, name: str, place: int, kinds: IntArray, values: FloatArray | BoolArray) -> None:
        sums, counts = (np.bincount(kinds, each, len(self._names)) for each in (values, None))
        self._series[name][place] = np.where(counts, sums / np.maximum(counts, 1), np.nan)

    def _velocities(self, place: int, before: ComplexArray, after: ComplexArray) -> ComplexArray:
        """Return the velocities relative to the flow, between the frame before and this one.

        Both frames are carried by the flow to half way between them. A particle that only follows
        it then has no velocity at all, however great the strain or its distance from the origin.
        """
        old, new = self._course.strains[place - 1 : place + 1]
        flow = Flow(new.shear - old.shear, new.stretch - old.stretch)
        cell = self._course.cell
        half_way = old.after(flow, 0.5).of(cell)
        start = before + half_way.flow_since(old.of(cell), before)
        end = after + half_way.flow_since(new.of(cell), after)
        interval = self._course.times[place] - self._course.times[place - 1]
        return np.asarray((end - start) / interval)

    def _partial_g(self) -> FloatArray:
        """(species, species, r). Each sum has counted the pairs among one species, or among two."""
        within = {pair: _pairs_of(sums) for pair, sums in self._correlations.items()}
        counts, every = np.bincount(self._kinds), len(self._kinds) * (len(self._kinds) - 1)
        g = np.empty((len(counts), len(counts), len(within[0, 0])))
        for (a, b), found in within.items():
            if a != b:
                found = np.maximum(found - within[a, a] - within[b, b], 0) / 2
            pairs = counts[a] * (counts[b] - (a == b))
            g[a, b] = g[b, a] = found * every / pairs if pairs else np.nan
        return g

    def variables(self) -> dict[str, Variable]:
        late, shares = self._demixing[self._first :], np.bincount(self._kinds) / len(self._kinds)
        variables = {
            "demixing": Variable(("time",), self._demixing, *DEMIXING),
            "late_demixing": Variable((), float(late.mean()), *DEMIXING),
            "late_demixing_error": Variable((), mean_error(late), NUMBER, "its standard error"),
            "species": Variable(("species",), self._names.tolist(), NUMBER, "name of the species"),
            "partner": Variable(("partner",), self._names.tolist(), NUMBER, "the other of a pair"),
            "share": Variable(("species",), shares, NUMBER, "share of all particles"),
            "partial_g": Variable(
                ("species", "partner", "r"), self._partial_g(), NUMBER, "g of a pair of species"
            ),
        }
        for name, (units, meaning) in OF_SPECIES.items():
            series, own = self._series[name], f"species_{name}"
            means, errors = self._late_means(series, between_frames=name in _VELOCITIES)
            variables[own] = Variable(("time", "species"), series, units, meaning)
            variables[f"late_{own}"] = Variable(("species",), means, units, meaning)
            variables[f"late_{own}_error"] = Variable(("species",), errors, units, "standard error")
        return variables

    def _late_means(self, series: FloatArray, between_frames: bool) -> FloatArray:
        """Return (2, species): the mean of a series over the late part, and its error.

        What is measured between two frames counts for their interval. The last one may be short,
        and noise then gives it a great speed.
        """
        first = max(self._first, 1) if len(series) > 1 else 0
        late = series[first:]
        weights = np.ones(len(late))
        if between_frames and first:
            weights = np.diff(self._course.times[first - 1 :])
        return np.array([ratio_error(values * weights, weights) for values in late.T]).T


def _pairs_of(sums: Correlations) -> FloatArray:
    """g(r), times the share of the pairs at each distance whose particles are both marked."""
    g, share = sums.result()
    return np.asarray(g * np.nan_to_num(share))
