"""The figure of the study of fracture: see docs/fracture.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from nrcrystal.paper.runs import cracked
from nrcrystal.plotting import style
from nrcrystal.plotting.cracks import draw_path
from nrcrystal.sweep.figures.stall import read_table
from nrcrystal.sweep.figures.strength import draw_griffith
from nrcrystal.sweep.runs import Sweep

MODE_COLOURS = dict(zip(range(1, 7), sns.color_palette("colorblind"), strict=False))


def labelled(table: pd.DataFrame, *labels: str) -> pd.DataFrame:
    return table[[not set(labels).isdisjoint(text.split("; ")) for text in table.label]]


def draw(sweep: Sweep, strength: Path, **cracks: Path) -> Figure:
    table = read_table(strength).eval("share = peak_stress / passive_stress")
    axes = list((figure := style.page(5.2)).subplots(2, 3).flat)
    draw_griffith(axes[0], labelled(table, "passive").drop(columns="label"))
    axes[0].legend(fontsize=5.5, loc="lower left")
    _against_phase(axes[1], driven := labelled(table, "driven"))
    _against_strength(axes[2], driven, labelled(table, "no load"))
    _criterion(axes[3], labelled(table, "driven", "other", "unseen"))
    for index, run in enumerate(cracked(sweep)):
        colour = MODE_COLOURS.get(run.n or 0, style.INK)
        _tips(axes[4], axes[5], pd.read_csv(cracks[f"cracks_{index}"]), run.stretch_rate, colour)
    for ax, name in zip(axes, "abcdef", strict=True):
        style.letter(ax, name)
    keys = {"passive": style.INK} | {f"n = {n}": colour for n, colour in MODE_COLOURS.items()}
    lines = [Line2D([], [], color=colour, marker="o", markersize=3.5) for colour in keys.values()]
    figure.legend(lines, keys, loc="outside lower center", ncols=len(keys))
    return figure


def _against_phase(ax: Axes, driven: pd.DataFrame) -> None:
    """Each mode at the strength for which it has the most phases."""
    for n, rows in driven.groupby("n"):
        own = rows[rows.strength == rows.strength.mode()[0]].sort_values("alpha_deg")
        ax.plot(own.alpha_deg, own.share, "o-", color=MODE_COLOURS.get(n), markersize=3)
    ax.axhline(1, color=style.GREY, zorder=0)
    style.phase_axis(ax)
    ax.set(ylabel="strength / passive", xlim=(-10, 280))


def _against_strength(ax: Axes, driven: pd.DataFrame, unloaded: pd.DataFrame) -> None:
    """At α = 90°. A cross marks the weakest drive that tears the crystal with no load."""
    for n, rows in driven[driven.alpha_deg == 90].groupby("n"):
        own, colour = rows.sort_values("strength").dropna(subset="share"), MODE_COLOURS.get(n)
        ax.plot([0, *own.strength], [1, *own.share], "o-", color=colour, markersize=3)
        torn = unloaded[(unloaded.n == n) & (unloaded.alpha_deg == 90) & (unloaded.crack_tips > 0)]
        ax.plot(torn.strength.min(), 0, "x", color=colour, clip_on=False, zorder=5)
    ax.plot([], [], "x", color=style.INK, label="tears with no load")
    ax.legend(loc=(0.02, 0.08), fontsize=6)
    ax.set(xlabel="strength of the drive, at 90°", ylabel="strength / passive", ylim=(0, None))


def _criterion(ax: Axes, driven: pd.DataFrame) -> None:
    unseen = driven.index.isin(labelled(driven, "unseen").index)
    x = driven.mixed_mode_stress / driven.passive_stress
    colours = [MODE_COLOURS[n % 6 or 6] for n in driven.n]
    ax.scatter(
        x,
        driven.share,
        np.where(unseen, 24, 9),
        colours,
        edgecolors=["black" if each else "none" for each in unseen],
    )
    ax.axline((1, 1), slope=1, color=style.GREY, zorder=0)
    ax.plot([], [], "o", color="white", markeredgecolor="black", label="unseen cases")
    ax.legend(loc="upper left", fontsize=6)
    ax.set(xlabel="mixed-mode criterion / passive", ylabel="strength / passive")


def _tips(lengths: Axes, paths: Axes, cracks: pd.DataFrame, rate: float, colour: object) -> None:
    """The two that begin first. The one that goes left is dashed."""
    for _, tip in cracks[cracks.tip < 2].groupby("tip"):
        look = {"color": colour, "linestyle": "--" if tip.dx.iloc[-1] < 0 else "-"}
        lengths.plot(rate * tip.time, tip.length, **look)  # type: ignore[arg-type]
        draw_path(paths, tip, **look)
    lengths.set(xlabel="strain", ylabel="length of a tip's way")
