"""The peak speed of each force against the number of particles."""

import math

from matplotlib.figure import Figure

from nrcrystal.figures import parts, style
from nrcrystal.io.results import load_dataset
from nrcrystal.study.glide import glide_table, over_seeds
from nrcrystal.study.run import Sweep

_CONDITIONS = ["temperature", "initial", "repulsion", "cutoff"]
_SPEEDS = {
    "speed": ("whole run", style.RED, "o"),
    "late_speed": ("late in the run", style.BLUE, "s"),
}


def draw(sweep: Sweep, files: style.Files) -> Figure:
    table = over_seeds(glide_table(load_dataset(files["glide"])))
    panels = table.groupby(
        ["force", "n", "radial", "A_rep", "strength", *_CONDITIONS], dropna=False, sort=False
    )
    rows = math.ceil(len(panels) / 3)
    figure = style.page(2 * rows + 0.3)
    for index, (_, runs) in enumerate(panels):
        ax, first = figure.add_subplot(rows, min(len(panels), 3), index + 1), runs.iloc[0]
        ok = runs[runs.status == "ok"]
        peaks = ok.loc[ok.speed.abs().groupby(ok.particles).idxmax()]
        for column, (name, colour, marker) in _SPEEDS.items():
            series = peaks.particles, peaks[column].abs(), peaks[f"{column}_error"]
            ax.errorbar(*series, color=colour, marker=marker, markersize=3.5, label=name)
        parts.mark_failures(ax, runs, "particles")
        name = first.force[:20] if runs.n.isna().all() else f"$n$ = {first.n}"
        ax.set(xscale="log", xlabel="particles $N$", ylabel="peak speed" if index % 3 == 0 else "")
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        own = "".join(f"\n{c} = {first[c]}" for c in _CONDITIONS if table[c].nunique(False) > 1)
        ax.set_title(rf"{name},  $A_\mathrm{{rep}}$ = {first.A_rep:g}{own}")
    parts.shared_legend(figure)
    return figure
