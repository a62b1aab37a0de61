"""The picture of `nrcrystal analyze`: the last frame's defects and order, and all tracks."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from nrcrystal.figures import parts, style

_MOST_POINTS = 50_000  # of tracks, so that memory does not grow with the frames


def draw_trajectory(
    last: Mapping[str, pd.DataFrame], tracks: Path, rows: int, output: Path
) -> None:
    """`last` holds the last frame's tables, and `tracks` is the CSV file of all dislocations."""
    with style.theme():
        _draw(last, tracks, rows, output)


def _draw(last: Mapping[str, pd.DataFrame], tracks: Path, rows: int, output: Path) -> None:
    frame, points, cores = last["frames"].iloc[0], last["particles"], last["dislocations"]
    z = (points.x + 1j * points.y).to_numpy()
    width, height = (float(np.ptp(axis)) if len(z) else 0.0 for axis in (z.real, z.imag))
    shape = float(np.clip(height / width, 0.3, 1.5)) if width else 1.0
    figure = style.page(2.7 * shape + 1.0)
    left, right = figure.subplots(1, 2, sharex=True, sharey=True, subplot_kw={"aspect": "equal"})
    size = min(28000 * shape / max(len(z), 1), 60)
    parts.particles(left, z, np.where(points.edge, 6, points.neighbours), size)
    left.set(
        title=f"frame {frame.frame}: {frame.phase}, {len(cores)} dislocations",
        xlabel="x",
        ylabel="y",
    )
    if len(cores):
        burgers = (cores.bx + 1j * cores.by).to_numpy() * (2.5 if len(cores) < 50 else 1)
        places = (cores.x + 1j * cores.y).to_numpy()
        parts.arrows(left, places, burgers, color=style.INK, width=0.004, zorder=4)
    order = right.scatter(
        z.real, z.imag, size, points.psi6, cmap="Greys_r", vmin=0, vmax=1.25, linewidths=0
    )
    figure.colorbar(
        order, label=r"$|\psi_6|$", shrink=0.7, boundaries=np.linspace(0, 1, 51), ticks=[0, 0.5, 1]
    )
    stride = max(math.ceil(rows / _MOST_POINTS), 1)
    sightings = pd.read_csv(tracks, usecols=["time", "x", "y"], skiprows=lambda row: row % stride)
    if len(sightings):
        seen = right.scatter(
            sightings.x, sightings.y, 5, sightings.time, cmap="flare", linewidths=0
        )
        figure.colorbar(seen, label="time of each core", shrink=0.7)
    right.set(title="bond order, and the cores of all frames", xlabel="x")
    keys = dict(
        zip(["fewer than 6 neighbours", "more than 6"], parts.defect_keys().values(), strict=True)
    )
    parts.shared_legend(figure, keys)
    style.save(figure, [output], 250)
