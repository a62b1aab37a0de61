"""Stability maps of the paper's six modes, and the repulsion that each needs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from nrcrystal import theory
from nrcrystal.arrays import FloatArray
from nrcrystal.model import paper_force, repulsion
from nrcrystal.plotting import style
from nrcrystal.studies.runs import A_REP

_CORNER = 4 * np.pi / 3  # of the Brillouin zone
_AXIS = np.linspace(-1.02 * _CORNER, 1.02 * _CORNER, 70)


def draw() -> Figure:
    figure, q = style.page(5.3), _AXIS + 1j * _AXIS[:, None]
    axes = figure.subplots(4, 6, height_ratios=[1, 1, 1, 0.7])
    phases = range(0, 361, 10)
    for (alone, waves, held, least), (n, A_rep) in zip(axes.T, A_REP.items(), strict=True):
        force = paper_force(n, alpha := 90 * (n % 2))
        rates = theory.growth_rates(force, q)
        _zone(alone, rates[..., 0].real.round(5), "Reds", theory.verdict(force))
        _zone(waves, np.abs(rates.imag).max(axis=-1).round(5), "Purples", "")
        total = force + repulsion(A_rep)
        damped = theory.growth_rates(total, q)[..., 0].real
        _zone(held, damped, "Blues_r", rf"$A_\mathrm{{rep}}$ = {A_rep:g}: {theory.verdict(total)}")
        heading = alone.annotate(
            rf"$n$ = {n}, $\alpha$ = {alpha}°", (0.5, 1.22), xycoords="axes fraction"
        )
        heading.set(ha="center", fontweight="bold", fontsize=7.5)
        needed = [theory.least_repulsion(paper_force(n, phase)) for phase in phases]
        least.fill_between(phases, needed, color=style.RED, alpha=0.3, linewidth=0)
        least.plot(phases, needed, color=style.RED, clip_on=False, label="least that is stable")
        least.axhline(
            A_rep, color=style.INK, linestyle=(0, (3, 2)), linewidth=0.8, label="the paper's"
        )
        least.set(xticks=[0, 180, 360], xlim=(0, 360), xlabel=r"$\alpha$ (degrees)")
        least.set(yticks=[0, A_rep], ylim=(0, 1.15 * A_rep))
    names = ["growth rate,\nmode alone", "frequency,\nmode alone", "growth rate,\nwith repulsion"]
    names.append("repulsion\n" r"$A_\mathrm{rep}$")
    for ax, name in zip(axes[:, 0], names, strict=True):
        ax.set_ylabel(name)
    figure.legend(*axes[3, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _zone(ax: Axes, values: FloatArray, colours: str, title: str) -> None:
    corners = _CORNER * np.exp(1j * np.pi / 3 * np.arange(6))
    outline = Polygon(
        corners.view(float).reshape(6, 2), fill=False, edgecolor=style.INK, linewidth=0.5
    )
    low, high = min(float(values.min()), 0), max(float(values.max()), 0)
    extent = (_AXIS[0], _AXIS[-1], _AXIS[0], _AXIS[-1])
    image = ax.imshow(values, colours, extent=extent, origin="lower", interpolation="bicubic")
    image.set_clim(low, high if high > low else 1)
    image.set_clip_path(ax.add_patch(outline))
    ax.set(xticks=[], yticks=[], ylim=(-0.9 * _CORNER, 0.9 * _CORNER))
    ax.set_title(title, fontsize=7, pad=2)
    ax.spines[:].set_visible(False)
    if low == high:
        ax.text(0, 0, "zero", ha="center", va="center", color="#6b737b")
        return
    bar = ax.figure.colorbar(
        image, ax.inset_axes((0.15, -0.12, 0.7, 0.06)), orientation="horizontal"
    )
    ends = [low, high]
    bar.set_ticks(ends, labels=[f"{end + 0:.3g}".replace("-", "−") for end in ends], fontsize=6)
