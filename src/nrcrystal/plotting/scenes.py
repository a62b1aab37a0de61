"""The scenes of a whole trajectory, with tracks; and its movie."""

from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from nrcrystal.defects.frames import Frame
from nrcrystal.defects.tracking.history import Known, Seen
from nrcrystal.defects.tracking.matching import View
from nrcrystal.defects.tracking.tracker import FLICKER
from nrcrystal.plotting import style
from nrcrystal.plotting.movie import RATE, rendered, write_movie
from nrcrystal.plotting.snapshot import (
    Limits,
    Scene,
    draw_figure,
    draw_scene,
    limits_of,
    pinned_in,
    widest,
)
from nrcrystal.plotting.species import species_shown

_LONGEST_TRAIL = 500  # cores, so that memory does not grow with the frames
_MOVIE_DPI = 150


class Stage:
    """Turns the steps of a `history` into scenes. A trail lasts as long as its track does."""

    def __init__(self) -> None:
        self._waiting: deque[View] = deque()
        self._trails: dict[int, deque[complex]] = {}

    def add(self, step: Seen | Known) -> Scene | None:
        if isinstance(step, Seen):
            self._waiting.append(step.view)
            return None
        for seen in step.dislocations:
            if (number := seen.track.number) != FLICKER:
                self._trails.setdefault(number, deque(maxlen=_LONGEST_TRAIL)).append(seen.core)
        trails = [np.array(trail) for trail in self._trails.values()]
        for track in step.tracks:
            del self._trails[track.number]
        cores, burgers = (
            np.array([(s.core, s.burgers) for s in step.dislocations], complex).reshape(-1, 2).T
        )
        title = f"frame {step.moment.number},  $t$ = {step.moment.time:.10g}"
        frame, neighbours, *_ = self._waiting.popleft()
        marks = pinned_in(frame), species_shown(frame, neighbours)
        return Scene(neighbours, step.moment.cell, cores, burgers, title, trails, *marks)


def scenes(steps: Iterable[Seen | Known]) -> Iterator[Scene]:
    return filter(None, map(Stage().add, steps))


def view_for(frames: Iterable[Frame]) -> Limits:
    """One that holds all the frames, if their cell or their edges move."""
    return widest(limits_of(frame.positions, frame.cell, 1.0) for frame in frames)


def film(
    path: Path,
    scenes: Iterable[Scene],
    rate: float = RATE,
    limits: Limits | None = None,
    y_down: bool = False,
) -> None:
    """The view is that of the first scene, unless `limits` say otherwise."""

    def images() -> Iterator[Image.Image]:
        figure, ax, view = Figure(dpi=_MOVIE_DPI), None, limits
        for scene in scenes:
            if ax is None:
                ax = draw_figure(figure, scene, view := view or scene.limits, y_down, tracks=True)
            else:
                figure.set_layout_engine("none")
                for old in list(ax.collections):
                    old.remove()
                draw_scene(ax, scene, view, y_down)
            yield rendered(figure)

    with style.theme():
        write_movie(path, images(), rate)
