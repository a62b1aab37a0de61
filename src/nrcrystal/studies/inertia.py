"""The figure of the study of inertia: see docs/inertia_study.md."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETDOWN, CARETUP
from matplotlib.ticker import LogLocator

from nrcrystal import waves
from nrcrystal.errors import InputError
from nrcrystal.io.results import load_dataset
from nrcrystal.plotting import style
from nrcrystal.simulation.run import Run
from nrcrystal.studies.heavy_cores import core_table, draw_cores
from nrcrystal.studies.runs import with_label
from nrcrystal.sweep.runs import Sweep

_LABELS = ("waves", "friction", "species", "glide")
_HEATED = 1000  # times the bath's kT: a crystal that ends hotter than this is unstable
_COLOURS = (style.BLUE, style.RED, style.GREEN)
_FATES = {
    "stays cold": (CARETDOWN, style.BLUE),
    "shakes itself": (CARETUP, style.RED),
    "breaks up": ("x", style.INK),
}


def draw(
    sweep: Sweep,
    spectra: Sequence[Path] = (),
    crystals: Sequence[Path] = (),
    mixtures: Sequence[Path] = (),
    *,
    glide: Path,
) -> Figure:
    """Draw three cases with an exact answer above, and the speeds of heavy cores below.

    The lists of files are in the order of the runs with the labels waves, friction and species.
    """
    runs = {label: with_label(sweep, label) for label in _LABELS}
    for label in _LABELS:
        if not runs[label]:
            raise InputError(f"the inertia figure needs runs labelled {label}, as in inertia.yaml")
    figure = style.page(5.6)
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[1, 1.25]).flat
    exact_axes = list(top.subplots(1, 3))
    _waves(exact_axes[0], runs["waves"], spectra)
    _least_friction(exact_axes[1], stability_table(runs["friction"], crystals))
    _two_temperatures(exact_axes[2], temperature_table(runs["species"], mixtures))
    core_axes = draw_cores(bottom, core_table(runs["glide"], load_dataset(glide)))
    for ax, name in zip([*exact_axes, *core_axes], "abcdefghi", strict=False):
        style.letter(ax, name)
    return figure


def stability_table(runs: Sequence[Run], orders: Sequence[Path]) -> pd.DataFrame:
    """Return a row for each crystal of odd springs, which says how hot it has ended."""
    rows = []
    for run, path in zip(runs, orders, strict=True):
        order = load_dataset(path)
        heating = float(order.kinetic_temperature[-1]) / run.temperature
        fate = "stays cold" if heating < _HEATED else "shakes itself"
        if order.status != "ok" or order.defect_share.max() > 0:
            fate = "breaks up"
        rows.append(
            {
                "k": run.A_rep,
                "k_a": run.strength,
                "mass": run.mass,
                "friction": run.friction,
                "status": order.status,
                "heating": heating,
                "fate": fate,
            }
        )
    return pd.DataFrame(rows)


def temperature_table(runs: Sequence[Run], orders: Sequence[Path]) -> pd.DataFrame:
    """Return T_A / T_B for each Δ: its `mean` over the seeds, and the standard error `sem`."""
    rows = []
    for run, path in zip(runs, orders, strict=True):
        order = load_dataset(path)
        if order.status != "ok":
            raise InputError(f"the mixture {run.name} has ended early, as {order.status}")
        of_a, of_b = order.late_species_kinetic_temperature.to_numpy()
        rows.append({"delta": run.strength / run.A_rep, "ratio": of_a / of_b})
    return pd.DataFrame(rows).groupby("delta").ratio.agg(["mean", "sem"])


def _waves(ax: Axes, runs: Sequence[Run], spectra: Sequence[Path]) -> None:
    for run, path, colour in zip(runs, spectra, _COLOURS, strict=False):
        spectrum = load_dataset(path)
        if "failure" in spectrum.attrs:
            raise InputError(f"the run {run.name} has no spectrum: {spectrum.failure}")
        name = f"$m$ = {run.mass:g}, $k$ = {run.A_rep:g}, $k_a$ = {run.strength:g}"
        _peaks(ax, spectrum, name, colour)
    ax.set(title="odd-elastic waves", xlabel="wavenumber along a row", ylabel=r"frequency $\omega$")
    ax.set_xticks(np.pi * np.arange(3), ["0", "π", "2π"])
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])  # room for the legend
    ax.legend(loc="upper left", fontsize=6.5, handletextpad=0.2, borderaxespad=0.1)


def _peaks(ax: Axes, spectrum: xr.Dataset, name: str, colour: str) -> None:
    """Draw the peaks of both currents, and the theory's waves that run forwards."""
    found = waves.peaks(spectrum, side="folded")
    ax.plot(found.k, found.longitudinal, "o", color=colour, markersize=2.2, label=name)
    ax.plot(found.k, found.transverse, "o", color=colour, markersize=4, mfc="none", mew=0.5)
    branches = spectrum.theory_omega.to_numpy()
    ax.plot(spectrum.k, branches[:, branches.shape[1] // 2 :], color=colour, linewidth=0.7)


def _least_friction(ax: Axes, table: pd.DataFrame) -> None:
    """The tip of each triangle is at its run's values, so that two close ones do not overlap."""
    oddness = table.k_a * np.sqrt(table.mass / table.k)
    ends = np.array([oddness.min() / 1.4, oddness.max() * 1.4])
    theory = r"$\gamma = k_a \sqrt{9m/2k}$"
    ax.plot(ends, ends * np.sqrt(9 / 2), color=style.INK, linewidth=0.7, label=theory)
    for name, (marker, colour) in _FATES.items():
        rows = table.fate == name
        look: dict[str, Any] = {"marker": marker, "color": colour, "ms": 4.5, "linestyle": ""}
        ax.plot(oddness[rows], table.friction[rows], label=name, **look)
    ax.set(title="the least friction", xscale="log", yscale="log")
    ax.set(xlabel=r"$k_a \sqrt{m/k}$", ylabel=r"friction $\gamma$")
    for axis in ax.xaxis, ax.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    ax.legend(loc="upper left", fontsize=6.5, borderaxespad=0.1)


def _two_temperatures(ax: Axes, ratios: pd.DataFrame) -> None:
    delta = np.linspace(0, min(ratios.index.max() + 0.03, 0.99))
    theory = r"$(1 + \Delta)/(1 - \Delta)$"
    ax.plot(delta, (1 + delta) / (1 - delta), color=style.INK, linewidth=0.7, label=theory)
    ax.errorbar(
        ratios.index, ratios["mean"], ratios["sem"], fmt=".", color=style.GREEN, label="soft disks"
    )
    ax.set(title="two temperatures", xlabel=r"asymmetry $\Delta$", ylabel="$T_A / T_B$")
    ax.legend(loc="upper left", fontsize=6.5)
