"""One frame as a picture: grains by their orientation, defects, Burgers vectors and tracks.

Walls are thick lines, a tilted cell has a thin outline, and pinned particles have a black ring.
A mixture is coloured by species instead.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nrcrystal.arrays import ComplexArray, FloatArray, TextArray
from nrcrystal.defects.detection.dislocations import find_dislocations
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.grains import NO_GRAIN
from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.model.cell import Cell
from nrcrystal.plotting import parts, style
from nrcrystal.plotting.species import species_colours, species_shown

# Pale, and equally so, so that defects stand out. It closes on itself, as 60° is 0° again.
ORIENTATION = ScalarMappable(
    Normalize(-30, 30), ListedColormap(sns.husl_palette(120, h=0.0, s=0.6, l=0.78))
)
_ARROW = 2.0  # times the Burgers vector
_MOST_VECTOR_DOTS = 20_000  # beyond which a PDF gets them as an image

Limits = tuple[float, float, float, float]  # left, right, bottom, top
_NONE: ComplexArray = np.zeros(0, complex)


class Scene(NamedTuple):
    neighbours: Neighbours
    cell: Cell
    cores: ComplexArray
    burgers: ComplexArray
    title: str
    trails: Sequence[ComplexArray] = ()  # the earlier cores of each track
    pinned: ComplexArray = _NONE  # where those particles are
    species: TextArray | None = None  # of each of the neighbours, in a mixture
    colours: dict[str, str] | None = None  # of the species, if other scenes have more of them

    @classmethod
    def of(cls, frame: Frame, title: str) -> "Scene":
        neighbours = find_neighbours(frame.positions, frame.cell)
        cores, burgers, _ = find_dislocations(neighbours, frame.cell)
        species = species_shown(frame, neighbours)
        return cls(neighbours, frame.cell, cores, burgers, title, (), pinned_in(frame), species)

    @property
    def palette(self) -> dict[str, str]:
        """The colour of each species; empty if it is no mixture."""
        return {} if self.species is None else self.colours or species_colours(self.species)

    @property
    def limits(self) -> Limits:
        spacing = float(np.nan_to_num(self.neighbours.spacing, nan=1))
        return limits_of(self.neighbours.positions, self.cell, spacing)


def limits_of(positions: ComplexArray, cell: Cell, margin: float) -> Limits:
    """The periodic cell, or the walls, or else all the particles with a `margin`."""
    if all(cell.periodic):
        z, margin = _corners(cell), 0.0
    elif cell.walls:
        z, margin = np.concatenate(_outlines(cell)), margin / 2
    else:
        z = cell.wrap(positions) if len(positions) else np.zeros(1, complex)
    left, right, bottom, top = map(float, (z.real.min(), z.real.max(), z.imag.min(), z.imag.max()))
    return left - margin, right + margin, bottom - margin, top + margin


def pinned_in(frame: Frame) -> ComplexArray:
    return _NONE if frame.pinned is None else frame.positions[frame.pinned]


def widest(limits: Iterable[Limits]) -> Limits:
    left, right, bottom, top = zip(*limits, strict=True)
    return min(left), max(right), min(bottom), max(top)


def _corners(cell: Cell) -> ComplexArray:
    return np.asarray(cell.origin + np.array([0, cell.a, cell.a + cell.b, cell.b, 0]))


def _outlines(cell: Cell) -> list[ComplexArray]:
    """The walls, or the edges of a periodic cell."""
    if cell.boundary == "dish":
        return [cell.centre + cell.radius * np.exp(2j * np.pi * np.linspace(0, 1, 181))]
    if cell.boundary == "channel":
        return [np.array([0, cell.lx]) + 1j * y for y in (0, cell.ly)]
    return [_corners(cell)] if all(cell.periodic) else []


def draw_scene(ax: Axes, scene: Scene, limits: Limits | None = None, y_down: bool = False) -> None:
    """Particles are disks to scale."""
    neighbours, (left, right, bottom, top) = scene.neighbours, limits or scene.limits
    z = scene.cell.wrap(neighbours.positions)
    bonds = np.abs(neighbours.cells.bonds)
    # In a clustered state the mean spacing says little of how close neighbours are.
    size = (
        0.85 * min(neighbours.spacing, 1.15 * np.quantile(bonds, 0.25)) if len(bonds) else math.nan
    )
    size = size if size > 0 else (right - left) / 50

    def add_disks(places: ComplexArray, **look: Any) -> None:
        disks = EllipseCollection(
            size, size, 0, units="xy", offsets=places.view(float).reshape(-1, 2),
            offset_transform=ax.transData, rasterized=len(z) > _MOST_VECTOR_DOTS, **look,
        )  # fmt: skip
        ax.add_collection(disks, autolim=False)

    if scene.species is None:
        add_disks(z, facecolors=_colours(neighbours), linewidths=0)
    else:
        for name, colour in scene.palette.items():
            add_disks(z[scene.species == name], facecolors=colour, linewidths=0)
    if len(scene.pinned):
        ring = float(np.clip(40 * size / (right - left), 0.3, 1.2))
        add_disks(
            scene.cell.wrap(scene.pinned), facecolors="none", edgecolors="black", linewidths=ring
        )
    if scene.cell.walls or (left, right, bottom, top) != (0, scene.cell.lx, 0, scene.cell.ly):
        lines = [line.view(float).reshape(-1, 2) for line in _outlines(scene.cell)]
        thickness = 1.8 if scene.cell.walls else 0.5
        ax.add_collection(
            LineCollection(lines, colors=style.INK, linewidths=thickness), autolim=False
        )
    trails = LineCollection(
        _segments(scene.trails, scene.cell), colors=style.INK, linewidths=0.7, alpha=0.6
    )
    ax.add_collection(trails, autolim=False)
    if len(scene.cores):
        width = float(np.clip(0.22 * size / (right - left), 0.0012, 0.008))
        arrows = _ARROW * scene.burgers
        parts.arrows(ax, scene.cores, arrows, color=style.INK, width=width, pivot="mid", zorder=4)
    ax.set(xlim=(left, right), ylim=(top, bottom) if y_down else (bottom, top), aspect="equal")
    ax.spines[:].set(visible=True, color=style.GREY)
    ax.set_title(scene.title)


def _colours(neighbours: Neighbours) -> FloatArray:
    grains, counts = neighbours.grains, np.where(neighbours.edge, 6, neighbours.counts)
    colours: FloatArray = ORIENTATION.to_rgba(np.angle(grains.order, deg=True) / 6)
    colours[grains.label == NO_GRAIN] = to_rgba(style.GREY)
    colours[counts < 6], colours[counts > 6] = to_rgba(style.RED), to_rgba(style.BLUE)
    return colours


def _segments(trails: Iterable[ComplexArray], cell: Cell) -> list[FloatArray]:
    """Each trail as a line, broken where it crosses a periodic boundary."""
    lines = []
    for trail in trails:
        steps = np.diff(trail)
        crossings = np.flatnonzero(np.abs(steps - cell.nearest_image(steps)) > 1e-6 * abs(cell.a))
        lines += [piece.view(float).reshape(-1, 2) for piece in np.split(trail, crossings + 1)]
    return lines


def frame_size(limits: Limits) -> tuple[float, float]:
    """Inches, for a figure of one scene."""
    left, right, bottom, top = limits
    shape = float(np.clip((top - bottom) / (right - left), 0.25, 2))
    width = min(5.8, 5.8 / shape)
    return max(width + 1.4, 5.6), width * shape + 1.0


def add_keys(
    figure: Figure, axes: Axes | list[Axes], scenes: Sequence[Scene], tracks: bool = False
) -> None:
    """For all that the `scenes` show: a scale of orientations beside the axes, and a legend."""
    dots = {style.plain(name): c for scene in scenes for name, c in scene.palette.items()}
    if any(scene.species is None for scene in scenes):
        bar = figure.colorbar(
            ORIENTATION, ax=axes, label="orientation (degrees)", shrink=0.6, aspect=25
        )
        bar.outline.set_visible(False)
        dots |= {"no grain": style.GREY, "fewer than 6 neighbours": style.RED}
        dots |= {"more than 6": style.BLUE}
    keys = {
        name: Line2D([], [], marker="o", markersize=4.5, linestyle="", color=c)
        for name, c in dots.items()
    }
    keys["Burgers vector"] = Line2D(
        [], [], marker=r"$\rightarrow$", markersize=9, linestyle="", color=style.INK
    )
    if tracks:
        keys["track"] = Line2D([], [], color=style.INK, linewidth=0.7, alpha=0.6)
    if any(len(scene.pinned) for scene in scenes):
        look: dict[str, Any] = {
            "markerfacecolor": "none",
            "markeredgecolor": "black",
            "markeredgewidth": 0.8,
        }
        keys["pinned"] = Line2D([], [], marker="o", markersize=4.5, linestyle="", **look)
    parts.shared_legend(figure, dict(keys))


def draw_figure(
    figure: Figure,
    scene: Scene,
    limits: Limits | None = None,
    y_down: bool = False,
    tracks: bool = False,
) -> Axes:
    """Fill an empty figure with one scene and its keys."""
    figure.set_size_inches(frame_size(limits or scene.limits))
    figure.set_layout_engine("constrained")
    draw_scene(ax := figure.add_subplot(xlabel="$x$", ylabel="$y$"), scene, limits, y_down)
    add_keys(figure, ax, [scene], tracks)
    return ax
