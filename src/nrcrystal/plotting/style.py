"""The look that all figures share, and how they are saved."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import matplotlib as mpl
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.io.atomic import atomic

Files = Mapping[str, Path]

PAGE_WIDTH = 7.2  # inches, across two columns
RED, BLUE, GREEN, GREY, INK = "#c8372d", "#2468b4", "#1b8a5a", "#c4c8cc", "#222222"
CORE_COLOURS = {1: "#e08214", -1: "#5e3c99"}
CORE_MARKERS = {1: "o", -1: "s"}
CORE_NAMES = {1: "$b = +1$", -1: "$b = -1$"}

_SIZES = (
    dict.fromkeys(["font.size", "axes.labelsize", "axes.titlesize"], 8)
    | dict.fromkeys(
        ["xtick.labelsize", "ytick.labelsize", "legend.fontsize", "legend.title_fontsize"], 7
    )
    | dict.fromkeys(["axes.linewidth", "xtick.major.width", "ytick.major.width"], 0.6)
    | dict.fromkeys(["xtick.major.size", "ytick.major.size"], 2.5)
    | dict.fromkeys(["xtick.minor.size", "ytick.minor.size"], 1.3)
)
_LOOK = {"font.family": "DejaVu Sans", "legend.frameon": False, "pdf.fonttype": 42}
_LOOK |= {"axes.spines.top": False, "axes.spines.right": False, "lines.linewidth": 1.0}


@contextlib.contextmanager
def theme() -> Iterator[None]:
    """Draw and save inside this block, which leaves the settings of a user's notebook alone."""
    with mpl.rc_context():
        sns.set_theme(context="paper", style="ticks", color_codes=False, rc=_SIZES | _LOOK)
        yield


class ShownOnce(Figure):
    """A notebook would show a cell's result, and then each of pyplot's open figures again."""

    def _repr_html_(self) -> None:
        import matplotlib.pyplot as plt

        if "inline" in plt.get_backend():
            plt.close(self)


def page(height: float) -> Figure:
    return Figure(figsize=(PAGE_WIDTH, height), layout="constrained")


def window(ax: Axes, half_width: float) -> None:
    """Make a framed square of the plane about the origin, without ticks."""
    limits = (-half_width, half_width)
    ax.set(xlim=limits, ylim=limits, xticks=[], yticks=[], aspect="equal")
    ax.spines[:].set(visible=True, color=GREY)


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not take for a formula or hide from a legend."""
    shown = text.replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown


def letter(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontweight="bold", fontsize=10)


def phase_axis(ax: Axes) -> None:
    ax.set(xlim=(-10, 370), xticks=range(0, 361, 90), xlabel=r"phase $\alpha$ (degrees)")


def parity_colour(n: int) -> str:
    return RED if n % 2 else GREEN


def save(figure: Figure, paths: Iterable[Path], dpi: int) -> None:
    for path in paths:
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with atomic(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], dpi=dpi, metadata=undated)
