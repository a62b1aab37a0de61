"""Any sweep: speed against the parameter that joins the most runs, a panel for each force."""

import math
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.plotting import parts, style
from nrcrystal.plotting.style import plain
from nrcrystal.sweep.axes import along, hidden_in
from nrcrystal.sweep.figures import marks, naming
from nrcrystal.sweep.figures.naming import differing, groups, named, spelt, varies, wrapped
from nrcrystal.sweep.plots import PARAMETERS
from nrcrystal.sweep.runs import Sweep
from nrcrystal.user_code.parameters import Value

_FORCE = ["force", "n"]
_MOST_PANELS, _MOST_KEYS = 12, 8


def draw(sweep: Sweep, **files: Path) -> Figure:
    table = marks.read_speeds(files)
    if (paired := table.status != "no pair").any():
        table = table[paired]
    short = table.assign(force=naming.without_shared_modes(table.force))
    panels = groups(table, _FORCE)
    if len(panels) > _MOST_PANELS or table.run.nunique() == len(panels):
        panels = [table]
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = math.ceil(len(panels) / columns)
    figure = style.page(rows * (4.0 if columns == 1 else 2.5) + 0.3)
    for index, runs in enumerate(panels):
        _panel(ax := figure.add_subplot(rows, columns, index + 1), runs, 96 // columns)
        telling = dict.fromkeys([*_FORCE, "radial", *differing(table)])
        shared = [name for name in telling if not varies(runs, name, [])]
        ax.set_title(wrapped(named(short.loc[runs.index], shared, short), 96 // columns))
    keyed = any(ax.get_legend() for ax in figure.axes)
    parts.shared_legend(figure, marks.core_keys(plain=keyed))
    if (seeds := table.seeds + table.failed).max() > 1:
        note = f"Means over up to {seeds.max()} seeds, with the standard error between them"
        if left_out := table.failed[(table.seeds > 0) & (table.burgers > 0)].sum():
            note += f"; {left_out} runs without a speed are left out"
        figure.suptitle(note, fontsize=7)
    return figure


def _axis(runs: pd.DataFrame) -> str | None:
    """The parameter that leaves the fewest curves; None if no two runs differ in one alone."""
    names = [name for name in PARAMETERS[:-1] if name not in [*_FORCE, "own_parameters"]]
    names = [name for name in names if varies(runs, name, [])]
    names += [name for name, values in hidden_in(runs).items() if _all_have_and_vary(values)]
    curves = {}
    for name in names:
        ready, _ = along(runs, [name])
        curves[name] = len(groups(ready, differing(ready, [name])))
    best = min(curves, key=curves.__getitem__, default=None)
    return best if best and curves[best] < runs.run.nunique() else None


def _all_have_and_vary(values: list[Value]) -> bool:
    return None not in values and len(set(values)) > 1


def _panel(ax: Axes, runs: pd.DataFrame, width: int) -> None:
    x = _axis(runs)
    runs, labels = along(runs, [x] if x else [])
    runs = runs.assign(force=naming.without_shared_modes(runs.force))
    others = differing(runs, [x]) if x else []
    numeric = bool(x and pd.api.types.is_numeric_dtype(runs[x]) and runs[x].notna().all())
    if x:
        runs = runs.assign(x=runs[x] if numeric else runs[x].map(spelt).map(plain))
    else:
        telling = differing(runs)
        each = {own.run.iloc[0]: named(own, telling, runs) for own in groups(runs, ["run"])}
        runs = runs.assign(x=runs.run.map(each))
    curves, keys = groups(runs, others), {}
    ax.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    for index, colour in enumerate(sns.color_palette("flare", len(curves))):
        for burgers in (-1, 1):
            own = curves[index].query(f"burgers == {burgers}")
            own = own.sort_values("x", kind="stable") if numeric else own
            look = marks.core_look(burgers, colour if others else style.CORE_COLOURS[burgers])
            look |= {} if numeric else {"linestyle": ""}
            line = ax.errorbar(own.x, own.speed, own.speed_error, elinewidth=0.5, **look)
            marks.mark_prediction(ax, own, "x", look["color"])
        if others and not index % math.ceil(len(curves) / _MOST_KEYS):
            keys[wrapped(named(curves[index], others, runs), width)] = line[0]
    marks.mark_intact(ax, runs, "x")
    marks.mark_failures(ax, runs, "x")
    if keys:
        ax.legend(keys.values(), keys, fontsize=6, loc="best")
    ax.set(xlabel=labels[x] if x else "", ylabel="glide speed $v$")
    if x == "alpha_deg":
        ax.set_xlabel(r"phase $\alpha$ (degrees)")
        if runs.x.max() - runs.x.min() > 200:
            style.phase_axis(ax)
    elif not numeric:
        room = max(width // len(ticks := ax.get_xticklabels()), 12)
        ax.set_xticks(ax.get_xticks(), [wrapped(tick.get_text(), room) for tick in ticks])
        ax.margins(x=0.4 / len(ticks))
    elif 0 < 20 * runs.x.min() < runs.x.max():
        ax.set_xscale("log")
