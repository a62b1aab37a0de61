"""Pictures of the workflow's own runs: a snapshot, a movie, and a contact sheet of a sweep."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from nrcrystal.defects.tracking.history import Options, history
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import positions_of
from nrcrystal.plotting import style
from nrcrystal.plotting.loading import draw_loaded
from nrcrystal.plotting.scenes import film, scenes, view_for
from nrcrystal.plotting.snapshot import Scene, add_keys, draw_figure, draw_scene
from nrcrystal.plotting.species import species_colours
from nrcrystal.progress import log
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.figures.loading import read_loading
from nrcrystal.sweep.figures.naming import differing, named, wrapped

_MOST_FILM_FRAMES = 600  # half a minute


def scene_at(trajectory: Path, time: float = math.inf, centre: complex = math.nan) -> Scene:
    """The first frame from `time` on, or else the last. The box is drawn round `centre`."""
    with open_netcdf(trajectory) as file:
        times = (course := Course.of(file)).times
        index = min(int(np.searchsorted(times, time * (1 - 1e-6))), len(times) - 1)
        x, y, _ = file["coordinates"][index].T.astype(float)
    cell = (frame := course.frame(index, x + 1j * y)).cell
    if cmath.isfinite(centre) and all(cell.periodic):
        frame = replace(frame, cell=replace(cell, origin=centre - (cell.a + cell.b) / 2))
    return Scene.of(frame, f"$t$ = {times[index]:g}")


def draw_snapshot(run: Run, trajectory: Path, tracks: Path, order: Path | None = None) -> Figure:
    """The last frame. Beside it is a loaded run's stress, or else the moment when a pair broke."""
    if order:
        draw_loaded(figure := Figure(), scene_at(trajectory), read_loading(run, order))
        return figure
    with open_netcdf(tracks) as file:
        times, intact = file["time"][:], getattr(file, "intact_frames", 0)
        place = complex(*getattr(file, "broke_at", [math.nan]))
    last = scene_at(trajectory, centre=place)
    if not 0 < intact < len(times):
        draw_figure(figure := Figure(), last)
        return figure
    _, width, _, height = last.limits
    axes = (figure := style.page(3.1 * min(height / width, 1.5) + 0.9)).subplots(1, 2, sharey=True)
    broken = scene_at(trajectory, times[intact], place)
    moment = f"$t$ = {times[intact]:g}"
    # With `keep_frames`, the frame in which it broke may be gone, and a later one is shown.
    event = "the pair breaks" if broken.title == moment else f"the pair broke at {moment}"
    draw_scene(axes[0], broken._replace(title=f"{broken.title}: {event}"))
    draw_scene(axes[1], last)
    add_keys(figure, list(axes), [last])
    return figure


def film_run(trajectory: Path, output: Path, thinned: bool = False) -> None:
    """Write the movie of a run. If it is `thinned`, only a few of the run's frames are left."""
    if thinned:
        log.warning(
            "the movie has only the frames that keep_frames left, so its tracks may be linked "
            "wrongly; for the whole run, take keep_frames out of the config"
        )
    with open_netcdf(trajectory) as file:
        times = (course := Course.of(file)).times
        view, frames = (
            view_for(course.frames(positions_of(file))),
            course.frames(positions_of(file)),
        )
        if (stride := math.ceil(len(times) / _MOST_FILM_FRAMES)) > 1:
            log.info("the movie shows one frame in %d", stride)
        every = enumerate(scenes(history(frames, Options(), log.warning)))
        film(output, (scene for index, scene in every if not index % stride), limits=view)


def draw_contact_sheet(runs: Sequence[Run], trajectories: Sequence[Path], of: int) -> Figure:
    """The last frames of `runs`, which were chosen from `of` in all."""
    table = pd.DataFrame([run.shown | {"label": run.label} for run in runs])
    telling = differing(table)
    columns = min(len(runs), math.ceil(math.sqrt(len(runs))), 6)
    rows = math.ceil(len(runs) / columns)
    shape = float(np.clip((table.ly / table.lx).mean(), 0.3, 1.5))
    figure = style.page(rows * (6.4 / columns * shape + 0.3) + 0.5)
    shown = list(map(scene_at, trajectories))
    colours = species_colours(name for scene in shown for name in scene.palette)
    shown = [scene._replace(colours=colours) for scene in shown]
    for index, (path, scene) in enumerate(zip(trajectories, shown, strict=True)):
        draw_scene(ax := figure.add_subplot(rows, columns, index + 1, xticks=[], yticks=[]), scene)
        title = wrapped(named(table.iloc[[index]], telling, table), 150 // columns)
        with open_netcdf(path) as file:
            title += f"\n{file.status}" if file.status != "ok" else ""
        ax.set_title(title, fontsize=5.5, pad=2)
    add_keys(figure, figure.axes, shown)
    if of > len(runs):
        figure.suptitle(f"{len(runs)} of the {of:,} runs", fontsize=7)
    return figure
