"""How fast a self-propelled dislocation glides if the particles have a mass."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from nrcrystal.model import Force, repulsion
from nrcrystal.plotting import style
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.theory import growth_rates, least_friction

_LONG_WAVE = 1e-3  # a wavenumber at which sound has no dispersion left
_COLOURS = (style.BLUE, style.RED, style.GREEN, "#e08214")


def sound_speeds(force: Force) -> tuple[float, float]:
    """Return the speeds of shear and of compression waves along a row, for a mass of 1."""
    frequencies = growth_rates(force, _LONG_WAVE, mass=1, friction=0).imag
    shear, compression = np.sort(frequencies)[2:] / _LONG_WAVE
    return float(shear), float(compression)


def greatest_mass(run: Run) -> float:
    """Return the mass beyond which a wave grows in the run's perfect crystal."""
    needed = least_friction(run.total_force, longest_wave=max(run.box), mass=1)
    return (run.friction / needed) ** 2 if needed else np.inf


def core_table(runs: Sequence[Run], glide: xr.Dataset) -> pd.DataFrame:
    """Return a row for the core b = +1 of each run, with its speed over that of shear waves."""
    rows = []
    for run in runs:
        shear, compression = sound_speeds(repulsion(run.A_rep, run.repulsion_law))
        rows.append(
            {
                "run": run.name,
                "mass_share": run.mass / greatest_mass(run),
                "slowness": np.sqrt(run.mass) / shear,
                "compression_mach": compression / shear,
            }
        )
    table = glide_table(glide).query("burgers == 1").merge(pd.DataFrame(rows), on="run")
    table["mach"] = table.late_speed.abs() * table.slowness
    table["mach_error"] = table.late_speed_error * table.slowness
    return table.sort_values("mass")


def draw_cores(figure: SubFigure, table: pd.DataFrame) -> list[Axes]:
    """Draw the speeds over those without a mass, and over that of sound. Return the two axes."""
    slowing_ax, mach_ax = figure.subplots(1, 2, sharex=True)
    largest = table.particles.max()
    keys = []
    drives = table.groupby(["n", "strength"])
    for (drive, curves), colour in zip(drives, _COLOURS, strict=False):
        keys.append(Line2D([], [], color=colour, label="n = {:g}, strength {:g}".format(*drive)))
        for particles, curve in curves.groupby("particles"):
            _one_curve(slowing_ax, mach_ax, curve, _look(colour, particles == largest))
    for particles in sorted(table.particles.unique()):
        look = _look(style.INK, particles == largest)
        keys.append(Line2D([], [], label=f"N = {particles:,}", **look))
    figure.legend(handles=keys, loc="outside lower center", ncols=3)

    slowing_ax.set(title="the glide of a heavy core", ylabel="speed / speed without a mass")
    mach_ax.set(title="the same against sound", ylabel="speed / speed of shear waves")
    for height, name in (1, "shear"), (table.compression_mach.min(), "compression"):
        mach_ax.axhline(height, color=style.INK, linewidth=0.6, linestyle=":")
        mach_ax.text(1.05, height + 0.03, f"{name} waves", va="bottom", fontsize=7)
    for ax in slowing_ax, mach_ax:
        end = max(1.05 * table.mass_share.max(), 1.5)
        ax.axvspan(1, end, color=style.GREY, alpha=0.3, linewidth=0)
        ax.text(0.98, 0.75, "unstable crystal", transform=ax.transAxes, ha="right", fontsize=7)
        ax.set(xlabel="mass $m / m^*$", xlim=(-0.05, end))
    mach_ax.set_ylim(0, 1.08 * mach_ax.get_ylim()[1])
    slowing_ax.set_yscale("log")
    slowing_ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    slowing_ax.yaxis.set_major_formatter("{x:g}")
    slowing_ax.yaxis.set_minor_formatter("")
    return [slowing_ax, mach_ax]


def _look(colour: str, is_largest: bool) -> dict[str, Any]:
    return {
        "color": colour,
        "marker": "o",
        "markersize": 3.6,
        "markerfacecolor": colour if is_largest else "white",
        "linestyle": "-" if is_largest else "--",
        "linewidth": 0.8,
    }


def _one_curve(slowing_ax: Axes, mach_ax: Axes, curve: pd.DataFrame, look: dict[str, Any]) -> None:
    """Draw one drive in one box. A run whose pair has broken has no speed, and so no point."""
    overdamped = curve.late_speed[curve.mass == 0].mean()
    errors = curve.late_speed_error / abs(overdamped)
    slowing_ax.errorbar(curve.mass_share, curve.late_speed / overdamped, errors, **look)
    mach_ax.errorbar(curve.mass_share, curve.mach, curve.mach_error, **look)
