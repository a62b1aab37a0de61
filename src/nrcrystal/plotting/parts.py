"""Panels that more than one figure shows."""

import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.model import Force
from nrcrystal.plotting.style import BLUE, GREY, INK, RED, window


def streamlines(ax: Axes, force: Force, half_width: float, colour: str, density: float) -> None:
    """The force that a particle at the origin puts on one at each place around it."""
    axis = np.linspace(-half_width, half_width, 160)
    z = axis + 1j * axis[:, None]
    field = np.where(np.abs(z) > 0.4, force(-z), np.nan)
    ax.streamplot(axis, axis, field.real, field.imag, density, 0.5, colour, arrowsize=0.5)
    window(ax, half_width)


def particles(
    ax: Axes, z: ComplexArray, neighbours: IntArray, size: float, plain: str = GREY
) -> None:
    """Dots, red with fewer than six neighbours and blue with more."""
    colours = np.select([neighbours < 6, neighbours > 6], [RED, BLUE], plain)
    sizes = np.where(neighbours == 6, size, 1.5 * size)
    ax.scatter(z.real, z.imag, sizes, list(colours), linewidths=0, zorder=3)


def arrows(ax: Axes, places: ComplexArray, vectors: ComplexArray, **look: Any) -> None:
    """Arrows whose lengths are in the units of the axes."""
    look |= {"angles": "xy", "scale_units": "xy", "scale": 1}
    look |= {"headwidth": 3.6, "headlength": 4, "headaxislength": 3.6}
    ax.quiver(places.real, places.imag, vectors.real, vectors.imag, **look)


def core_field(ax: Axes, fields: xr.Dataset, source: str, half_width: float) -> None:
    """Arrows for one n and phase, on one scale for both sources. The longest are cut down."""
    z, counts = (fields.x + 1j * fields.y).to_numpy(), fields.neighbours.to_numpy()
    force = (fields[f"{source}_x"] + 1j * fields[f"{source}_y"]).to_numpy()
    force = force * 0.55 / (np.hypot(fields.theory_x, fields.theory_y) * np.abs(z) / 3).max().item()
    force = force * np.minimum(1, 0.9 / np.abs(force))
    shown = np.abs(z) > 1 if source == "theory" else np.abs(z) > 0
    arrows(ax, z[shown], force[shown], color=INK, width=0.008, pivot="mid", zorder=4)
    particles(ax, z[counts != 6], counts[counts != 6], 14)
    window(ax, half_width)


def shared_legend(figure: Figure | SubFigure, extra: dict[str, Artist] | None = None) -> None:
    """One legend below the figure, with each label of its panels once."""
    entries = dict(extra or {})
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = math.ceil(len(entries) / math.ceil(sum(len(name) + 7 for name in entries) / 135))
        look: dict[str, Any] = {"ncols": columns, "columnspacing": 1.2, "handletextpad": 0.4}
        figure.legend(entries.values(), entries, loc="outside lower center", **look)


def defect_keys() -> dict[str, Artist]:
    dots = {"5-fold": RED, "7-fold": BLUE}
    return {
        name: Line2D([], [], marker="o", markersize=4.5, linestyle="", color=c)
        for name, c in dots.items()
    }
