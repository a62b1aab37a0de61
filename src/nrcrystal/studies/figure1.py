"""The paper's figure 1: four hydrodynamic forces, and what each does to a pair."""

import numpy as np
from matplotlib.figure import Figure

from nrcrystal.model import PRESETS
from nrcrystal.plotting import parts, style

_PARTNER = 1.75 * np.exp(1j * np.radians(50))


def draw() -> Figure:
    figure = style.page(2.25)
    for ax, name, (title, force) in zip(
        figure.subplots(1, 4), "abcd", PRESETS.items(), strict=True
    ):
        orders = sorted({mode.n for mode in force.modes})
        parts.streamlines(ax, force, 3, "#9aa3ab", 0.8)
        places = np.array([0, _PARTNER])
        arrows = force(np.array([_PARTNER, -_PARTNER]))
        arrows *= 1.25 / np.abs(arrows).max()
        ax.scatter(places.real, places.imag, 110, [style.INK, "#6b737b"], linewidths=0, zorder=4)
        colour = style.parity_colour(orders[0])
        parts.arrows(ax, places, arrows, color=colour, width=0.022, zorder=5)
        parity = "opposite forces" if orders[0] % 2 else "equal forces"
        ax.set(title=title, xlabel=f"$n = {', '.join(map(str, orders))}$: {parity}")
        style.letter(ax, name)
    return figure
