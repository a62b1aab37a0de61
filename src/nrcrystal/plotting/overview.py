"""The picture of `nrcrystal analyze`: one frame, and beside it the cores of all frames."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nrcrystal.plotting import style
from nrcrystal.plotting.snapshot import Scene, add_keys, draw_figure, draw_scene

_MOST_POINTS = 50_000  # of tracks, so that memory does not grow with the frames


def draw_frame(scene: Scene, output: Path, y_down: bool) -> None:
    """For a file with a single frame, which has no time to show."""
    with style.theme():
        draw_figure(figure := Figure(), scene._replace(title=scene.neighbours.phase), y_down=y_down)
        style.save(figure, [output], 250)


def draw_trajectory(scene: Scene, cores: Path, rows: int, output: Path, y_down: bool) -> None:
    """`cores` is the CSV file of all dislocations, which has so many `rows`."""
    left, right, bottom, top = scene.limits
    shape = float(np.clip((top - bottom) / (right - left), 0.3, 1.5))
    stride = max(math.ceil(rows / _MOST_POINTS), 1)
    sightings = pd.read_csv(cores, usecols=["time", "x", "y"], skiprows=lambda row: row % stride)
    with style.theme():
        figure = style.page(2.7 * shape + 1.0)
        one, every = figure.subplots(1, 2, sharex=True, sharey=True, subplot_kw={"xlabel": "$x$"})
        draw_scene(
            one, scene._replace(title=f"{scene.title}: {scene.neighbours.phase}"), y_down=y_down
        )
        one.set_ylabel("$y$")
        every.set(title="the cores of all frames", aspect="equal")
        every.spines[:].set(visible=True, color=style.GREY)
        if len(sightings):
            seen = every.scatter(
                sightings.x, sightings.y, 5, sightings.time, cmap="flare", linewidths=0
            )
            figure.colorbar(seen, label="time", shrink=0.6, aspect=25).outline.set_visible(False)
        add_keys(figure, one, [scene], tracks=True)
        style.save(figure, [output], 250)
