"""How the figures of a sweep show speeds, predictions and runs that have no speed."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting.style import CORE_COLOURS, CORE_MARKERS, CORE_NAMES, INK, Files
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.seeds import over_seeds

_FAILURES = ("melted", "multiplied", "annihilated", "undersampled", "collided", "non-finite")
_FAILURE_MARKERS = dict(zip([*_FAILURES, "no pair"], "x+1234_", strict=True))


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
        look: dict[str, Any] = {"marker": _FAILURE_MARKERS[status], "color": INK, "linestyle": ""}
        look |= {"markersize": 5, "markeredgewidth": 0.9, "label": status}
        ax.plot(runs[x], [0.04] * len(runs), transform=ax.get_xaxis_transform(), **look)


def mark_intact(ax: Axes, table: pd.DataFrame, x: Hashable) -> pd.DataFrame:
    """Draw the speeds of pairs that did not last, while they did. Returns the other rows."""
    brief = (table.status != "ok") & table.intact_speed.notna()
    for index, (burgers, runs) in enumerate(table[brief].groupby("burgers")):
        look: dict[str, Any] = {"marker": "D", "markersize": 4.2, "markeredgewidth": 0.7}
        look |= {"markerfacecolor": CORE_COLOURS[burgers], "color": INK}
        label = None if index else "until the pair broke"
        ax.plot(runs[x], runs.intact_speed, linestyle="", zorder=5, label=label, **look)
    return table[~brief]


def core_look(burgers: int, colour: Any) -> dict[str, Any]:
    """Filled and solid for b = +1, hollow and dashed for b = −1."""
    look = {"color": colour, "marker": CORE_MARKERS[burgers], "markersize": 3.2, "linewidth": 0.8}
    hollow = {"markerfacecolor": "white", "markeredgewidth": 0.7, "linestyle": (0, (3, 2))}
    return look | (hollow if burgers < 0 else {})


def core_keys(plain: bool) -> dict[str, Artist]:
    """`plain` keys have no colour, for figures in which colour means something else."""
    colours = dict.fromkeys(CORE_NAMES, INK) if plain else CORE_COLOURS
    return {name: Line2D([], [], **core_look(b, colours[b])) for b, name in CORE_NAMES.items()}
