"""The paper's figure 2: the four deformations, and the six classes of constitutive relation."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from nrcrystal.model import Gaussian, Mode
from nrcrystal.plotting import style
from nrcrystal.theory.constitutive import LAYOUTS, mode_relation
from nrcrystal.theory.sums import Lattice

# One law, phase and orientation for all classes.
_LAW, _ALPHA, _LATTICE = Gaussian(1.0), 20, Lattice(orientation_deg=10)
_COMPONENTS = [r"\delta", r"\omega", "s_1", "s_2"]
_DEFORMATIONS = {"dilation": (1, 0), "rotation": (1j, 0), "shear 1": (0, 1), "shear 2": (0, 1j)}


def draw() -> Figure:
    figure = style.page(4.9)
    top, odd, even = figure.subfigures(3, squeeze=False, height_ratios=[1.45, 2.1, 1.35]).flat
    hexagon = np.exp(1j * np.pi / 3 * np.arange(7))
    axes = top.subplots(1, 4)
    for ax, symbol, (name, (a, b)) in zip(axes, _COMPONENTS, _DEFORMATIONS.items(), strict=True):
        moved = hexagon + 0.25 * (a * hexagon + b * hexagon.conj())
        for shape, colour in (hexagon, style.GREY), (moved, style.INK):
            ax.plot(shape.real, shape.imag, "o-", color=colour, markersize=4)
        ax.plot(0, 0, "o", color=style.INK, markersize=4)
        ax.set(xlim=(-1.8, 1.8), ylim=(-1.3, 1.3), aspect="equal")
        ax.set_title(rf"{name}, $\tau^{{{symbol}}}$")
        ax.axis("off")
    style.letter(axes[0], "a")
    for band, name, orders, law in (
        (odd, "b", (1, 3, 5), r"odd $n$:  stress $\sigma = \Pi + K D$"),
        (even, "c", (2, 4, 6), r"even $n$:  net force $\mathcal{F} = \mathcal{F}^0 + A D$"),
    ):
        band.suptitle(law, fontsize=8)
        for ax, n in zip(
            axes := band.subplots(1, 3, gridspec_kw={"wspace": 0.08}), orders, strict=True
        ):
            _relation(ax, n)
        style.letter(axes[0], name)
    return figure


def _symbol(name: str) -> str:
    name = name.replace("_o", "^o").replace("_prime", "'")
    return re.sub(r"(\d)", r"_\1", re.sub(r"(mu|Lambda|Gamma)", r"\\\1", name))


def _relation(ax: Axes, n: int) -> None:
    table = np.column_stack(mode_relation(Mode(n, _LAW, _ALPHA), _LATTICE))
    places = np.array([-0.25, 1, 2, 3, 4])
    for (row, column), value in np.ndenumerate(table):
        name, x = LAYOUTS[n % 6][row].split()[column], places[column]
        fill = "#f3f4f5" if name == "0" else to_rgba(style.parity_colour(n), 0.2)
        ax.add_patch(Rectangle((x - 0.47, row - 0.47), 0.94, 0.94, facecolor=fill, linewidth=0))
        if name == "0":
            ax.text(x, row, f"{value:g}", ha="center", va="center", color="#9aa3ab", fontsize=7)
        else:
            ax.text(x, row - 0.18, f"${_symbol(name)}$", ha="center", va="center", fontsize=7.5)
            number = f"{value:.2f}".replace("-", "−")
            ax.text(x, row + 0.24, number, ha="center", va="center", fontsize=5.8)
    stresses = [rf"$\sigma_{{{c}}}$" for c in _COMPONENTS]
    rows = stresses if n % 2 else [r"$\mathcal{F}_x$", r"$\mathcal{F}_y$"]
    ax.set_xticks(
        places, [r"$\Pi$" if n % 2 else r"$\mathcal{F}^0$", *(f"$D_{{{c}}}$" for c in _COMPONENTS)]
    )
    ax.set_yticks(range(len(rows)), rows)
    ax.set(xlim=(-0.75, 4.5), ylim=(len(rows) - 0.5, -0.5), title=rf"$n \equiv {n % 6}$ (mod 6)")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
