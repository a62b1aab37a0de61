"""A trajectory on a screen: in pyplot, in a notebook, and as a movie."""

import base64
import html
import io
import itertools
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nrcrystal.defects import Frame
from nrcrystal.defects.tracking.history import Options, history
from nrcrystal.plotting import style
from nrcrystal.plotting.loading import Loading, draw_loaded
from nrcrystal.plotting.scenes import film, scenes, view_for
from nrcrystal.plotting.snapshot import Scene, draw_figure, draw_scene


def _scene(frame: Frame) -> Scene:
    return Scene.of(frame, f"$t$ = {frame.time:.10g}")


def plot(frame: Frame, ax: Axes | None, loading: Loading | None, index: int) -> Figure:
    """The `loading` has a dot at the frame, which is the one of this `index`."""
    if ax is not None:
        draw_scene(ax, _scene(frame))
        return ax.get_figure(root=True)  # type: ignore[return-value]
    import matplotlib.pyplot as plt

    figure = plt.figure(FigureClass=style.ShownOnce, dpi=130)
    with style.theme():
        if loading:
            draw_loaded(figure, _scene(frame), loading, index)
        else:
            draw_figure(figure, _scene(frame))
    return figure


def movie(path: Path, frames: Callable[[], Iterable[Frame]], rate: float, every: int) -> None:
    """Tracks are linked through all frames, whichever are shown."""
    every_scene = scenes(history(frames(), Options(), lambda _: None))
    film(path, itertools.islice(every_scene, 0, None, every), rate, view_for(frames()))


def as_html(facts: Mapping[str, str], frame: Frame) -> str:
    picture = io.BytesIO()
    with style.theme():
        draw_figure(figure := Figure(), _scene(frame))
        figure.savefig(picture, format="png", dpi=110)
    cell = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {cell}>{k}</th><td {cell}>{html.escape(v)}</td></tr>" for k, v in facts.items()
    )
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<div><table>{rows}</table><img src="{source}" alt="the last frame"></div>'
