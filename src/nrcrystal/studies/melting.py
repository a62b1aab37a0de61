"""How non-reciprocal crystals melt: the figure of `config/melting.yaml`, whose labels it reads."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import style
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.order_table import order_table
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.seeds import BREAKDOWNS, mean_over_seeds

_FORCES = {"dipole": style.GREEN, "spinner": style.RED}
_STARTS = {"random": (style.BLUE, "o"), "pair": ("#e08214", "s"), "perfect": ("#777777", "^")}
_RATES = {"split_rate": ("splits", "o", "-"), "annihilation_rate": ("annihilations", "v", ":")}
_MEANS = ["defect_share", "psi6_global", *_RATES, "boundary_share", "boundary_area_share"]
_DRIVE = r"strength / $A_\mathrm{rep}$"
_HIGH: dict[str, Any] = {"marker": "x", "color": style.INK, "linestyle": "", "zorder": 6}
_HIGH |= {"markersize": 4, "markeredgewidth": 0.8}
_POINTS: dict[str, Any] = {"markersize": 3.6, "markeredgewidth": 0.8, "elinewidth": 0.7}
_ORDERED = 0.5  # global |ψ6| of a crystal, as in the rule for `state`


def draw(sweep: Sweep, **files: Path) -> Figure:
    each_seed = order_table(load_dataset(files["order"])).eval("drive = strength / A_rep")
    order = mean_over_seeds(each_seed, "defect_share", _MEANS)
    cores = glide_table(load_dataset(files["glide"])).query("burgers == 1")
    cores = cores[~cores.status.isin(BREAKDOWNS)]
    figure = style.page(7.0)
    top, middle, bottom = figure.subfigures(3, squeeze=False, height_ratios=[1, 1, 1.1]).flat
    axes = [*top.subplots(1, 2, sharey=True), *middle.subplots(1, 2, sharey=True)]
    axes += list(bottom.subplots(1, 3))
    for force, steady, plane in zip(_FORCES, axes[:2], axes[2:4], strict=True):
        _starts(steady, _part(order, "starts").query(f"force == '{force}'"))
        chosen = f"force in ['{force}', 'none']"
        dots = _plane(plane, _part(order, "plane").query(chosen))
        _melting_line(plane, melting_points(_part(each_seed, "plane").query(chosen)))
        steady.set_title(f"{force}s, no noise")
        plane.set_title(f"{force}s, from a perfect crystal")
    axes[0].set_ylabel("share of defects")
    axes[0].set_ylim(bottom=-0.04)
    axes[0].legend(loc="upper left", fontsize=6.5)
    axes[1].legend(handles=_box_keys(_part(order, "starts")), loc="upper left", fontsize=6.5)
    axes[2].set_ylabel(r"$kT / A_\mathrm{rep}$")
    axes[2].legend(loc="lower left", fontsize=6.5)
    middle.colorbar(dots, ax=axes[2:4], label="share of defects", aspect=18, pad=0.02)
    _mechanism(axes[4], axes[5], _part(order, "mechanism"))
    _cores(axes[6], _part(cores, "cores").eval("drive = strength / A_rep"))
    for ax, name in zip(axes, "abcdefg", strict=True):
        style.letter(ax, name)
        ax.set_xlabel(_DRIVE)
        if ax.get_xscale() == "log":
            ax.xaxis.set_major_formatter("{x:g}")
            ax.xaxis.set_minor_formatter("")
    return figure


def _part(table: pd.DataFrame, label: str) -> pd.DataFrame:
    if (rows := table[table.label.str.contains(label)]).empty:
        raise InputError(f"the melting figure needs runs labelled {label}, as in melting.yaml")
    return rows.sort_values("strength")


def _usual(ax: Axes, rows: pd.DataFrame, y: str) -> pd.DataFrame:
    """Mark the runs at high accuracy, and return the others in the order of their drive."""
    high = rows[rows.accuracy == "high"]
    ax.plot(high.drive, high[y], **_HIGH)
    return rows.drop(high.index).sort_values("drive")


def _curve(ax: Axes, runs: pd.DataFrame, y: str, **look: Any) -> None:
    ax.errorbar(runs.drive, runs[y], runs[f"{y}_error"], **_POINTS | look)


def _starts(ax: Axes, rows: pd.DataFrame) -> None:
    rows, large = _usual(ax, rows, "defect_share"), 2 * rows.particles.min()
    for start, (colour, marker) in _STARTS.items():
        own = rows[rows.initial == start]
        for is_large, runs in own.groupby(own.particles > large):
            look: dict[str, Any] = {"label": f"from {start}", "zorder": 2 + (start == "pair")}
            if is_large:
                look = {"markerfacecolor": "white", "linestyle": "--", "zorder": 4}
            if start == "perfect":  # it lies under the pair
                look |= {"markersize": 9, "markerfacecolor": "none", "linestyle": ""}
            _curve(ax, runs, "defect_share", color=colour, marker=marker, **look)
    ax.set_xscale("log")
    ax.set_xticks(
        [t for t in (0.5, 1, 2, 5, 10, 20, 50) if rows.drive.min() <= t <= rows.drive.max()]
    )


def _box_keys(rows: pd.DataFrame) -> list[Line2D]:
    few, many = rows.query("initial == 'random'").particles.agg(["min", "max"])
    look: dict[str, Any] = {"color": style.INK, "marker": "o", "markersize": 3.6}
    return [
        Line2D([], [], label=f"$N$ ≈ {few:,}", **look),
        Line2D([], [], label=f"$N$ ≈ {many:,}", markerfacecolor="white", linestyle="--", **look),
        Line2D([], [], label="high accuracy", **_HIGH),
    ]


def _in_the_plane(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset="psi6_global")
    return rows.assign(
        drive=(rows.strength / rows.A_rep).where(rows.force != "none", 0.0),
        kT=rows.temperature / rows.A_rep,
        solid=rows.psi6_global > _ORDERED,
    )


def melting_points(runs: pd.DataFrame) -> pd.DataFrame:
    """The melting `kT` over A_rep, with its `error` and its number of `seeds`, by drive.

    Each seed melts in the middle of the step of temperature over which it first loses its crystal.
    The error joins the standard error between seeds with that of a place within one step. It is NaN
    for a single seed, whose scatter is not known.
    """
    whole = runs[(runs.accuracy != "high") & ~runs.status.isin(BREAKDOWNS)]
    rows = []
    for (drive, _), own in _in_the_plane(whole).groupby(["drive", "seed"]):
        melted = own.kT[~own.solid].min()
        below = np.max(own.kT[own.kT < melted].to_numpy(), initial=0.0)
        rows.append({"drive": drive, "kT": (below + melted) / 2, "step": melted - below})
    seeds = pd.DataFrame(rows).groupby("drive")
    error = np.hypot(seeds.kT.sem(), seeds.step.max() / np.sqrt(12))
    points = pd.DataFrame({"kT": seeds.kT.mean(), "error": error, "seeds": seeds.size()})
    return points[seeds.kT.count() == seeds.size()]  # a seed that never melts leaves it unknown


def _melting_line(ax: Axes, points: pd.DataFrame) -> None:
    band = points.kT - points.error, points.kT + points.error
    ax.fill_between(points.index, *band, color=style.GREY, alpha=0.6, linewidth=0)
    ax.plot(points.kT, color=style.INK, label="melting")
    if 0 in points.index:
        look: dict[str, Any] = {"color": style.INK, "linestyle": ":", "linewidth": 0.8}
        ax.axhline(points.kT[0], label="with no drive", **look)


def _plane(ax: Axes, rows: pd.DataFrame) -> PathCollection:
    rows = _in_the_plane(rows)
    look: dict[str, Any] = {"cmap": "rocket_r", "vmin": 0, "vmax": 0.45, "edgecolors": style.INK}
    for (solid, high), runs in rows.groupby(["solid", rows.accuracy == "high"]):
        dots = ax.scatter(
            runs.drive + 0.16 * high, runs.kT, 14 if high else 38, runs.defect_share,
            marker="s" if solid else "o", linewidths=0.5, zorder=3, **look,
        )  # fmt: skip
    for marker, name in ("s", "crystal"), ("o", "melted"):
        ax.plot([], [], marker, color=style.INK, markerfacecolor="white", mew=0.5, label=name)
    ax.set(ylim=(0, 1.08 * rows.kT.max()), xticks=np.arange(rows.drive.max() + 0.01))
    return dots


def _mechanism(rates: Axes, places: Axes, rows: pd.DataFrame) -> None:
    for force, colour in _FORCES.items():
        own = rows[rows.force == force]
        for name, (_, marker, dashes) in _RATES.items():
            _curve(rates, _usual(rates, own, name), name, color=colour, marker=marker, ls=dashes)
        runs = _usual(places, own, "boundary_share")
        _curve(places, runs, "boundary_share", color=colour, marker="o", label=f"{force}s")
        places.plot(runs.drive, runs.boundary_area_share, color=colour, linestyle="--")
    for words, marker, dashes in _RATES.values():
        rates.plot([], [], color=style.INK, marker=marker, linestyle=dashes, ms=3.6, label=words)
    places.plot([], [], color=style.INK, linestyle="--", label="by chance")
    rates.set(xscale="log", yscale="log", ylabel="events per particle and time")
    places.set(xscale="log", ylim=(0, 1.05), ylabel="share born at a grain boundary")
    for ax in rates, places:
        ax.set_xticks([0.5, 1, 2, 5, 10])
        ax.legend(loc="lower right", fontsize=6.5, borderaxespad=0.1)


def _cores(ax: Axes, rows: pd.DataFrame) -> None:
    """A hollow triangle stands at the end of a run through which the pair stayed whole."""
    rows = _usual(ax, rows.eval("life = intact_until * A_rep"), "life")
    for n, own in rows.groupby("n"):
        runs = own.groupby("drive").agg(
            life=("life", "mean"), whole=("status", lambda s: s.eq("ok").all())
        )
        colour, whole, broken = f"C{n - 1}", runs[runs.whole], runs[~runs.whole]
        ax.plot(runs.life, color=colour, linewidth=0.7)
        ax.plot(broken.life, "o", color=colour, markersize=3.2)
        ax.plot(whole.life, "^", color=colour, markersize=4, markerfacecolor="white", mew=0.8)
        place = runs.index[0], runs.life.iloc[0]
        ax.annotate(str(n), place, (0, 5), textcoords="offset points", color=colour, ha="center")
    ax.plot([], [], "^", color=style.INK, markersize=4, mfc="white", mew=0.8, label="still whole")
    ax.set(xscale="log", yscale="log", ylabel=r"life of a core of mode $n$, × $A_\mathrm{rep}$")
    ax.margins(y=0.14)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.legend(loc="lower left", fontsize=6.5, borderaxespad=0.1, handletextpad=0)
