"""The dataset of a run's order, whose variables are measured when they are first read.

It keeps its own copy of the frames until then. So its values are those of the run as it was, even
if the trajectory has been changed, or its file has been replaced. Those copies take a bounded
amount of memory in all: a run for which there is no room is measured at once.
"""

import threading
import weakref
from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from nrcrystal.io.netcdf import Variable
from nrcrystal.io.results import as_dataset
from nrcrystal.model.particles import Particles
from nrcrystal.order.declare import blank_variables_of, variables_of
from nrcrystal.order.deferred import deferred
from nrcrystal.order.measure import all_that_hold, in_one_pass, tallies_of
from nrcrystal.order.observable import Observable
from nrcrystal.order.tallies import MeasuredRun

_MOST_POSITIONS = 12_500_000  # that all datasets of a process keep together, which is 200 MB
# Whoever has read so many variables is saving or comparing the whole dataset. One pass for all the
# rest is then cheaper than one for each group.
_MANY_VARIABLES = 20


def order_on_demand(
    run: MeasuredRun, frames: Iterable[Particles], vectors_a_frame: int
) -> xr.Dataset:
    """Return the dataset of all measures that hold for the run.

    `frames` hold so many vectors each: the positions, and any velocities.
    """
    chosen = all_that_hold(run)
    if _Backlog.positions_kept() + vectors_a_frame * len(run.times) > _MOST_POSITIONS:
        return as_dataset(in_one_pass(chosen, run, frames))
    kept = list(frames)
    if not all(np.isfinite(frame.positions).all() for frame in kept):
        return as_dataset(in_one_pass(chosen, run, kept))  # its errors and warnings are due now

    backlog = _Backlog(run, kept, [each for each in chosen if each.needs])
    # The axes and the strains need no frames.
    known = {each.name: variables_of(each, run) for each in chosen if not each.needs}
    lengths = {name: np.size(own[name].values) for name, own in known.items()}
    variables = {}
    for observable in chosen:
        if observable.name in known:
            for name, variable in known[observable.name].items():
                variables[name] = _labelled(variable, np.asarray(variable.values))
            continue
        for name, blank in blank_variables_of(observable, run, lengths).items():
            values = deferred(partial(backlog.values_of, name, observable), like=blank.values)
            variables[name] = _labelled(blank, values)
    return xr.Dataset(variables)


def _labelled(variable: Variable, values: Any) -> xr.Variable:
    attributes = {"units": variable.units, "long_name": variable.long_name}
    return xr.Variable(variable.dimensions, values, attributes)


class _Backlog:
    """The measures of one dataset that are still `waiting`, and the frames that they will need."""

    _alive: ClassVar[weakref.WeakSet["_Backlog"]] = weakref.WeakSet()
    _alive_lock = threading.Lock()

    def __init__(
        self, run: MeasuredRun, frames: list[Particles], waiting: list[Observable]
    ) -> None:
        self._run = run
        self._frames = frames
        self._waiting = waiting
        self._measured: dict[str, Variable] = {}
        self._read: set[str] = set()
        self._lock = threading.Lock()  # two threads may read one dataset
        with self._alive_lock:
            self._alive.add(self)

    @classmethod
    def positions_kept(cls) -> int:
        """Return how many positions all datasets of this process hold."""
        with cls._alive_lock:
            frames = (frame for backlog in cls._alive for frame in backlog._frames)
            return sum(len(vectors) for frame in frames for vectors in frame.values())

    def values_of(self, name: str, observable: Observable) -> NDArray[Any]:
        """Return the values of the variable with this name, which that measure gives."""
        with self._lock:
            if name not in self._measured:
                self._measure(self._along_with(observable))
            self._read.add(name)
            return np.asarray(self._measured[name].values)

    def _along_with(self, observable: Observable) -> list[Observable]:
        """Return the waiting measures that are worth taking in the same pass as this one."""
        if len(self._read) >= _MANY_VARIABLES:
            return self._waiting
        groups = _groups_of(observable)
        return [each for each in self._waiting if _groups_of(each) <= groups]

    def _measure(self, chosen: list[Observable]) -> None:
        """Make one pass. If it fails, as after Ctrl-C, the measures go on waiting."""
        self._measured |= in_one_pass(chosen, self._run, self._frames)
        self._waiting = [each for each in self._waiting if each.name not in self._measured]
        if not self._waiting:
            self._frames = []


def _groups_of(observable: Observable) -> set[Any]:
    """Return the groups of the tallies that a measure needs. A tally without one stands alone."""
    return {kind.group or kind for kind in tallies_of(observable)}
