"""The tips of cracks: their paths, and their speeds against time."""

from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.plotting import style

_MOST_TIPS = 8  # the longest


def draw_tips(cracks: Path) -> Figure:
    """From a table `cracks.csv`."""
    table, figure = pd.read_csv(cracks), style.page(2.8)
    paths, lengths, directions = figure.subplots(1, 3)
    longest = table.groupby("tip").length.max().nlargest(_MOST_TIPS).index.sort_values()
    for tip, colour in zip(longest, sns.color_palette("deep"), strict=False):
        rows, look = table[table.tip == tip], {"color": colour, "marker": ".", "markersize": 3}
        draw_path(paths, rows, **look)
        lengths.plot(rows.time, rows.length, label=f"tip {tip}", **look)
        directions.plot(rows.time, rows.direction_deg % 360, linestyle="", **look)
    lengths.set(xlabel="time", ylabel="length of the tip's way")
    directions.set(xlabel="time", ylabel="direction (degrees)", yticks=range(0, 361, 90))
    if len(longest):
        lengths.legend()
    else:
        figure.suptitle("No crack has grown")
    return figure


def draw_path(ax: Axes, tip: pd.DataFrame, **look: Any) -> None:
    """From where it began."""
    ax.plot([0, *tip.dx], [0, *tip.dy], **look)
    ax.set(xlabel="advance along $x$", ylabel="advance along $y$")
