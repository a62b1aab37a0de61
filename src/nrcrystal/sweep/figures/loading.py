"""Stress against strain, for the loaded runs of a sweep."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.plotting import parts, style
from nrcrystal.plotting.loading import Loading, draw_loading
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.figures import naming

_MOST_KEYS = 16


def read_loading(run: Run, order: Path) -> Loading:
    """From the file of a run's order. A run that is both sheared and stretched shows its shear."""
    with open_netcdf(order) as file:
        if run.is_sheared:
            return Loading("shear", file["shear_strain"][:], file["shear_stress"][:])
        return Loading("stretch", file["stretch_strain"][:], file["stress_yy"][:])


def draw(runs: Sequence[Run], orders: Sequence[Path], of: int) -> Figure:
    """`runs` were chosen from `of` loaded ones. Those that differ in seed alone share a colour."""
    if not runs:
        raise InputError("no run has a load: set shear_rate, stretch_rate or applied_stress")
    loadings = list(map(read_loading, runs, orders))
    kinds = sorted({loading.kind for loading in loadings})
    figure = style.page(3.8)
    axes = dict(zip(kinds, figure.subplots(1, len(kinds), squeeze=False)[0], strict=True))
    table = pd.DataFrame([run.shown | {"label": run.label} for run in runs])
    telling = naming.differing(table, ["seed"])
    groups = naming.groups(table, telling)
    palette = sns.color_palette("deep" if len(groups) <= 10 else "husl", len(groups))
    for index, (rows, colour) in enumerate(zip(groups, palette, strict=True)):
        name = naming.wrapped(naming.named(rows, telling, table), 110)
        label = name if name and not index % math.ceil(len(groups) / _MOST_KEYS) else None
        for loading in (loadings[row] for row in rows.index):
            draw_loading(axes[loading.kind], loading, color=colour, label=label)
    parts.shared_legend(figure)
    if of > len(runs):
        figure.suptitle(f"{len(runs)} of the {of:,} loaded runs", fontsize=7)
    return figure
