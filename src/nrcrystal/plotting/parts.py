"""Panels that more than one figure shows."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.io.results import load_dataset
from nrcrystal.model import Force
from nrcrystal.plotting.style import (
    BLUE,
    CORE_COLOURS,
    CORE_MARKERS,
    CORE_NAMES,
    GREY,
    INK,
    RED,
    Files,
    window,
)
from nrcrystal.simulation.speeds import glide_table, over_seeds

_FAILURES = ("melted", "multiplied", "annihilated", "undersampled", "collided", "non-finite")
_FAILURE_MARKERS = dict(zip([*_FAILURES, "no pair"], "x+1234_", strict=True))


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


def read_speeds(files: Files) -> pd.DataFrame:
    """Means over seeds, with the prediction if there is one."""
    table = over_seeds(glide_table(load_dataset(files["glide"])))
    if "prediction" not in files:
        return table.assign(predicted_speed=np.nan)
    predicted = load_dataset(files["prediction"]).predicted_speed.to_series()
    return table.join(predicted, on=["run", "burgers"])


def mark_prediction(ax: Axes, curve: pd.DataFrame, x: Hashable, colour: Any) -> None:
    """A pale band along a curve, or a dash beside each of a few points."""
    if curve.predicted_speed.notna().any():
        dense = len(curve) >= 8 and pd.api.types.is_numeric_dtype(curve[x])
        look: dict[str, Any] = {"linewidth": 3} if dense else {"linestyle": "", "marker": "_"}
        look |= {"markersize": 13, "markeredgewidth": 3, "alpha": 0.35, "zorder": 1}
        ax.plot(curve[x], curve.predicted_speed, color=colour, **look)
        ax.plot([], [], color=INK, label="prediction, no fit", **look)


def mark_failures(ax: Axes, table: pd.DataFrame, x: Hashable) -> None:
    """Runs without a speed get a mark along the bottom, of a shape for each status."""
    for status, runs in table[table.status != "ok"].groupby("status"):
        ax.margins(y=0.12)
        style: dict[str, Any] = {
            "marker": _FAILURE_MARKERS[status],
            "color": INK,
            "linestyle": "",
            "markersize": 5,
        }
        ax.plot(
            runs[x],
            [0.04] * len(runs),
            transform=ax.get_xaxis_transform(),
            label=status,
            markeredgewidth=0.9,
            **style,
        )


def mark_intact(ax: Axes, table: pd.DataFrame, x: Hashable) -> pd.DataFrame:
    """Draw the speeds of pairs that did not last, while they did. Returns the other rows."""
    brief = (table.status != "ok") & table.intact_speed.notna()
    for index, (burgers, runs) in enumerate(table[brief].groupby("burgers")):
        look: dict[str, Any] = {
            "marker": "D",
            "markersize": 4.2,
            "markerfacecolor": CORE_COLOURS[burgers],
            "color": INK,
        }
        label = None if index else "until the pair broke"
        ax.plot(
            runs[x],
            runs.intact_speed,
            linestyle="",
            markeredgewidth=0.7,
            zorder=5,
            label=label,
            **look,
        )
    return table[~brief]


def shared_legend(figure: Figure | SubFigure, extra: dict[str, Artist] | None = None) -> None:
    """One legend below the figure, with each label of its panels once."""
    entries = dict(extra or {})
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = math.ceil(len(entries) / math.ceil(sum(len(name) + 7 for name in entries) / 135))
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            columnspacing=1.2,
            handletextpad=0.4,
        )


def defect_keys() -> dict[str, Artist]:
    dots = {"5-fold": RED, "7-fold": BLUE}
    return {
        name: Line2D([], [], marker="o", markersize=4.5, linestyle="", color=c)
        for name, c in dots.items()
    }


def core_look(burgers: int, colour: Any) -> dict[str, Any]:
    """Filled and solid for b = +1, hollow and dashed for b = −1."""
    look = {"color": colour, "marker": CORE_MARKERS[burgers], "markersize": 3.2, "linewidth": 0.8}
    hollow = {"markerfacecolor": "white", "markeredgewidth": 0.7, "linestyle": (0, (3, 2))}
    return look | (hollow if burgers < 0 else {})


def core_keys(plain: bool) -> dict[str, Artist]:
    """`plain` keys have no colour, for figures in which colour means something else."""
    colours = dict.fromkeys(CORE_NAMES, INK) if plain else CORE_COLOURS
    return {name: Line2D([], [], **core_look(b, colours[b])) for b, name in CORE_NAMES.items()}
