"""Stress against strain."""

from typing import Any, Literal, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.arrays import FloatArray
from nrcrystal.plotting import style
from nrcrystal.plotting.snapshot import Scene, add_keys, draw_scene

Kind = Literal["shear", "stretch"]
_LABELS = {
    "shear": {"xlabel": "shear strain", "ylabel": "shear stress"},
    "stretch": {"xlabel": "stretch strain", "ylabel": r"stress $\sigma_{yy}$"},
}


class Loading(NamedTuple):
    kind: Kind
    strain: FloatArray  # (frames,), as is the next
    stress: FloatArray


def draw_loading(ax: Axes, loading: Loading, **look: Any) -> None:
    ax.plot(loading.strain, loading.stress, **look)
    ax.set(**_LABELS[loading.kind])


def draw_loaded(figure: Figure, scene: Scene, loading: Loading, frame: int = -1) -> None:
    """Fill an empty figure with the scene of one `frame`, and beside it the whole run's loading."""
    left, right, bottom, top = scene.limits
    shape = min(max((top - bottom) / (right - left), 0.5), 1.3)
    figure.set_size_inches(style.PAGE_WIDTH, 3.3 * shape + 1.0)
    figure.set_layout_engine("constrained")
    picture, curve = figure.subplots(1, 2, width_ratios=[3, 2])
    draw_scene(picture, scene)
    picture.set(xlabel="$x$", ylabel="$y$")
    draw_loading(curve, loading, color=style.INK)
    curve.plot(loading.strain[frame], loading.stress[frame], "o", color=style.RED, markersize=4)
    add_keys(figure, picture, [scene])
