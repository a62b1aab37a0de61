"""The figure of the study of fracture: see docs/fracture.md."""

import itertools
from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nrcrystal.plotting import style
from nrcrystal.plotting.cracks import draw_path
from nrcrystal.studies.runs import cracked
from nrcrystal.sweep.figures.stall import read_table
from nrcrystal.sweep.runs import Sweep

MODE_COLOURS = dict(zip(range(1, 7), sns.color_palette("colorblind"), strict=False))
_LAW_MARKERS = "^osDv"
_NOTCH_FILLS = "white", style.GREY, style.INK  # from the shortest notch to the longest
_SHARE = "failure stress / passive"
_BAND = 0.1  # the relative error of the criterion that is shaded


def labelled(table: pd.DataFrame, label: str) -> pd.DataFrame:
    return table[[label in text.split("; ") for text in table.label]]


def draw(sweep: Sweep, strength: Path, **cracks: Path) -> Figure:
    table = read_table(strength)
    table["share"] = table.failure_stress / table.passive_stress
    table["predicted_share"] = table.mixed_mode_stress / table.passive_stress
    driven = labelled(table, "driven")
    markers = dict(zip(sorted(set(table.repulsion)), itertools.cycle(_LAW_MARKERS)))

    figure = style.page(5.4)
    axes = list(figure.subplots(2, 3).flat)
    _against_griffith(axes[0], labelled(table, "passive"), markers)
    _against_phase(axes[1], driven)
    _against_strength(axes[2], driven, labelled(table, "no load"))
    _criterion_by_mode(axes[3], driven)
    _criterion_by_law(axes[4], labelled(table, "other"), markers)
    for index, run in enumerate(cracked(sweep)):
        colour = MODE_COLOURS.get(run.n or 0, style.INK)
        _paths(axes[5], pd.read_csv(cracks[f"cracks_{index}"]), colour)
    for ax, name in zip(axes, "abcdef", strict=True):
        style.letter(ax, name)

    keys = [_key("passive", color=style.INK)]
    keys += [_key(f"n = {n}", color=colour) for n, colour in MODE_COLOURS.items()]
    keys += [_key(law, **_point(marker, "white")) for law, marker in markers.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=6)
    return figure


def _key(label: str, **look: Any) -> Line2D:
    return Line2D([], [], label=label, **look)


def _point(marker: str, fill: str) -> dict[str, Any]:
    """Return the look of a point with a dark outline."""
    outline = {"color": style.INK, "markeredgecolor": style.INK, "markeredgewidth": 0.6}
    return outline | {"marker": marker, "markerfacecolor": fill, "markersize": 4, "linestyle": ""}


def _against_griffith(ax: Axes, passive: pd.DataFrame, markers: dict[str, str]) -> None:
    """Draw a line for each law and box. Any box but the smallest has filled points."""
    for (law, length), rows in passive.sort_values("notch").groupby(["repulsion", "lx"]):
        is_larger = length > passive.lx.min()
        look = _point(markers[law], style.INK if is_larger else "white")
        look |= {"linestyle": "-", "linewidth": 0.5}
        label = f"box of length {length:g}" if is_larger else None
        ax.plot(rows.notch, rows.failure_stress / rows.griffith_stress, label=label, **look)
    ax.axhline(1, color=style.GREY, zorder=0)
    if passive.lx.nunique() > 1:
        ax.legend(loc="lower right", fontsize=6)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="vacancies in the notch", ylabel="failure stress / Griffith's")


def _against_phase(ax: Axes, driven: pd.DataFrame) -> None:
    """Draw each mode at the strength for which it has the most phases."""
    for n, rows in driven.groupby("n"):
        own = rows[rows.strength == rows.strength.mode()[0]].sort_values("alpha_deg")
        ax.plot(own.alpha_deg, own.share, "o-", color=MODE_COLOURS.get(n), markersize=3)
    ax.axhline(1, color=style.GREY, zorder=0)
    style.phase_axis(ax)
    ax.set(ylabel=_SHARE, xticks=range(0, 181, 45), xlim=(-10, 190))


def _against_strength(ax: Axes, driven: pd.DataFrame, unloaded: pd.DataFrame) -> None:
    """Draw the runs at α = 90°. A cross is the weakest drive under which one fails unloaded."""
    failed = unloaded[(unloaded.alpha_deg == 90) & (unloaded.broken_bonds > 0)]
    for n, rows in driven[driven.alpha_deg == 90].groupby("n"):
        own = rows.sort_values("strength").dropna(subset="share")
        colour = MODE_COLOURS.get(n)
        ax.plot([0, *own.strength], [1, *own.share], "o-", color=colour, markersize=3)
        alike = failed[(failed.n == n) & failed.notch.isin(rows.notch)]
        weakest = alike.strength.min()
        ax.plot(weakest, 0, "x", color=colour, markeredgewidth=1.2, clip_on=False, zorder=5)
    ax.plot([], [], "x", color=style.INK, label="fails with no load")
    ax.legend(loc="upper right", fontsize=6, handletextpad=0)
    ax.set(xlabel="strength of the drive, at 90°", ylabel=_SHARE, ylim=(0, 1.5))


def _criterion_axes(ax: Axes) -> None:
    """Draw the diagonal, on which the criterion is exact, and a band round it."""
    top = 1.5
    lower = [0, top * (1 - _BAND)]
    upper = [0, top * (1 + _BAND)]
    ax.fill_between([0, top], lower, upper, color=style.GREY, alpha=0.35, linewidth=0, zorder=0)
    ax.axline((1, 1), slope=1, color=style.GREY, zorder=0)
    ax.set(xlabel="criterion / passive", ylabel=_SHARE, xlim=(0, top), ylim=(0, top))


def _criterion_by_mode(ax: Axes, driven: pd.DataFrame) -> None:
    _criterion_axes(ax)
    for n, rows in driven.groupby("n"):
        ax.plot(rows.predicted_share, rows.share, "o", color=MODE_COLOURS.get(n), markersize=3)


def _criterion_by_law(ax: Axes, others: pd.DataFrame, markers: dict[str, str]) -> None:
    """A point's shape tells its law, and its fill tells its notch."""
    _criterion_axes(ax)
    fills = dict(zip(sorted(set(others.notch)), itertools.cycle(_NOTCH_FILLS)))
    for (law, notch), rows in others.groupby(["repulsion", "notch"]):
        ax.plot(rows.predicted_share, rows.share, **_point(markers[law], fills[notch]))
    keys = [_key(f"notch {notch}", **_point("o", fill)) for notch, fill in fills.items()]
    ax.legend(handles=keys, loc="upper left", fontsize=6)


def _paths(ax: Axes, cracks: pd.DataFrame, colour: object) -> None:
    """Draw the two tips that begin first. One that goes left is dashed."""
    for _, tip in cracks[cracks.tip < 2].groupby("tip"):
        draw_path(ax, tip, color=colour, linestyle="--" if tip.dx.iloc[-1] < 0 else "-")
