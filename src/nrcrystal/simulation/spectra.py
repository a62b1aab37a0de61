"""The spectrum of one of our own runs, whose flow, pins and force are known."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from nrcrystal.arrays import BoolArray, ComplexArray
from nrcrystal.defects.tracking.fits import from_time
from nrcrystal.errors import InputError, checked_number
from nrcrystal.io.course import Course
from nrcrystal.io.results import as_complex
from nrcrystal.model import Force
from nrcrystal.model.allowed import FOR_MOTION, FOR_THEORY_OF_WAVES, not_allowed
from nrcrystal.model.flow import Flow
from nrcrystal.simulation.run import Run
from nrcrystal.units import LENGTH, TIME
from nrcrystal.waves.currents import Currents, Step
from nrcrystal.waves.expected import Dynamics, with_theory
from nrcrystal.waves.power import Settings, power_of

_READ_AT_ONCE = 2**16  # positions
_FEWEST = 4  # particles


class Recorded(NamedTuple):
    """A run and its frames. The arrays are (time, particle, axis), and may lie in a file."""

    run: Run
    course: Course
    positions: xr.DataArray
    velocities: xr.DataArray | None
    force: Callable[[], Force]  # raises an `InputError` if a file does not tell it


def spectrum_of(
    recorded: Recorded, settings: Settings, start: float, species: str | None
) -> xr.Dataset:
    """Return the spectrum of the frames from the time `start` on. Its `notes` hold any doubts."""
    settings.check()
    course = recorded.course
    unknown = not_allowed(course.conditions, FOR_MOTION)
    if unknown:
        raise InputError(f"a spectrum is not known to hold with {unknown}")
    frames = _evenly_spaced(course, checked_number("start", start, 0))
    currents = Currents(settings.direction_deg)
    for step in _steps(recorded, frames, _counted(recorded, species)):
        currents.add(step)
    notes: list[str] = []
    spectrum = power_of(currents, settings.segments, notes, units=(LENGTH, TIME))
    try:
        dynamics = _dynamics(recorded)
    except InputError as error:
        spectrum = spectrum.assign_attrs(theory=f"none: {error}")
    else:
        first, last = (
            course.frame(index, as_complex(recorded.positions[index].values))
            for index in (frames[0], frames[-1])
        )
        spectrum = with_theory(spectrum, dynamics, first, last, notes)
    return spectrum.assign_attrs(notes="\n".join(notes))


def _evenly_spaced(course: Course, start: float) -> range:
    """Return the frames from `start` on, without a last one that has come early."""
    times = course.times
    stop = len(times)
    if stop > 2 and times[-1] - times[-2] < 0.99 * (times[1] - times[0]):
        stop -= 1
    return range(np.count_nonzero(~from_time(times, start)), stop)


def _counted(recorded: Recorded, species: str | None) -> BoolArray:
    """Return which particles (N,) make up the currents."""
    course = recorded.course
    counted = np.ones(recorded.positions.sizes["particle"], bool)
    if species is not None:
        known = [] if course.species is None else np.unique(course.species).tolist()
        if species not in known:
            there = f"there are {', '.join(known)}" if known else "the particles have no species"
            raise InputError(f"species = {species!r} is unknown: {there}")
        counted &= course.species == species
    if course.pinned is not None:
        counted &= ~course.pinned
    if counted.sum() < _FEWEST:
        raise InputError(f"a spectrum needs at least {_FEWEST} particles that are not pinned")
    return counted


def _steps(recorded: Recorded, frames: range, counted: BoolArray) -> Iterator[Step]:
    course = recorded.course
    is_held = course.pinned is not None and bool(course.pinned.any())
    positions = _each_frame(recorded.positions, frames, counted)
    velocities = None
    if recorded.velocities is not None:
        velocities = _each_frame(recorded.velocities, frames[1:], counted)
    flow = Flow(recorded.run.shear_rate, recorded.run.stretch_rate)
    before = next(positions, np.zeros(0, complex))
    for index, after in zip(frames[1:], positions, strict=True):
        earlier, cell = (course.strains[each].of(course.cell) for each in (index - 1, index))
        yield Step(
            start=course.times[index - 1],
            end=course.times[index],
            earlier=earlier,
            cell=cell,
            positions=after,
            moves=after - before - cell.flow_since(earlier, before),
            flow=complex(cell.flow_since(earlier, earlier.wrap(before)).mean()),
            velocities=None if velocities is None else next(velocities) - flow.at(after),
            is_held=is_held,
        )
        before = after


def _each_frame(array: xr.DataArray, frames: range, counted: BoolArray) -> Iterator[ComplexArray]:
    """Yield the vectors of the counted particles. Small frames are read several at a time."""
    together = max(_READ_AT_ONCE // len(counted), 1)
    for first in frames[::together]:
        block = array.variable[first : min(first + together, frames.stop)].values
        yield from as_complex(block[:, counted])


def _dynamics(recorded: Recorded) -> Dynamics:
    """Return what the theory needs, or raise an `InputError` that says why it does not hold."""
    unknown = not_allowed(recorded.course.conditions, FOR_THEORY_OF_WAVES)
    if unknown:
        raise InputError(f"the theory does not hold with {unknown}")
    if recorded.run.is_mixture:
        raise InputError("the theory is for one kind of particle")
    return Dynamics(recorded.force(), mass=recorded.run.mass, friction=recorded.run.friction)
