"""Figures into an MP4 or a GIF. The encoder comes with the imageio-ffmpeg package."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import atomic

RATE = 20  # frames a second
# Each frame of a GIF gets its own palette, so that none has to be held in memory.
_PALETTE = "split[a][b];[a]palettegen=stats_mode=single[p];[b][p]paletteuse=new=1:dither=none"
_FORMATS = {
    ".mp4": ("libx264", "yuv420p", ["-f", "mp4", "-movflags", "+faststart", "-crf", "22"]),
    ".gif": ("gif", "pal8", ["-f", "gif", "-filter_complex", _PALETTE]),
}


def check_movie(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a movie must end in .mp4 or .gif")


def rendered(figure: Figure) -> Image.Image:
    (canvas := FigureCanvasAgg(figure)).draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def write_movie(path: Path, images: Iterable[Image.Image], rate: float = RATE) -> None:
    """The images are all of one size, which is cut down to even sides."""
    check_movie(path)
    codec, pixels, options = _FORMATS[path.suffix.lower()]
    first = next(images := iter(images))
    size = first.width // 2 * 2, first.height // 2 * 2
    with atomic(path) as partial:
        writer = imageio_ffmpeg.write_frames(
            str(partial), size, pix_fmt_out=pixels, fps=rate, quality=None, codec=codec,
            macro_block_size=1, ffmpeg_log_level="error",
            output_params=[*options, "-threads", "1"],
        )  # fmt: skip
        writer.send(None)
        try:
            for image in itertools.chain([first], images):
                writer.send(image.crop((0, 0, *size)).tobytes())
        finally:
            writer.close()
