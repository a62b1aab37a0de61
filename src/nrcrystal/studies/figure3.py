"""The paper's figure 3: a gliding dislocation, its force field, and speed against phase."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import positions_of
from nrcrystal.io.results import load_dataset
from nrcrystal.model import paper_force
from nrcrystal.model.lattice import Burgers
from nrcrystal.plotting import parts, style
from nrcrystal.simulation.run import Run
from nrcrystal.studies.runs import paper_curves
from nrcrystal.sweep.figures import marks
from nrcrystal.sweep.figures import sweep as any_sweep
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory.dislocation import peach_koehler

_ALPHA = 20  # of the top row
_HALF_WIDTH = 4.3
_DASHES: dict[Burgers, Any] = {1: "-", -1: (0, (3, 2))}


def draw(sweep: Sweep, **files: Path) -> Figure:
    """Only the panels for which the sweep has runs; with none of the paper's, the plain figure."""
    if not (curves := paper_curves(sweep)):
        return any_sweep.draw(sweep, **files)
    rows = {name: [n for n in sorted(curves) if n % 2 == odd] for name, odd in (("d", 1), ("e", 0))}
    rows = {name: orders for name, orders in rows.items() if orders}
    heights = [1.55] * (2 in curves) + [1.9] * len(rows)
    figure = style.page(sum(heights) + 0.3)
    bands = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    if 2 in curves:
        axes = bands.pop(0).subplots(1, 6)
        _dipole(axes[0])
        _snapshots(axes[1:4], files["snapshots"])
        fields = load_dataset(files["core_fields"]).sel(n=2, alpha_deg=_ALPHA)
        for ax, source in zip(axes[4:], ("measured", "theory"), strict=True):
            parts.core_field(ax, fields, source, _HALF_WIDTH)
            ax.set_title(source)
        for index, name in (0, "a"), (1, "b"), (4, "c"):
            style.letter(axes[index], name)
    speeds = marks.read_speeds(files)
    fits = pd.read_csv(files["curves"]).set_index(["first_run", "burgers"])
    for band, (name, orders) in zip(bands, rows.items(), strict=True):
        axes = band.subplots(1, len(orders), squeeze=False)[0]
        for ax, curve in zip(axes, (curves[n] for n in orders), strict=True):
            own = speeds[speeds.run.isin([run.name for run in curve])]
            _speeds(ax, curve[0], own, fits.loc[curve[0].name])
        axes[0].set_ylabel("glide speed $v$")
        style.letter(axes[0], name)
    parts.shared_legend(figure, parts.defect_keys() if 2 in curves else None)
    return figure


def _dipole(ax: Axes) -> None:
    parts.streamlines(ax, paper_force(2, _ALPHA), 3, style.GREEN, 0.6)
    tip = 1.9 * np.exp(1j * np.radians(_ALPHA))
    arrow = {"arrowstyle": "-|>", "color": style.INK, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (tip.real, tip.imag), (0, 0), arrowprops=arrow, zorder=5)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    ax.text(
        1.25 * tip.real, 1.25 * tip.imag, r"$\mathbf{p}$", ha="center", va="center", bbox=backing
    )
    ax.scatter(0, 0, 60, style.INK, zorder=4)
    ax.set_title(rf"$\alpha$ = {_ALPHA}°")


def _snapshots(axes: Sequence[Axes], trajectory: Path) -> None:
    with open_netcdf(trajectory) as file:
        cell, times = Course.of(file).cell, file["time"][:]
        frames = list(positions_of(file))
    history = follow_pair(frames, cell)
    cores = history.cores[:, 0] - history.crystal
    centre = (cores[0] + cores[-1]) / 2
    for ax, time, positions, drift, core in zip(
        axes, times, frames, history.crystal, cores - centre, strict=True
    ):
        neighbours = find_neighbours(positions, cell)
        z = cell.nearest_image(positions - drift - centre)
        near = np.abs(z) < 2 * _HALF_WIDTH
        starts = np.repeat(z, neighbours.counts)
        bonds = np.column_stack([starts, starts + neighbours.cells.bonds])[
            np.repeat(near, neighbours.counts)
        ]
        segments = list(bonds.view(float).reshape(-1, 2, 2))
        ax.add_collection(LineCollection(segments, colors=style.GREY, linewidths=0.4))
        parts.particles(ax, z[near], neighbours.counts[near], 17, "#8d949b")
        ax.axvline((cores[0] - centre).real, color=style.INK, linewidth=0.6, linestyle=(0, (3, 2)))
        ax.plot(core.real, core.imag, marker=r"$\bot$", color=style.INK, markersize=6, zorder=4)
        style.window(ax, _HALF_WIDTH)
        ax.set_title(f"$t$ = {time:g}")


def _speeds(ax: Axes, run: Run, speeds: pd.DataFrame, fits: pd.DataFrame) -> None:
    """The theory gives each line its shape, and the fit its one amplitude."""
    alpha = np.linspace(0, 360, 121)
    ax.axhline(0, color=style.GREY, linewidth=0.5, zorder=0)
    for burgers, dashes in _DASHES.items():
        own, fit = speeds[speeds.burgers == burgers], fits.loc[burgers]
        colour, name = style.CORE_COLOURS[burgers], style.CORE_NAMES[burgers]
        force = np.array([peach_koehler(run.modes.shifted(a), burgers).real for a in alpha])
        line = force / np.abs(force).max() * fit.predicted_sign * fit.amplitude
        label = "paper's shape, fitted" if burgers > 0 else None
        ax.plot(alpha, line, color=style.INK, linestyle=dashes, linewidth=0.8, label=label)
        marks.mark_prediction(ax, own, "alpha_deg", colour)
        ax.errorbar(
            own.alpha_deg, own.speed, own.speed_error, fmt="none", color=colour, linewidth=0.6
        )
        look = {"facecolor": "white"} if burgers < 0 else {"color": colour}
        look |= {"edgecolor": colour, "marker": style.CORE_MARKERS[burgers], "label": name}
        sns.scatterplot(
            own,
            x="alpha_deg",
            y="speed",
            s=11,
            linewidth=0.7,
            legend=False,
            zorder=3 + (burgers > 0),
            ax=ax,
            **look,
        )
    marks.mark_failures(ax, marks.mark_intact(ax, speeds, "alpha_deg"), "alpha_deg")
    style.phase_axis(ax)
    ax.set(ylabel="", title=rf"$n$ = {run.n},  $A_\mathrm{{rep}}$ = {run.A_rep:g}")
    if fits.sign_matches.eq(False).any():
        ax.margins(y=0.14)
        remark = ax.text(0.5, 0.995, "the paper has the opposite sign", transform=ax.transAxes)
        remark.set(ha="center", va="top", fontsize=6.5, style="italic")
