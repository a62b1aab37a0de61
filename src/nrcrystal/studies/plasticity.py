"""The figure of the study of plastic flow: see docs/plasticity.md."""

from pathlib import Path

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style
from nrcrystal.simulation.predicted_speeds import prediction_table
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.studies.fracture import MODE_COLOURS, labelled
from nrcrystal.sweep.figures.flow import draw_flow
from nrcrystal.sweep.figures.stall import draw_stall, read_table
from nrcrystal.sweep.runs import Sweep
from nrcrystal.user_code.parameters import from_text

_BOUNDARIES = {
    "periodic": ("o", style.GREY),
    "channel": ("s", style.BLUE),
    "strip": ("^", style.RED),
}


def draw(sweep: Sweep, **files: Path) -> Figure:
    """Draw the stall stresses above, and the speeds between edges and the flow curves below."""
    figure = style.page(7.1)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1.45, 1]).flat
    stall_axes = list(top.subplots(2, 3, sharex=True).flat)
    *edge_axes, flow_ax = bottom.subplots(1, 3, width_ratios=[1, 1, 1.4])

    _stall_stresses(stall_axes, labelled(read_table(files["stall"]), "stall"))
    parts.shared_legend(top)

    speeds = _speeds_with_predictions(files["glide"], files["prediction"])
    _edges(edge_axes, speeds)
    keys: dict[str, Artist] = {}
    for ax in edge_axes:
        handles, names = ax.get_legend_handles_labels()
        keys.update(zip(names, handles, strict=True))
    bottom.legend(keys.values(), keys, loc="outside lower left", ncols=4, columnspacing=1.0)

    _flow_curves(flow_ax, labelled(read_table(files["flow"]), "flow"))
    for ax, name in zip([*stall_axes, *edge_axes, flow_ax], "abcdefghi", strict=True):
        style.letter(ax, name)
    return figure


def _stall_stresses(axes: list[Axes], stall: pd.DataFrame) -> None:
    for ax, (n, curve) in zip(axes, stall.groupby("n"), strict=False):
        draw_stall(ax, curve, 1 / curve.strength.iloc[0])
        ax.set(title=f"n = {n}", ylabel="stall stress / strength")
    for ax in axes[:3]:
        ax.set_xlabel("")


def _speeds_with_predictions(glide: Path, prediction: Path) -> pd.DataFrame:
    """Return a row for the core b = +1 of each run."""
    predicted = prediction_table(load_dataset(prediction))
    predicted = predicted[["run", "burgers", "predicted_late_speed"]]
    table = glide_table(load_dataset(glide)).merge(predicted)
    return table[table.burgers == 1]


def _edges(axes: list[Axes], speeds: pd.DataFrame) -> None:
    """Draw the spinners and their control, with a panel for each repulsion: the paper's first."""
    driven = labelled(speeds, "edges")
    driven = driven[(driven.n == 1) & (driven.alpha_deg == 90)]
    driven = driven.sort_values(["repulsion", "strength"], ascending=[False, True])
    controls = labelled(speeds, "control")
    for ax, (law, rows) in zip(axes, driven.groupby("repulsion", sort=False), strict=False):
        _driven_speeds(ax, rows)
        _control_speeds(ax, controls[controls.repulsion == law])
        ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
        ax.set(title=f"n = 1, {law}", xscale="log")
        ax.set(xlabel="strength", ylabel="late speed / strength")
        ax.xaxis.set_minor_formatter("")
        ax.set_xticks([0.003, 0.01, 0.03], ["0.003", "0.01", "0.03"])


def _driven_speeds(ax: Axes, rows: pd.DataFrame) -> None:
    for boundary, runs in rows.groupby("boundary"):
        marker, colour = _BOUNDARIES[str(boundary)]
        measured = runs.late_speed / runs.strength
        predicted = runs.predicted_late_speed / runs.strength
        ax.plot(runs.strength, measured, marker, color=colour, markersize=4, label=boundary)
        ax.plot(runs.strength, predicted, color=colour, linewidth=0.8)


def _control_speeds(ax: Axes, controls: pd.DataFrame) -> None:
    """Draw the passive crystals that get only the spinners' force on their edge rows."""
    for run in controls.itertuples():
        field = from_text(run.own_parameters)
        if field["edge_order"] != 1:
            continue
        strength = float(str(field["edge_strength"]))
        ax.plot(
            strength,
            run.late_speed / strength,
            "x",
            color=style.INK,
            markersize=4.5,
            label="passive, with the force on the edge rows",
        )


def _flow_curves(ax: Axes, flow: pd.DataFrame) -> None:
    colours = [style.INK, *MODE_COLOURS.values()]
    for (strength, curve), colour in zip(flow.groupby("strength"), colours, strict=False):
        draw_flow(ax, curve, f"strength {strength:g}" if strength else "passive", colour)
    handles, names = ax.get_legend_handles_labels()
    ax.legend(handles[::2], names[::2], fontsize=6)
    ax.tick_params(axis="x", labelrotation=45)
