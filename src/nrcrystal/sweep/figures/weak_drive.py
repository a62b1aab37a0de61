"""Whether the curves become the theory's pure sines as the drive weakens."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.figures.naming import differing, groups, named, wrapped
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.seeds import over_seeds


def _families(sweep: Sweep) -> dict[str, list[list[Run]]]:
    """The curves that differ in strength alone, under the words for what sets them apart."""
    curves = [curve for curve in sweep.curves() if curve[0].strength > 0]
    if not curves:
        return {}
    table = pd.DataFrame([curve[0].shown | {"label": curve[0].label} for curve in curves])
    telling = differing(table, ["strength", "alpha_deg", "seed"])
    title = list(dict.fromkeys(["force", "n", *telling]))
    return {
        wrapped(named(rows, title, table), 32): [curves[index] for index in rows.index]
        for rows in groups(table, telling)
    }


def draw(sweep: Sweep, **files: Path) -> Figure:
    speeds = over_seeds(glide_table(load_dataset(files["glide"]))).query("burgers == 1")
    fits = pd.read_csv(files["curves"]).query("burgers == 1").set_index("first_run")
    families = _families(sweep)
    strengths = sorted({run.strength for run in sweep.runs})
    colours = dict(zip(strengths, sns.color_palette("flare", len(strengths)), strict=True))
    rows = max(math.ceil(len(families) / 3), 1)
    figure = style.page(1.8 * rows + 2.7)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=[1.8 * rows + 0.3, 2.4]).flat
    harmonic, misfit = below.subplots(1, 2)
    for index, (name, curves) in enumerate(families.items()):
        ax = above.add_subplot(rows, 3, index + 1)
        for curve in curves:
            strength, names = curve[0].strength, [run.name for run in curve]
            points = speeds[speeds.run.isin(names)]
            errors = points.speed_error.where(points.seeds > 1) / strength
            look = {
                "markersize": 2.5,
                "color": colours[strength],
                "label": f"strength {strength:g}",
            }
            ax.errorbar(points.alpha_deg, points.speed / strength, errors, fmt="o-", lw=0.6, **look)
        own = fits.loc[[curve[0].name for curve in curves]].sort_values("strength")
        weakest, alpha = own.iloc[0], np.linspace(0, 360, 121)
        pure = weakest.amplitude / weakest.strength * np.cos(np.radians(alpha - weakest.shape_deg))
        ax.plot(alpha, pure, color=style.INK, linewidth=0.7, zorder=0, label="theory's shape")
        style.phase_axis(ax)
        ax.set(title=name, ylabel="$v$ / strength" if index % 3 == 0 else "")
        marker = "os^Dv<"[index % 6]
        look = {"marker": marker, "markersize": 3.5, "color": f"C{index}", "label": name}
        harmonic.loglog(own.strength, own.second_harmonic, **look)
        misfit.loglog(own.strength, 1 - own.r2, **look)
    harmonic.set(xlabel="strength", ylabel="second harmonic / first")
    misfit.set(xlabel="strength", ylabel="$1 - R^2$ of the one-amplitude fit")
    parts.shared_legend(above)
    parts.shared_legend(below)
    return figure
