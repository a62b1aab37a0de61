"""The stall stress against the phase, with a panel for each force."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.plotting import parts, style
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.runs import Sweep

_MOST_PANELS = 24


def read_table(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"label": str, "radial": str})
    return table.fillna({"label": "", "radial": ""}).astype({"n": "Int64"})


def draw(sweep: Sweep, **files: Path) -> Figure:
    table = read_table(files["stall"])
    telling = naming.differing(table, ["alpha_deg"]) + ["rate"] * (table.rate.nunique() > 1)
    groups = naming.groups(table, telling)[:_MOST_PANELS]
    columns = min(len(groups), 3)
    rows = math.ceil(len(groups) / columns)
    figure = style.page(2.3 * rows + 0.5)
    for index, curve in enumerate(groups):
        title = naming.wrapped(naming.named(curve, telling, table), 110 // columns)
        draw_stall(figure.add_subplot(rows, columns, index + 1, title=title), curve)
    parts.shared_legend(figure)
    return figure


def draw_stall(ax: Axes, curve: pd.DataFrame, scale: float = 1.0) -> None:
    """Of rows that differ in phase and core alone. Each stress is multiplied by `scale`."""
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    for b, rows in curve.groupby("burgers", sort=False):
        colour, marker = style.CORE_COLOURS[int(str(b))], style.CORE_MARKERS[int(str(b))]
        ax.errorbar(
            rows.alpha_deg, scale * rows.stall_stress, scale * rows.stall_stress_error, fmt=marker,
            color=colour, markersize=4.5 if b == 1 else 2.5, label=style.CORE_NAMES[int(str(b))],
        )  # fmt: skip
        _sine(
            ax,
            rows.alpha_deg,
            scale * rows.predicted_stall_stress,
            color=style.INK,
            label="predicted",
        )
        if b == 1:
            look = {"color": style.GREEN, "linestyle": "--", "label": "Peach–Koehler, $b = +1$"}
            _sine(ax, rows.alpha_deg, scale * rows.peach_koehler_stress, **look)
    style.phase_axis(ax)
    ax.set_ylabel("stall stress")


def _sine(ax: Axes, phases: pd.Series, values: pd.Series, **look: Any) -> None:
    """Both theories are linear in the force, so two phases give them at all others."""
    angles, every = np.radians(phases), np.linspace(0, 360, 121)
    basis = np.column_stack([np.cos(angles), np.sin(angles)])
    if values.isna().any() or np.linalg.matrix_rank(basis, 1e-3) < 2:
        ax.plot(phases, values, "_", markersize=9, **look)
        return
    cosine, sine = np.linalg.lstsq(basis, values, rcond=None)[0]
    curve = cosine * np.cos(np.radians(every)) + sine * np.sin(np.radians(every))
    ax.plot(every, curve, linewidth=0.8, zorder=1, **look)
