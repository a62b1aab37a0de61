"""The first picture of a movie, with a ring round each particle that was found in it."""

from pathlib import Path

import numpy as np
from matplotlib.collections import EllipseCollection

from nrcrystal.io.readers.common import Camera
from nrcrystal.plotting import style

_VEIL = 40, 90, 200, 110  # red, green, blue and opacity over what the mask leaves out


def draw_found(camera: Camera, output: Path) -> None:
    assert camera.first and camera.diameter
    (pixels, points), (left, _, top, _) = camera.first, camera.crop or (0, 0, 0, 0)
    (height, width), left, top = pixels.shape, max(round(left), 0), max(round(top), 0)
    with style.theme():
        figure = style.page(min(style.PAGE_WIDTH * height / width, 9) + 0.4)
        ax = figure.add_subplot(xlabel="$x$ (pixels)", ylabel="$y$ (pixels)")
        extent = left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5
        ax.imshow(pixels, cmap="gray", extent=extent)
        if camera.mask is not None:
            hidden = ~camera.mask[top : top + height, left : left + width]
            veil = np.zeros((height, width, 4), np.uint8)
            veil[hidden] = _VEIL
            ax.imshow(veil, extent=extent)
        rings = EllipseCollection(
            camera.diameter * camera.aspect, camera.diameter, 0, units="xy",
            offsets=points + np.array([left, top]), offset_transform=ax.transData,
            facecolors="none", edgecolors=style.RED, linewidths=0.6,
        )  # fmt: skip
        ax.add_collection(rings, autolim=False)
        ax.set_title(f"{len(points):,} particles found in the first frame")
        style.save(figure, [output], 250)
