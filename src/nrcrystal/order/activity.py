"""The number of dislocations, and their events and speeds in the late part of a run."""

import cmath
import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.tracking.history import Known
from nrcrystal.defects.tracking.tracker import FLICKER, Sighting
from nrcrystal.order.averages import ratio_error
from nrcrystal.order.declare import AGAINST_TIME, ANYTHING, LateMean, measure
from nrcrystal.order.observable import Observable
from nrcrystal.order.tallies import DislocationTally, MeasuredFrame, MeasuredRun
from nrcrystal.units import DEGREE, NUMBER, RATE, SPEED

DIRECTIONS = np.arange(0, 360, 30.0)  # of Burgers vectors, in degrees from the x axis
_EVENTS = ("birth", "split", "annihilation", "merger", "appearance", "disappearance")


class _Counts(DislocationTally):
    def __init__(self, run: MeasuredRun) -> None:
        self.counts = np.full(len(run.times), np.nan)

    def add_dislocations(self, frame: Known) -> None:
        self.counts[frame.moment.place] = len(frame.dislocations)


@measure(
    NUMBER, "number of dislocations", needs=[_Counts], dimensions=AGAINST_TIME, allows=ANYTHING
)
def dislocations(run: MeasuredRun) -> FloatArray:
    return run.tally(_Counts).counts


class Activity(DislocationTally):
    """Counts what happens between the frames of the late part."""

    def __init__(self, run: MeasuredRun) -> None:
        self._first = run.first_late
        self._last: dict[int, Sighting] = {}
        names = [*_EVENTS, "new", "new at a boundary", "glided", "watched"]
        self._tally = {name: np.zeros(len(run.times)) for name in names}
        self._by_direction = np.zeros((2, len(DIRECTIONS)))  # glide along b, and time

    def add(self, frame: MeasuredFrame) -> None:
        self.particles = len(frame.positions)

    def add_dislocations(self, frame: Known) -> None:
        for event in frame.events:
            if (place := event.moment.place) <= self._first or event.kind == "jump":
                continue
            self._tally[event.kind][place] += 1
            for end in event.ends:
                self._tally["new"][place] += end.change > 0
                self._tally["new at a boundary"][place] += (
                    end.change > 0 and end.seen.grain == NO_GRAIN
                )
        for seen in frame.dislocations if frame.moment.place >= self._first else ():
            if (number := seen.track.number) != FLICKER:
                # A move counts only if the crystal's own motion was known.
                if number in self._last and self._last[number].unfollowed == seen.unfollowed:
                    self._add_move(self._last[number], seen)
                self._last[number] = seen
        for track in frame.tracks:
            self._last.pop(track.number, None)

    def _add_move(self, before: Sighting, seen: Sighting) -> None:
        along = seen.track.first.burgers / abs(seen.track.first.burgers)
        glide, time = (
            ((seen.travelled - before.travelled) / along).real,
            seen.moment.time - before.moment.time,
        )
        self._tally["glided"][seen.moment.place] += abs(glide)
        self._tally["watched"][seen.moment.place] += time
        direction = round(cmath.phase(seen.burgers) / (2 * math.pi) * len(DIRECTIONS))
        self._by_direction[:, direction % len(DIRECTIONS)] += glide, time

    def late(self, name: str) -> FloatArray:
        """Return one of its counts, for each interval between two late frames."""
        return self._tally[name][self._first + 1 :]

    def speeds(self) -> FloatArray:
        """The mean glide speed along b for each of DIRECTIONS; NaN for one that no b has."""
        glide, time = self._by_direction
        return np.where(time > 0, glide / np.where(time > 0, time, 1), np.nan)


def _rate_of(event: str) -> Observable:
    @measure(RATE, f"{event}s of dislocations per particle and time", needs=[Activity])
    def rate(run: MeasuredRun) -> LateMean:
        activity = run.tally(Activity)
        exposure = activity.particles * np.diff(run.times[run.first_late :])
        return LateMean(*ratio_error(activity.late(event), exposure))

    return rate._replace(name=f"{event}_rate")


birth_rate = _rate_of("birth")
split_rate = _rate_of("split")
annihilation_rate = _rate_of("annihilation")
merger_rate = _rate_of("merger")
appearance_rate = _rate_of("appearance")
disappearance_rate = _rate_of("disappearance")


@measure(SPEED, "mean size of the glide speed of all dislocations", needs=[Activity])
def dislocation_speed(run: MeasuredRun) -> LateMean:
    activity = run.tally(Activity)
    return LateMean(*ratio_error(activity.late("glided"), activity.late("watched")))


@measure(NUMBER, "share of new dislocations that begin at a grain's boundary", needs=[Activity])
def boundary_share(run: MeasuredRun) -> LateMean:
    activity = run.tally(Activity)
    return LateMean(*ratio_error(activity.late("new at a boundary"), activity.late("new")))


@measure(DEGREE, "direction of b", dimensions=("burgers_deg",), allows=ANYTHING)
def burgers_deg(run: MeasuredRun) -> FloatArray:
    return DIRECTIONS


@measure(SPEED, "mean speed along b", needs=[Activity], dimensions=("burgers_deg",))
def glide_speed(run: MeasuredRun) -> FloatArray:
    return run.tally(Activity).speeds()
