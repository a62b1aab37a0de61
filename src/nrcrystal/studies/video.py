"""The supplementary video: the six modes in the small box."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.io.atomic import atomic
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import positions_of
from nrcrystal.model.cell import Cell
from nrcrystal.plotting import parts, style
from nrcrystal.plotting.movie import RATE, rendered, write_movie

_SIZE, _GIF_SIZE = (1280, 672), (720, 378)


def render(trajectories: Sequence[Path], movie: Path, animation: Path) -> None:
    """The GIF has every second frame."""
    small = []

    def images() -> Iterator[Image.Image]:
        for index, image in enumerate(_images(trajectories)):
            if not index % 2:
                small.append(image.resize(_GIF_SIZE, Image.Resampling.BOX))
            yield image

    with style.theme():
        write_movie(movie, images())
    palette = small[0].quantize(12, Image.Quantize.MAXCOVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in small)
    with atomic(animation) as partial:
        first.save(partial, "GIF", save_all=True, append_images=rest, duration=2000 // RATE, loop=0)


def _images(trajectories: Sequence[Path]) -> Iterator[Image.Image]:
    figure = Figure(figsize=(_SIZE[0] / 160, _SIZE[1] / 160), dpi=160)
    margins = {"left": 0.01, "right": 0.99, "bottom": 0.01, "top": 0.95}
    margins |= {"wspace": 0.04, "hspace": 0.12}
    axes = figure.subplots(2, 3, gridspec_kw=margins).T.ravel()  # odd modes above, even below
    for _ in zip(*map(_panel, axes, trajectories), strict=False):
        yield rendered(figure)


def _panel(ax: Axes, trajectory: Path) -> Iterator[None]:
    """Draw one frame after another, in the frame of the crystal, with the cores off the edges."""
    with open_netcdf(trajectory) as file:
        run, times, frames = json.loads(file.parameters), file["time"][:], list(positions_of(file))
    cell = Cell.of((run["lx"], run["ly"]))
    style.window(ax, 1)
    ax.set(xlim=(0, run["lx"]), ylim=(0, run["ly"]))
    for time, positions in zip(times, frames, strict=True):
        for old in list(ax.collections):
            old.remove()
        z = cell.wrap(positions - (positions - frames[0]).mean() + (cell.a + cell.b) / 4)
        parts.particles(ax, z, find_neighbours(z, cell).counts, 15)
        ax.set_title(f"n = {run['n']},  α = {run['alpha_deg']:g}°", loc="left", pad=3)
        ax.set_title(f"t = {time:.2f}", loc="right", pad=3)
        yield
