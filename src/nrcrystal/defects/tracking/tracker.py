"""Linking dislocations from frame to frame, and telling flickers from those that last."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.detection.dislocations import Dislocations
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.tracking.carry import MEMORY, Carry
from nrcrystal.model.cell import Cell

MAX_GLIDE = 10.0  # between frames, in spacings
MIN_LIFE = 3  # frames
FLICKER = -1  # in place of a track's number
_MAX_CLIMB = 2.5
_CLIMB_COST = 3  # against gliding, in choosing the nearer of two
_MOST_SAMPLES = 2048

# Takes what has been found, and the places and Burgers vectors of the tracks that it does not
# continue. Returns the same with any more that a closer look shows.
SecondLook = Callable[[Dislocations, ComplexArray, ComplexArray], Dislocations]


class Moment(NamedTuple):
    """A frame: its place in the trajectory, the number and time that it has, and its cell."""

    place: int
    number: int
    time: float
    cell: Cell
    is_last: bool = False


class Sighting(NamedTuple):
    track: "Track"
    moment: Moment
    core: complex
    burgers: complex
    grain: int
    travelled: complex
    in_file: complex
    unfollowed: int


@dataclass(eq=False)
class Track:
    """One dislocation.

    `travelled` is its unwrapped displacement in the frame of the crystal. If the crystal turns, its
    axes are those in which the track began, as are those of `burgers_sum`. It holds only while
    `unfollowed` is zero, which counts the frames in which the crystal's motion was not known.
    `in_file` is the displacement in the file's own frame.
    """

    place: complex  # where it would be now, had it stayed put in the crystal
    burgers: complex  # and its Burgers vector there
    number: int = FLICKER  # until it has lived long enough
    travelled: complex = 0j
    sightings: int = 0
    burgers_sum: complex = 0j
    missing: int = 0
    in_file: complex = 0j
    carried: complex = 0j  # by the crystal, since it was last seen
    unfollowed: int = 0
    samples: list[tuple[float, complex, complex]] = field(default_factory=list)
    first: Sighting = field(init=False)
    last: Sighting = field(init=False)
    _stride: int = 1

    @property
    def in_crystal(self) -> bool:
        """Whether the crystal's motion was known up to its last sighting."""
        return not self.last.unfollowed

    def see(
        self, moment: Moment, core: complex, burgers: complex, grain: int, move: complex
    ) -> Sighting:
        """Samples of a long track are thinned evenly, so that its memory is bounded."""
        back = self.first.burgers / burgers if self.sightings else 1
        self.place, self.burgers, self.missing = core, burgers, 0
        self.in_file, self.carried = self.in_file + self.carried + move, 0j
        self.travelled += move * back / abs(back)
        self.burgers_sum += burgers * back / abs(back)
        self.last = Sighting(
            self, moment, core, burgers, grain, self.travelled, self.in_file, self.unfollowed
        )
        if not self.sightings:
            self.first = self.last
        if not self.sightings % self._stride:
            self.samples.append((moment.time, self.travelled, self.in_file))
        self.sightings += 1
        if len(self.samples) > _MOST_SAMPLES:
            self.samples, self._stride = self.samples[::2], 2 * self._stride
        return self.last


class Settled(NamedTuple):
    """A frame, once it is known which of its dislocations last."""

    moment: Moment
    lasting: list[Sighting]
    flickers: list[Sighting]
    ended: list[Track]  # lasting ones, last seen in the frame before


class Tracker:
    """Links dislocations of one Burgers vector, nearest first. Gliding counts as nearer.

    A track that is seen in fewer than `min_life` frames is a flicker. One that the start or the end
    of the trajectory cuts short needs half as many. So frames come out some time after they go in.
    """

    def __init__(
        self, max_glide: float = MAX_GLIDE, min_life: int = MIN_LIFE, memory: int = MEMORY
    ) -> None:
        self._max_glide, self._min_life, self._memory = max_glide, min_life, memory
        self._active: list[Track] = []
        self._waiting: deque[tuple[Moment, list[Sighting]]] = deque()
        self._before: list[Sighting] = []  # the lasting ones of the last frame that came out
        self._numbered = 0

    def link(
        self,
        moment: Moment,
        found: Dislocations,
        carry: Carry | None,
        second_look: SecondLook | None = None,
    ) -> list[Settled]:
        """Take in a frame, with the crystal's motion since the last. Returns those now settled.

        A `second_look` may find the dislocations of tracks that `found` does not continue.
        """
        # Tracks that begin together are numbered with the Burgers vectors along +x first.
        order = np.argsort(found.burgers.real < 0, kind="stable")
        found = Dislocations(found.cores[order], found.burgers[order], found.grain[order])
        if carry and self._active:
            carried = carry(np.array([track.place for track in self._active], complex))
            for track, place, turn, known in zip(
                self._active, *(a.tolist() for a in carried), strict=True
            ):
                track.carried += place - track.place
                track.place, track.burgers = place, track.burgers * turn
                track.missing += 1
                track.unfollowed += not known
        links = self._links(found, moment.cell)
        continued = {track for track, _ in links.values()}
        lost = [track for track in self._active if track not in continued]
        if lost and second_look:
            places = np.array([track.place for track in lost], complex)
            vectors = np.array([track.burgers for track in lost], complex)
            more = second_look(found, places, vectors)
            if len(more.cores) > len(found.cores):
                found = more
                links = self._links(found, moment.cell)
        sightings = []
        for index, (core, burgers, grain) in enumerate(
            zip(*(a.tolist() for a in found), strict=True)
        ):
            if index not in links:
                links[index] = Track(core, burgers), 0j
                self._active.append(links[index][0])
            track, move = links[index]
            sightings.append(track.see(moment, core, burgers, grain, move))
            self._confirm(track, cut=track.first.moment.place == 0)
        self._active = [track for track in self._active if track.missing <= self._memory]
        self._waiting.append((moment, sightings))
        return self._settle(set(self._active))

    def finish(self) -> tuple[list[Settled], list[Track]]:
        """The frames that were still waiting, and the tracks that go on to the last one."""
        frames = self._waiting[-1][0].place + 1 if self._waiting else math.inf
        for track in self._active:
            if not track.missing:
                self._confirm(track, cut=True, whole=track.sightings == frames)
        return self._settle(set()), [seen.track for seen in self._before]

    def _confirm(self, track: Track, cut: bool, whole: bool = False) -> None:
        if track.number == FLICKER and (whole or track.sightings * (1 + cut) >= self._min_life):
            track.number, self._numbered = self._numbered, self._numbered + 1

    def _settle(self, active: set[Track]) -> list[Settled]:
        """Let frames out until one holds an undecided track, or follows one that may yet return."""
        settled = []
        while self._waiting:
            moment, sightings = self._waiting[0]
            gone = [s.track for s in self._before if s.track.last is s]
            undecided = (s.track for s in sightings if s.track.number == FLICKER)
            if not active.isdisjoint([*gone, *undecided]):
                break
            self._waiting.popleft()
            self._before = [s for s in sightings if s.track.number != FLICKER]
            flickers = [s for s in sightings if s.track.number == FLICKER]
            settled.append(Settled(moment, self._before, flickers, gone))
        return settled

    def _links(self, found: Dislocations, cell: Cell) -> dict[int, tuple[Track, complex]]:
        """For each dislocation that continues a track: that track, and its move."""
        if not self._active:
            return {}
        places, burgers, missing = np.array(
            [(t.place, t.burgers, t.missing) for t in self._active]
        ).T
        reach = math.hypot(self._max_glide, _MAX_CLIMB) * np.abs(burgers).max()
        old, new, moves = close_pairs(cell, places, found.cores, reach)
        glide, climb = np.abs([(moves / burgers[old]).real, (moves / burgers[old]).imag])
        alike = np.abs(np.angle(found.burgers[new] / burgers[old])) < math.pi / 6
        possible = np.flatnonzero(alike & (glide < self._max_glide) & (climb < _MAX_CLIMB))
        costs = (np.hypot(glide, _CLIMB_COST * climb) + missing[old].real)[possible]
        links: dict[int, tuple[Track, complex]] = {}
        taken = set()
        for k in possible[np.argsort(costs, kind="stable")].tolist():
            if (index := int(new[k])) not in links and old[k] not in taken:
                links[index] = self._active[old[k]], complex(moves[k])
                taken.add(old[k])
        return links
