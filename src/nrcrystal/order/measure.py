"""The list of our measures, and the one pass over a run's frames that feeds them."""

import re
import warnings
from collections.abc import Collection, Iterable

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.clock import timed
from nrcrystal.defects.tracking.history import Known, Options, history
from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.allowed import not_allowed
from nrcrystal.model.particles import Particles
from nrcrystal.order import (
    activity,
    cage,
    cracks,
    crystallinity,
    energy,
    mixture,
    stress,
    structure,
    waves,
)
from nrcrystal.order.declare import AGAINST_TIME, ANYTHING, measure, variables_of
from nrcrystal.order.observable import Observable
from nrcrystal.order.tallies import DislocationTally, MeasuredFrame, MeasuredRun, Tally
from nrcrystal.units import TIME

# Every `Observable` at the top level of these files is one of our measures.
_FILES = (crystallinity, waves, cage, stress, cracks, activity, structure, mixture, energy)


@measure(TIME, "time", dimensions=AGAINST_TIME, allows=ANYTHING)
def time(run: MeasuredRun) -> FloatArray:
    return run.times


MEASURES = {"time": time} | {
    each.name: each
    for file in _FILES
    for each in vars(file).values()
    if isinstance(each, Observable)
}


def measure_order(
    run: MeasuredRun, frames: Iterable[Particles], wanted: Collection[str] | None = None
) -> dict[str, Variable]:
    """Return the variables of the `wanted` measures, or of all, with those of their axes.

    `frames` are the vectors at each time of the run. Nothing is computed that no wanted measure
    needs.
    """
    chosen = all_that_hold(run) if wanted is None else _asked_for(wanted, run)
    return in_one_pass(chosen, run, frames)


def in_one_pass(
    chosen: Collection[Observable], run: MeasuredRun, frames: Iterable[Particles]
) -> dict[str, Variable]:
    """Feed the frames to the tallies that these measures need, and return their variables."""
    kinds = [kind for observable in chosen for kind in tallies_of(observable)]
    run.tallies = {kind: kind(run) for kind in dict.fromkeys(kinds)}
    try:
        if kinds:
            _feed(run, frames)
        variables: dict[str, Variable] = {}
        for observable in chosen:
            variables |= variables_of(observable, run)
        return variables
    finally:
        run.tallies = {}  # they hold meshes and lists of neighbours


def tallies_of(observable: Observable) -> list[type[Tally]]:
    """Return the classes of the tallies that a measure needs, itself or by way of others."""
    kinds: list[type[Tally]] = []
    for need in observable.needs:
        kinds += tallies_of(need) if isinstance(need, Observable) else [need]
    return kinds


def _applies(observable: Observable, run: MeasuredRun) -> bool:
    return observable.applies is None or observable.applies(run)


def _unknown_to(observable: Observable, run: MeasuredRun) -> str:
    """Name the run's conditions that a measure, or one that it builds on, does not allow."""
    allowed = observable.allows
    own = "" if allowed is None else not_allowed(run.course.conditions, allowed)
    others = (_unknown_to(need, run) for need in observable.needs if isinstance(need, Observable))
    return own or next(filter(None, others), "")


def all_that_hold(run: MeasuredRun) -> list[Observable]:
    """Return all measures that apply to the run, and warn of those that must be left out."""
    chosen = []
    refused: dict[str, list[str]] = {}
    for observable in MEASURES.values():
        if not _applies(observable, run):
            continue
        unknown = _unknown_to(observable, run)
        if unknown:
            refused.setdefault(unknown, []).append(observable.name)
        else:
            chosen.append(observable)
    for unknown, names in refused.items():
        warnings.warn(
            f"these measures are not known to hold with {unknown}, and are left out: "
            + ", ".join(names),
            stacklevel=4,
        )
    return chosen


def _asked_for(wanted: Collection[str], run: MeasuredRun) -> list[Observable]:
    """Return the measures with these names, and the axes that they lie along."""
    names = set()
    for name in map(_measure_of, wanted):
        if name not in MEASURES:
            raise InputError(f"there is no measure {name}; choose from {', '.join(MEASURES)}")
        if not _applies(MEASURES[name], run):
            raise InputError(f"{name} does not apply to this run")
        unknown = _unknown_to(MEASURES[name], run)
        if unknown:
            raise InputError(f"{name} is not known to hold with {unknown}")
        names.update([name, *MEASURES[name].dimensions])
    return [observable for name, observable in MEASURES.items() if name in names]


def _measure_of(variable: str) -> str:
    """Return the name of the measure that gives a variable such as late_NAME_error."""
    bare = re.sub("^(late|final)_|_error$", "", str(variable))
    return bare if bare in MEASURES and variable not in MEASURES else str(variable)


def _feed(run: MeasuredRun, vectors: Iterable[Particles]) -> None:
    """Give each frame to each tally."""
    tallies = list(run.tallies.values())
    of_dislocations = [tally for tally in tallies if isinstance(tally, DislocationTally)]
    frames = run.course.frames(vectors)

    def add(frame: MeasuredFrame) -> None:
        for tally in tallies:
            tally.add(frame)

    if not of_dislocations:
        for moment, frame in timed(frames, None, warnings.warn):
            add(MeasuredFrame(run, moment, frame))
        return
    for step in history(frames, Options(), warnings.warn):
        if isinstance(step, Known):
            for tally in of_dislocations:
                tally.add_dislocations(step)
        else:
            add(MeasuredFrame(run, step.moment, step.view.frame, step.view))
