"""The strength of notches: passive ones against Griffith, and driven ones against a mixed mode."""

from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.plotting import parts, style
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.figures.stall import read_table
from nrcrystal.sweep.runs import Sweep


def is_passive(table: pd.DataFrame) -> pd.Series:
    return (table.force == "none") | (table.strength == 0)


def draw(sweep: Sweep, **files: Path) -> Figure:
    table = read_table(files["strength"]).dropna(subset="failure_stress")
    figure = style.page(3.6)
    left, right = figure.subplots(1, 2)
    draw_griffith(left, table[is_passive(table)])
    draw_criterion(right, table[~is_passive(table)])
    parts.shared_legend(figure)
    return figure


def draw_griffith(ax: Axes, passive: pd.DataFrame) -> None:
    telling = naming.differing(passive, ["initial"]) if len(passive) else []
    for index, rows in enumerate(naming.groups(passive, telling)):
        rows = rows.sort_values("notch")
        name = naming.wrapped(naming.named(rows, telling), 60) if telling else "passive"
        ax.errorbar(
            rows.notch, rows.failure_stress, rows.failure_stress_error, fmt="os^Dv"[index % 5],
            color=style.INK, markerfacecolor="none" if index else style.INK, markersize=4,
            label=name,
        )  # fmt: skip
        for column, line, colour, theory in (
            ("griffith_stress", "-", style.RED, "Griffith"),
            ("softened_griffith_stress", "--", style.BLUE, "the same, softened by the strain"),
        ):
            marker, label = "_" if len(rows) == 1 else "", theory if index == 0 else None
            ax.plot(rows.notch, rows[column], line, color=colour, marker=marker, label=label)
    ax.set(xlabel="vacancies in the notch", ylabel="failure stress", ylim=(0, None))


def draw_criterion(ax: Axes, driven: pd.DataFrame) -> None:
    """Both as shares of the passive strength. A point on the diagonal is foreseen exactly."""
    kinds = driven.n.astype(str).radd("n = ").where(driven.n.notna(), driven.force)
    palette = sns.color_palette("deep", kinds.nunique())
    for (kind, rows), colour in zip(driven.groupby(kinds, sort=False), palette, strict=True):
        ax.plot(
            rows.mixed_mode_stress / rows.passive_stress,
            rows.failure_stress / rows.passive_stress,
            "o",
            color=colour,
            markersize=3.5,
            label=naming.wrapped(style.plain(str(kind)), 60),
        )
    ax.axline((1, 1), slope=1, color=style.GREY, zorder=0)
    ax.set(xlabel="mixed-mode criterion / passive", ylabel="failure stress / passive")
