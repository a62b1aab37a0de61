"""The two figures of a fit: its force, and the check against the data."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from nrcrystal.inference.doubts import Looks
from nrcrystal.inference.tables import by_pair
from nrcrystal.plotting import parts, style

_BAND = 2  # standard errors
_UNKNOWN: dict[str, Any] = {"color": style.GREY, "alpha": 0.45, "linewidth": 0}


def _name(n: int, central: bool) -> str:
    return f"{n}".replace("-", "−") if n != 1 else "1 central" if central else "1 transverse"


def draw_force(figure: Figure, modes: pd.DataFrame, radial: pd.DataFrame) -> Figure:
    """The size of each order, and then the shape of the significant ones; pair after pair."""
    pairs = by_pair(modes)
    panels = [1 + int(np.sum(own.significant | own.central)) for _, own in pairs]
    columns = 2 if max(panels) == 2 or panels == [4] else 3
    rows, first = sum(math.ceil(count / columns) for count in panels), 1
    with style.theme():
        figure.set_size_inches(style.PAGE_WIDTH, (2.4 if len(pairs) == 1 else 1.9) * rows + 0.4)
        figure.set_layout_engine("constrained")
        for (words, own), (_, shapes), count in zip(pairs, by_pair(radial), panels, strict=True):
            sizes, *others = (figure.add_subplot(rows, columns, first + k) for k in range(count))
            first += columns * math.ceil(count / columns)
            sizes.set_title(style.plain(words), fontweight="bold")
            _sizes(sizes, own)
            for ax, mode in zip(
                others, own[own.significant | own.central].itertuples(), strict=True
            ):
                title = f"n = {_name(mode.n, mode.central)},  α = {mode.alpha_deg:.0f}°"
                ax.set(title=title, xlabel="$r$", ylabel="$f(r)$")
                shape = shapes[(shapes.n == mode.n) & (shapes.central == mode.central)]
                _shape(ax, shape, style.BLUE if mode.reciprocal else style.RED)
        keys = {"obeys the third law": style.BLUE, "breaks it": style.RED}
        patches = {name: Patch(color=colour) for name, colour in keys.items()}
        parts.shared_legend(figure, {**patches, "not significant, or no data": Patch(**_UNKNOWN)})
    return figure


def _sizes(ax: Axes, modes: pd.DataFrame) -> None:
    colours = np.where(
        modes.significant, np.where(modes.reciprocal, style.BLUE, style.RED), style.GREY
    )
    names = list(map(_name, modes.n, modes.central))
    ax.barh(
        names, modes.rms, xerr=modes.rms_error, color=list(colours), error_kw={"linewidth": 0.7}
    )
    ax.set(xlabel="r.m.s. force over the pairs", ylabel="order n", xlim=(0, None))
    ax.invert_yaxis()


def _shape(ax: Axes, radial: pd.DataFrame, colour: str) -> None:
    known = radial.where(radial.determined)
    looks: dict[str, Any] = {"f": {"color": colour}, "across": {"color": style.INK, "ls": "--"}}
    for name, look in looks.items():
        if radial[f"{name}_error"].max() > 1e-6 * radial.f_error.max():
            label = "at 90° to that phase" if name == "across" else None
            ax.plot(radial.r, known[name], label=label, **look)
            band = _BAND * known[f"{name}_error"]
            ax.fill_between(
                radial.r,
                known[name] - band,
                known[name] + band,
                color=look["color"],
                alpha=0.2,
                linewidth=0,
            )
    ax.fill_between(
        radial.r, 0, 1, ~radial.determined, transform=ax.get_xaxis_transform(), **_UNKNOWN
    )
    ax.axhline(0, color=style.GREY, linewidth=0.6, zorder=0)
    ax.set_xlim(radial.r.min(), radial.r.max())


def draw_check(figure: Figure, data: Looks, twin: Looks, frame_time: float) -> Figure:
    with style.theme():
        figure.set_size_inches(style.PAGE_WIDTH, 4.8)
        figure.set_layout_engine("constrained")
        pairs, order, steps, msd = figure.subplots(2, 2).flat
        widest = 4.5 * data.steps.std()
        dots = {
            "label": "the data",
            "color": style.INK,
            "marker": "o",
            "markersize": 2.5,
            "linestyle": "",
        }
        line = {"label": "a simulation with the force, filmed alike", "color": style.RED}
        for looks, look in (twin, line), (data, dots):
            pairs.plot(looks.r, looks.g, **look)
            order.plot(*_density(np.abs(looks.psi6), 0, 1), **look)
            steps.plot(*_density(looks.steps, -widest, widest), **look)
            msd.plot(frame_time * np.arange(1, len(looks.msd) + 1), looks.msd, **look)
        pairs.set(xlabel="$r$", ylabel="$g(r)$")
        order.set(xlabel=r"local order $|\psi_6|$", ylabel="probability density")
        steps.set(xlabel="step along $x$ or $y$", ylabel="probability density", yscale="log")
        msd.set(xlabel="time", ylabel="mean squared displacement", xlim=(0, None), ylim=(0, None))
        parts.shared_legend(figure)
    return figure


def _density(values: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    density, edges = np.histogram(values, 30, (low, high), density=True)
    return (edges[1:] + edges[:-1]) / 2, np.where(density > 0, density, np.nan)
