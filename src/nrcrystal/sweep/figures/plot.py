"""Any column of the results: as curves against one parameter, or as a heat map against two."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style
from nrcrystal.progress import counted
from nrcrystal.simulation.predicted_speeds import prediction_table
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.axes import along, hidden_in
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.figures.naming import differing, named
from nrcrystal.sweep.observables import observables_table
from nrcrystal.sweep.order_table import order_table
from nrcrystal.sweep.plots import PARAMETERS, Plot
from nrcrystal.sweep.seeds import BREAKDOWNS, mean_over_seeds, without_breakdowns

_MOST_PANELS, _MOST_KEYS = 24, 16
_TABLES = {
    "order": order_table,
    "glide": glide_table,
    "prediction": prediction_table,
    "observables": observables_table,
}


def draw_plot(plot: Plot, results: Path) -> Figure:
    """Runs that differ in seed alone are averaged. Those that broke down are left out."""
    whole, broken, unit = _read(plot, results)
    axes = [axis for axis in (plot.x, plot.y) if axis]
    for axis in axes:
        if axis not in whole and axis not in hidden_in(whole):
            why = (
                "its curves are fitted over that" if axis in PARAMETERS else "it is an observable's"
            )
            raise InputError(f"{results} has no {axis}, since {why}")
    table, labels = along(whole, axes)
    labels[plot.value] = f"{plot.value} ({style.plain(unit)})" if unit else plot.value
    if table.empty:
        raise InputError(f"no run has both {' and '.join(axes)}")
    table = table.assign(force=naming.without_shared_modes(table.force))
    others = differing(table, axes)
    others += ["burgers"] * ("burgers" in table)
    groups = [(named(rows, others, table), rows) for rows in naming.groups(table, others)]
    figure = _heat_maps(plot, table, groups, labels) if plot.y else _curves(plot, groups, labels)
    notes = []
    if len(table) < len(whole):
        notes.append(f"Left out: the runs that have no {' or '.join(axes)}")
    if "failures" in table and table.failures.str.contains(f"{plot.value}: ").any():
        notes.append(f"Left out: the runs in which {plot.value} failed")
    if "seeds" in table and table.seeds.max() > 1:
        notes.append(f"Means over up to {table.seeds.max()} seeds")
    if broken:
        notes.append(f"Left out: {counted(broken, 'run')} that broke down")
    if notes:
        figure.suptitle(". ".join(notes), fontsize=7)
    return figure


def _read(plot: Plot, results: Path) -> tuple[pd.DataFrame, int, str]:
    """Return the rows to draw, the number of runs that broke down, and an own observable's unit."""
    if plot.value in (plot.x, plot.y):
        raise InputError(
            f"{plot.value} is both the value of a plot and one of its axes; give your own "
            "parameter another name"
        )
    if results.suffix == ".csv":
        return pd.read_csv(results, dtype={"label": str}).fillna({"label": ""}), 0, ""
    dataset = load_dataset(results)
    table = _TABLES[results.stem](dataset)
    if plot.value not in table:
        raise InputError(
            f"{plot.value} is no column of {results.with_suffix('.csv')}: an observable has one if "
            "it is a number, and one for its error too if it is an array against time alone"
        )
    is_own = results.stem == "observables" and plot.value in dataset
    return *_averaged(plot, table), dataset[plot.value].attrs["units"] if is_own else ""


def _averaged(plot: Plot, table: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    if plot.value == "status":
        return table, 0
    broken = table.run[table.status.isin(BREAKDOWNS)].nunique()
    if not pd.api.types.is_numeric_dtype(table[plot.value]):
        stopped = table.status.isin(BREAKDOWNS)
        return table.assign(**{plot.value: table[plot.value].mask(stopped, table.status)}), 0
    table = table.astype({plot.value: float})
    columns = [name for name in (plot.value, f"{plot.value}_error") if name in table]
    if "seed" in plot:
        return without_breakdowns(table, columns), broken
    return mean_over_seeds(table, plot.value, columns), broken


def _along(values: pd.Series) -> pd.Series:
    """Numbers as they are, unless some are left out; all else as words."""
    numeric = pd.api.types.is_numeric_dtype(values) and values.notna().all()
    if numeric:
        return values.astype(float)
    return values.map(lambda v: naming.wrapped(style.plain(naming.spelt(v)), 24))


def _curves(plot: Plot, groups: list[tuple[str, pd.DataFrame]], labels: dict[str, str]) -> Figure:
    ax = (figure := style.page(4.2)).add_subplot(xlabel=labels[plot.x], ylabel=labels[plot.value])
    everything = pd.concat(rows for _, rows in groups)
    x, value = _along(everything[plot.x]), everything[plot.value]
    joined = x.dtype == float and pd.api.types.is_numeric_dtype(value)
    palette = sns.color_palette("deep" if len(groups) <= 10 else "husl", len(groups))
    for index, ((name, rows), colour) in enumerate(zip(groups, palette, strict=True)):
        rows = rows.sort_values(plot.x, kind="stable")
        has_key = name and not index % math.ceil(len(groups) / _MOST_KEYS)
        look: dict[str, Any] = {"marker": "os^Dv"[index % 5], "markersize": 3.5, "color": colour}
        look["label"] = naming.wrapped(name, 110) if has_key else None
        errors = rows.get(f"{plot.value}_error")
        ax.errorbar(x[rows.index], rows[plot.value], errors, ls="-" if joined else "", **look)
    if x.dtype == float and 0 < 20 * x.min() < x.max():
        ax.set_xscale("log")
    parts.shared_legend(figure)
    return figure


def _heat_maps(
    plot: Plot, table: pd.DataFrame, groups: list[tuple[str, pd.DataFrame]], labels: dict[str, str]
) -> Figure:
    """A cell for each pair of values, evenly spaced. One without a result stays blank."""
    shown, values, words = groups[:_MOST_PANELS], table[plot.value], None
    look: dict[str, Any] = {"cmap": "rocket_r"}
    if not pd.api.types.is_numeric_dtype(values):
        codes, words = pd.factorize(values, sort=True)
        values = pd.Series(codes, table.index)
        colours = ListedColormap(sns.color_palette("deep", len(words)))
        look = {"cmap": colours, "vmin": -0.5, "vmax": len(words) - 0.5}
    elif values.min() < 0 < values.max():
        look = {"cmap": "vlag", "vmin": -values.abs().max(), "vmax": values.abs().max()}
    else:
        look |= {"vmin": values.min(), "vmax": values.max()}
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = style.page(rows * (4.2 if columns == 1 else 2.6) + 0.2)
    for index, (name, runs) in enumerate(shown):
        ax = figure.add_subplot(
            rows, columns, index + 1, title=naming.wrapped(name, 100 // columns)
        )
        image = heat_map(ax, values[runs.index], runs[plot.x], runs[plot.y], **look)
        ax.set(xlabel=labels[plot.x], ylabel=labels[str(plot.y)])
    bar = figure.colorbar(image, ax=figure.axes, label=labels[plot.value], shrink=0.8)
    if words is not None:
        bar.set_ticks(range(len(words)), labels=list(words))
    if len(groups) > len(shown):
        figure.supxlabel(f"The first {len(shown)} of {len(groups)} maps", fontsize=7)
    return figure


def heat_map(ax: Axes, values: pd.Series, x: pd.Series, y: pd.Series, **look: Any) -> Any:
    grid = values.groupby([_along(y), _along(x)]).mean().unstack()
    for axis, ticks, name in (ax.xaxis, grid.columns, x.name), (ax.yaxis, grid.index, y.name):
        stride = math.ceil(len(ticks) / 10)
        labels = [f"{tick:g}" if isinstance(tick, float) else tick for tick in ticks]
        axis.set_ticks(np.arange(len(ticks))[::stride], labels[::stride])
        axis.set_label_text(str(name))
    return ax.imshow(grid.to_numpy(float), origin="lower", aspect="auto", **look)
