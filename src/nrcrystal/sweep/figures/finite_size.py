"""The peak speed of each force against the number of particles."""

import math
from pathlib import Path

from matplotlib.figure import Figure

from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.figures import marks
from nrcrystal.sweep.figures.naming import differing, groups, named, wrapped
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.seeds import over_seeds

_WITHIN_A_PANEL = ["lx", "ly", "particles", "alpha_deg", "direction_deg"]
_SPEEDS = {
    "speed": ("whole run", style.RED, "o"),
    "late_speed": ("late in the run", style.BLUE, "s"),
}


def draw(sweep: Sweep, **files: Path) -> Figure:
    table = over_seeds(glide_table(load_dataset(files["glide"])))
    telling = differing(table, _WITHIN_A_PANEL)
    panels = groups(table, telling)
    rows = math.ceil(len(panels) / 3)
    figure = style.page(2 * rows + 0.3)
    for index, runs in enumerate(panels):
        ax = figure.add_subplot(rows, min(len(panels), 3), index + 1)
        ok = runs[runs.status == "ok"]
        peaks = ok.loc[ok.speed.abs().groupby(ok.particles).idxmax()]
        for column, (name, colour, marker) in _SPEEDS.items():
            series = peaks.particles, peaks[column].abs(), peaks[f"{column}_error"]
            ax.errorbar(*series, color=colour, marker=marker, markersize=3.5, label=name)
        marks.mark_failures(ax, runs, "particles")
        ax.set(xscale="log", xlabel="particles $N$", ylabel="peak speed" if index % 3 == 0 else "")
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        title = list(dict.fromkeys(["force", "n", "A_rep", *telling]))
        ax.set_title(wrapped(named(runs, title, table), 32))
    parts.shared_legend(figure)
    return figure
