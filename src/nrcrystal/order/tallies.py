"""A run and its frames as our measures see them, and the tallies that are fed those frames."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray, TextArray
from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.defects.tracking.fits import late_window
from nrcrystal.defects.tracking.history import Known
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.tracker import Moment
from nrcrystal.dynamics.power import PowerMeter
from nrcrystal.dynamics.stepping.terms import Stress
from nrcrystal.io.course import Course
from nrcrystal.model.flow import Flow
from nrcrystal.model.frames import Frame
from nrcrystal.order.edges import inner
from nrcrystal.order.observable import Observable

_SAMPLED_FRAMES = 25  # spread over the late part, for g(r) and g6(r), which cost the most

OF_NEIGHBOURS = "neighbours"  # the group of the tallies that cost little beyond a triangulation

Kind = TypeVar("Kind", bound="Tally")


class SpeciesOfParticles(NamedTuple):
    names: TextArray  # of the species, sorted
    kinds: IntArray  # each particle's place among those names (N,)


class MeasuredRun:
    """What the function of a measure is given, once its tallies have been fed all frames.

    - `course`: the times, cells, strains, pins and species.
    - `stress_for`: takes the first frame's positions, and returns what computes the stress.
    - `sizes`: of each particle of a mixture (N,), or None.
    - `masses`: of each particle (N,), or None if the motion is overdamped.
    - `flow`: of the medium, for a run with a mass.
    - `power_for`: takes the first frame's positions, and returns what measures the power. It
      returns None if that cannot be done.
    - `first_late`: the place of the first frame of the late part.
    - `sampled`: the places of a few late frames, for measures that cost too much for all.
    """

    def __init__(
        self,
        course: Course,
        stress_for: Callable[[ComplexArray], Stress],
        temperature: float,
        late_share: float,
        sizes: FloatArray | None = None,
        masses: FloatArray | None = None,
        flow: Flow | None = None,
        power_for: Callable[[ComplexArray], PowerMeter | None] | None = None,
    ) -> None:
        self.course = course
        self.stress_for = stress_for
        self.temperature = temperature
        self.late_share = late_share
        self.sizes = sizes
        self.masses = masses
        self.flow = flow or Flow()
        self.power_for = power_for
        self.times = course.times
        self.cells = course.cells
        self.first_late = int(np.argmax(late_window(self.times, late_share)))
        places = np.linspace(self.first_late, len(self.times) - 1, _SAMPLED_FRAMES)
        self.sampled = set(places.round().tolist())
        self.tallies: dict[Any, Any] = {}  # by what has made each

    @cached_property
    def species(self) -> SpeciesOfParticles:
        """Those of a mixture."""
        assert self.course.species is not None
        return SpeciesOfParticles(*np.unique(self.course.species, return_inverse=True))

    @property
    def sampling(self) -> str:
        """Words for the meaning of a measure that takes only the `sampled` frames."""
        return f"over {len(self.sampled)} of the {len(self.times) - self.first_late} late frames"

    def tally(self, kind: Callable[["MeasuredRun"], Kind]) -> Kind:
        """Return the tally of this class, which all measures that need it share."""
        if kind not in self.tallies:
            raise LookupError(f"{kind} was not fed; list it in the `needs` of the measure")
        tally: Kind = self.tallies[kind]
        return tally

    def late(self, series: Observable) -> Any:
        """Return the values in the late part of a measure against time, which is among `needs`."""
        return series.function(self)[self.first_late :]


class MeasuredFrame:
    """One frame. What several measures use is worked out when the first of them asks for it.

    - `place`: its index in the run.
    - `positions`: unwrapped (N,).
    - `cell`: with a tilt that is never flipped.
    """

    def __init__(
        self, run: MeasuredRun, moment: Moment, frame: Frame, view: View | None = None
    ) -> None:
        self.run = run
        self.moment = moment
        self.place = moment.place
        self.positions = np.asarray(frame.positions, complex)
        self.cell = run.cells[self.place]
        self.is_late = self.place >= run.first_late
        self.is_sampled = self.place in run.sampled
        self._frame = frame
        self._view = view  # the search for dislocations has one already

    @property
    def velocities(self) -> ComplexArray | None:
        """Those (N,) of a run with a mass, less the flow of the medium."""
        velocities = self._frame.more.velocities
        return None if velocities is None else velocities - self.run.flow.at(self.positions)

    @property
    def view(self) -> View:
        """The frame with its neighbours, as the classes of `defects.tracking` take it."""
        if self._view is None:
            count = len(self.positions)
            named = replace(self._frame, positions=self.positions, ids=np.arange(count))
            self._view = View(named, find_neighbours(self.positions, named.cell), False, count)
        return self._view

    @property
    def neighbours(self) -> Neighbours:
        return self.view.neighbours

    @cached_property
    def inner(self) -> BoolArray:
        """Which particles of `neighbours` count for order. Those at the sample's edge do not."""
        return inner(self.neighbours, self.cell)


class Tally:
    """Is fed the frames of a run in order, and keeps what its measures need of them.

    It may keep a few numbers for each frame, but no frames: a run may not fit into memory.

    Tallies that name the same `group` share most of their work. So when a user reads a measure that
    needs one of them, the others are fed in the same pass.
    """

    group: ClassVar[str | None] = None

    def __init__(self, run: MeasuredRun) -> None:
        self.run = run

    def add(self, frame: MeasuredFrame) -> None:
        """Take in the next frame."""


class DislocationTally(Tally):
    """Is fed dislocations too. They are looked for only if some wanted measure has such a tally."""

    group = "dislocations"

    def add_dislocations(self, frame: Known) -> None:
        """Take in those of the next frame. They lag behind `add`, until it is known which last."""
