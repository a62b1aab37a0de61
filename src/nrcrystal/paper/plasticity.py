"""The figure of the study of plastic flow: see docs/plasticity.md."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.paper.fracture import MODE_COLOURS, labelled
from nrcrystal.plotting import parts, style
from nrcrystal.simulation.predicted_speeds import prediction_table
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.figures.flow import draw_flow
from nrcrystal.sweep.figures.stall import draw_stall, read_table
from nrcrystal.sweep.runs import Sweep

_BOUNDARIES = {
    "periodic": ("o", style.GREY),
    "channel": ("s", style.BLUE),
    "strip": ("^", style.RED),
}


def draw(sweep: Sweep, **files: Path) -> Figure:
    stall, flow = labelled(read_table(files["stall"]), "stall"), read_table(files["flow"])
    figure = style.page(6.8)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1.65, 1]).flat
    axes = list(top.subplots(2, 3, sharex=True).flat)
    for ax, (n, curve) in zip(axes, stall.groupby("n"), strict=False):
        draw_stall(ax, curve, 1 / curve.strength.iloc[0])
        ax.set(title=f"n = {n}", ylabel="stall stress / strength")
    for ax in axes[:3]:
        ax.set_xlabel("")
    parts.shared_legend(top)
    axes += list(bottom.subplots(1, 3, width_ratios=[1, 1, 1.4]))
    edges = _with_predictions(files["glide"], files["prediction"])
    for ax, (law, rows) in zip(axes[6:8], edges.groupby("repulsion", sort=False), strict=False):
        _edges(ax, rows)
        ax.set_title(f"n = 1, {law}")
    curves = labelled(flow, "flow").groupby("strength")
    for (strength, curve), colour in zip(curves, [style.INK, *MODE_COLOURS.values()], strict=False):
        draw_flow(axes[8], curve, f"strength {strength:g}" if strength else "passive", colour)
    handles, names = axes[8].get_legend_handles_labels()
    axes[8].legend(handles[::2], names[::2], fontsize=6)
    axes[8].tick_params(axis="x", labelrotation=45)
    for ax, name in zip(axes, "abcdefghi", strict=True):
        style.letter(ax, name)
    return figure


def _with_predictions(glide: Path, prediction: Path) -> pd.DataFrame:
    """The spinners' b = +1, with the paper's repulsion first."""
    predicted = prediction_table(load_dataset(prediction))[
        ["run", "burgers", "predicted_late_speed"]
    ]
    table = labelled(glide_table(load_dataset(glide)).merge(predicted), "edges")
    table = table[(table.n == 1) & (table.alpha_deg == 90) & (table.burgers == 1)]
    return table.sort_values(["repulsion", "strength"], ascending=[False, True])


def _edges(ax: Axes, rows: pd.DataFrame) -> None:
    for boundary, own in rows.groupby("boundary"):
        marker, colour = _BOUNDARIES[str(boundary)]
        ax.plot(
            own.strength,
            own.late_speed / own.strength,
            marker,
            color=colour,
            markersize=4,
            label=boundary,
        )
        ax.plot(own.strength, own.predicted_late_speed / own.strength, color=colour, linewidth=0.8)
    ax.set(xscale="log", xlabel="strength", ylabel="late speed / strength")
    ax.xaxis.set_minor_formatter("")
    ax.set_xticks([0.003, 0.01, 0.03], ["0.003", "0.01", "0.03"])
    ax.legend(fontsize=6, loc=(0.53, 0.7), frameon=True)
