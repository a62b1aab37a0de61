"""Figures into an MP4 or a GIF. The encoder comes with the imageio-ffmpeg package."""

import contextlib
import itertools
import signal
import subprocess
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
    ".mp4": "-vcodec libx264 -pix_fmt yuv420p -f mp4 -movflags +faststart -crf 22",
    ".gif": f"-vcodec gif -pix_fmt pal8 -f gif -filter_complex {_PALETTE}",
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
    first = next(images := iter(images))
    width, height = first.width // 2 * 2, first.height // 2 * 2
    source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {rate:.12g} -i - -an"
    options = f"-y -v error -xerror {source} {_FORMATS[path.suffix.lower()]} -threads 1"
    with atomic(path) as partial:
        # Without "file:", the encoder would take the part of a name before a colon for a protocol.
        command = [imageio_ffmpeg.get_ffmpeg_exe(), *options.split(), f"file:{partial}"]
        encoder = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE)
        assert encoder.stdin
        try:
            with contextlib.suppress(BrokenPipeError):  # its status says why it has stopped
                for image in itertools.chain([first], images):
                    encoder.stdin.write(image.crop((0, 0, width, height)).tobytes())
        finally:
            said = encoder.communicate()[1].decode(errors="replace").strip()
        if (status := encoder.wait()) or said:
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            raise OSError(f"the encoder failed: {said.splitlines()[0] if said else cause}")
