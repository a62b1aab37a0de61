"""What the dislocations do in the late part of a run: their events and their speeds."""

import cmath
import math

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.tracking.history import Known
from nrcrystal.defects.tracking.tracker import FLICKER, Sighting
from nrcrystal.order.averages import ratio_error
from nrcrystal.order.columns import RATES

DIRECTIONS = np.arange(0, 360, 30.0)  # of Burgers vectors, in degrees from the x axis


class Activity:
    """Tallies the frames after the one at place `first`, of `frames` in all."""

    def __init__(self, first: int, frames: int) -> None:
        self._first, self._last = first, dict[int, Sighting]()
        names = [*RATES, "new", "new at a boundary", "glided", "watched"]
        self._tally = {name: np.zeros(frames) for name in names}
        self._by_direction = np.zeros((2, len(DIRECTIONS)))  # glide along b, and time

    def add(self, frame: Known) -> None:
        for event in frame.events:
            if (place := event.moment.place) <= self._first or event.kind == "jump":
                continue
            self._tally[f"{event.kind}_rate"][place] += 1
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

    def means(self, times: FloatArray, particles: int) -> dict[str, tuple[float, float]]:
        """Each with its standard error."""
        tally = {name: values[self._first + 1 : len(times)] for name, values in self._tally.items()}
        exposure = particles * np.diff(times[self._first :])
        return {name: ratio_error(tally[name], exposure) for name in RATES} | {
            "dislocation_speed": ratio_error(tally["glided"], tally["watched"]),
            "boundary_share": ratio_error(tally["new at a boundary"], tally["new"]),
        }

    def speeds(self) -> FloatArray:
        """The mean glide speed along b for each of DIRECTIONS; NaN for one that no b has."""
        glide, time = self._by_direction
        return np.where(time > 0, glide / np.where(time > 0, time, 1), np.nan)
