"""Mixtures side by side: a column for each run."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import parts, style
from nrcrystal.plotting.snapshot import draw_scene
from nrcrystal.plotting.species import species_colours
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.figures.runs import scene_at

_FURTHEST = 4.0  # spacings, to which g(r) is shown


def draw(
    runs: Sequence[Run], orders: Sequence[Path], trajectories: Sequence[Path], of: int
) -> Figure:
    """`runs` were chosen from `of` mixtures."""
    if not runs:
        raise InputError("no run is a mixture: set species, or start from a file that has types")
    table = pd.DataFrame([run.shown | {"label": run.label} for run in runs])
    table = table.assign(force=naming.without_shared_modes(table.force))
    telling, figure = naming.differing(table), style.page(6.4)
    axes = figure.subplots(4, len(runs), squeeze=False, height_ratios=[1.7, 1, 1, 1])
    found = list(map(load_dataset, orders))
    colours = species_colours(name for order in found for name in order.species.values)
    for index, (picture, pairs, speed, demixing) in enumerate(axes.T):
        order, title = found[index], naming.named(table.iloc[[index]], telling, table)
        draw_scene(picture, scene_at(trajectories[index])._replace(colours=colours))
        picture.set(xticks=[], yticks=[], title=naming.wrapped(title, 110 // len(runs)))
        _partial_g(pairs, order, colours)
        for name in order.species.values:
            own = order.species_speed.sel(species=name)
            speed.plot(order.time, own, color=colours[name], label=style.plain(name))
        demixing.plot(order.time, order.demixing, color=style.INK)
        demixing.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    names = [("$r$", "$g(r)$"), ("time", "mean speed"), ("time", "demixing")]
    for row, (x, y) in zip(axes[1:], names, strict=True):
        for ax in row:
            ax.set_xlabel(x)
        row[0].set_ylabel(y)
    for first, *others in axes[2:]:
        for ax in others:
            ax.sharey(first)
            ax.tick_params(labelleft=False)
        first.autoscale(axis="y")
    parts.shared_legend(figure)
    if of > len(runs):
        figure.suptitle(f"{len(runs)} of the {of:,} mixtures", fontsize=7)
    return figure


def _partial_g(ax: Axes, order: xr.Dataset, colours: dict[str, str]) -> None:
    """Like pairs have their species' colour. Unlike ones are dark, and differ in their dashes."""
    g, dashes = order.partial_g.sel(r=slice(0, _FURTHEST)), itertools.cycle(["-", "--", ":"])
    for a, b in itertools.combinations_with_replacement(order.species.values, 2):
        own = g.sel(species=a, partner=b)
        if a == b:
            ax.plot(g.r, own, color=colours[a])
        else:
            label = style.plain(f"{a} with {b}")
            ax.plot(g.r, own, color=style.INK, linewidth=0.7, linestyle=next(dashes), label=label)
