"""Flow curves: the steady shear stress against the rate, in both directions."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.plotting import parts, style
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.figures.stall import read_table
from nrcrystal.sweep.runs import Sweep


def draw(sweep: Sweep, **files: Path) -> Figure:
    table, ax = read_table(files["flow"]), (figure := style.page(4.0)).add_subplot()
    telling = naming.differing(table, ["shear_rate"])
    groups = naming.groups(table, telling)
    palette = sns.color_palette("deep" if len(groups) <= 10 else "husl", len(groups))
    for curve, colour in zip(groups, palette, strict=True):
        draw_flow(ax, curve, naming.wrapped(naming.named(curve, telling, table), 110), colour)
    parts.shared_legend(figure)
    return figure


def draw_flow(ax: Axes, curve: pd.DataFrame, name: str, colour: Any) -> None:
    """Against the root of the rate, where the law for the yield stress is straight."""
    first = curve.iloc[0]
    for sign in 1, -1:
        branch = curve[sign * curve.shear_rate > 0].sort_values("shear_rate", key=np.abs)
        ax.errorbar(
            branch.shear_rate, branch.shear_stress, branch.shear_stress_error, fmt="o-",
            color=colour, markersize=3, label=name or None,
        )  # fmt: skip
        if len(branch):
            limit = sign * first.yield_stress + np.nan_to_num(first.stress_at_rest)
            ends = [0, branch.shear_rate.iloc[0]], [limit, branch.shear_stress.iloc[0]]
            ax.plot(*ends, ":", color=colour)
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    root = (lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: x * np.abs(x))
    ax.set_xscale("function", functions=root)
    rates = np.unique(curve.shear_rate)
    ax.set_xticks(
        rates[:: len(rates) // 9 + 1], [f"{rate:g}" for rate in rates[:: len(rates) // 9 + 1]]
    )
    ax.set(xlabel="rate of shear", ylabel="shear stress")
