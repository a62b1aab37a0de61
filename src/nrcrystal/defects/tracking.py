"""Linking dislocations from frame to frame."""

import math
from dataclasses import dataclass, field

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.dislocations import Dislocations
from nrcrystal.defects.frames import Carry

MAX_GLIDE = 10.0  # between frames, in spacings
_MAX_CLIMB = 2.5
_MEMORY = 3  # frames for which a track may be missing
_MOST_SAMPLES = 2048


@dataclass
class Track:
    """One dislocation. `travelled` is its unwrapped displacement in the frame of the crystal."""

    number: int
    first_frame: int
    place: complex  # where it would be now, had it stayed put in the crystal
    burgers: complex
    last_frame: int = 0
    travelled: complex = 0j
    sightings: int = 0
    burgers_sum: complex = 0j
    missing: int = 0
    samples: list[tuple[float, complex]] = field(default_factory=list)
    _stride: int = 1

    def see(self, frame: int, time: float, core: complex, burgers: complex, move: complex) -> None:
        """Samples of a long track are thinned evenly, so that its memory is bounded."""
        self.last_frame, self.place, self.burgers, self.missing = frame, core, burgers, 0
        self.travelled += move
        self.burgers_sum += burgers
        if not self.sightings % self._stride:
            self.samples.append((time, self.travelled))
        self.sightings += 1
        if len(self.samples) > _MOST_SAMPLES:
            self.samples, self._stride = self.samples[::2], 2 * self._stride


class Tracker:
    """Links dislocations of one Burgers vector, nearest first. Gliding counts as nearer."""

    def __init__(self, max_glide: float = MAX_GLIDE) -> None:
        self.active: list[Track] = []
        self._max_glide, self._started = max_glide, 0

    def carry(self, motion: Carry) -> None:
        """Move every track along with the crystal."""
        places = motion(np.array([track.place for track in self.active], complex))
        for track, place in zip(self.active, places.tolist(), strict=True):
            track.place = place

    def link(self, frame: int, time: float, found: Dislocations, cell: Cell) -> list[Track]:
        """The track of each dislocation found, continued or new."""
        for track in self.active:
            track.missing += 1
        links: dict[int, tuple[Track, complex]] = {}
        taken = set()
        for _, old, new, move in sorted(self._candidates(found, cell), key=lambda link: link[0]):
            if new not in links and old not in taken:
                links[new] = self.active[old], move
                taken.add(old)
        tracks = []
        for new, (core, burgers) in enumerate(zip(*(a.tolist() for a in found), strict=True)):
            if new not in links:
                links[new] = Track(self._started, frame, core, burgers), 0j
                self.active.append(links[new][0])
                self._started += 1
            track, move = links[new]
            track.see(frame, time, core, burgers, move)
            tracks.append(track)
        return tracks

    def retire(self) -> list[Track]:
        """Remove and return the tracks that have been missing for too long."""
        ended = [track for track in self.active if track.missing > _MEMORY]
        self.active = [track for track in self.active if track.missing <= _MEMORY]
        return ended

    def _candidates(self, found: Dislocations, cell: Cell) -> list[tuple[float, int, int, complex]]:
        links = []
        for old, track in enumerate(self.active):
            alike = np.flatnonzero(np.abs(np.angle(found.burgers / track.burgers)) < math.pi / 6)
            moves: ComplexArray = cell.nearest_image(found.cores[alike] - track.place)
            glide, climb = np.abs([(moves / track.burgers).real, (moves / track.burgers).imag])
            for k in np.flatnonzero((glide < self._max_glide) & (climb < _MAX_CLIMB)):
                cost = math.hypot(glide[k], 3 * climb[k]) + track.missing
                links.append((cost, old, int(alike[k]), complex(moves[k])))
        return links
