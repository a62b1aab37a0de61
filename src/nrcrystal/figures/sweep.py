"""Any sweep: speed against whichever parameter varies most, a panel for each force."""

import math
import textwrap

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.figures import parts, style
from nrcrystal.io.results import load_dataset
from nrcrystal.study.glide import glide_table, over_seeds
from nrcrystal.study.run import Sweep

_PARAMETERS = ["alpha_deg", "direction_deg", "strength", "A_rep", "particles", "duration", "radial"]
_PARAMETERS += ["time_step", "frame_interval", "accuracy", "method", "box"]
_PARAMETERS += ["temperature", "initial", "repulsion", "cutoff", "kind"]
_MOST_PANELS, _MOST_KEYS = 12, 8


def draw(sweep: Sweep, files: style.Files) -> Figure:
    table = over_seeds(glide_table(load_dataset(files["glide"])))
    table["kind"] = table.force.where(table.n.isna(), "n = " + table.n.astype(str))
    for name in "time_step", "cutoff":
        if table[name].isna().any():
            table[name] = table[name].map("{:g}".format).replace("nan", "auto")
    # Two boxes are told apart by their size, unless only their shape differs.
    shapes = table.groupby("particles").lx.transform("nunique") > 1
    table["box"] = (table.lx.map("{:g}".format) + " × " + table.ly.map("{:g}".format)).where(
        shapes, ""
    )
    panels = list(table.groupby("kind", sort=False))
    if len(panels) > 1 and (len(panels) > _MOST_PANELS or table.run.nunique() == len(panels)):
        panels = [("", table)]
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = style.page(rows * (4.0 if columns == 1 else 2.5) + 0.3)
    for index, (title, runs) in enumerate(panels):
        ax = figure.add_subplot(rows, columns, index + 1)
        _panel(ax, runs)
        ax.set_title(_wrapped(str(title), 110 // columns))
    keyed = any(ax.get_legend() for ax in figure.axes)
    parts.shared_legend(figure, parts.core_keys(plain=keyed))
    if (seeds := table.seeds + table.failed).max() > 1:
        note = f"Means over up to {seeds.max()} seeds, with the standard error between them"
        if left_out := table.failed[(table.seeds > 0) & (table.burgers > 0)].sum():
            note += f"; {left_out} runs without a speed are left out"
        figure.suptitle(note, fontsize=7)
    return figure


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=4, placeholder=" …")


def _panel(ax: Axes, runs: pd.DataFrame) -> None:
    distinct = runs[_PARAMETERS].nunique()
    x = str(distinct.idxmax())
    # A parameter that only follows x, as A_rep may follow n, makes no curves of its own.
    others = [p for p in _PARAMETERS if p != x and runs.groupby(x)[p].nunique().max() > 1]
    curves = list(runs.groupby(others)) if others else [((), runs)]
    numeric = pd.api.types.is_numeric_dtype(runs[x])
    palette = sns.color_palette("flare", len(curves))
    keyed = range(0, len(curves), math.ceil(len(curves) / _MOST_KEYS)) if others else []
    keys = {}
    ax.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    for index, ((values, curve), colour) in enumerate(zip(curves, palette, strict=True)):
        for burgers in (-1, 1):
            own = curve[curve.burgers == burgers].sort_values(x, kind="stable")
            look = parts.core_look(burgers, colour if others else style.CORE_COLOURS[burgers])
            if not numeric:
                look["linestyle"] = ""
            line = ax.errorbar(own[x], own.speed, own.speed_error, elinewidth=0.5, **look)
        if index in keyed:
            keys[", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values)] = line[0]
    parts.mark_intact(ax, runs, x)
    parts.mark_failures(ax, runs, x)
    if keys:
        ax.legend(keys.values(), keys, title=", ".join(others), fontsize=6, loc="best")
    ax.set(xlabel="force" if x == "kind" else x, ylabel="glide speed $v$")
    if x == "alpha_deg":
        ax.set_xlabel(r"phase $\alpha$ (degrees)")
        if runs[x].max() - runs[x].min() > 200:
            style.phase_axis(ax)
    elif not numeric:
        ax.set_xticks(ax.get_xticks(), [_wrapped(t.get_text(), 16) for t in ax.get_xticklabels()])
    elif 0 < 20 * runs[x].min() < runs[x].max():
        ax.set_xscale("log")
