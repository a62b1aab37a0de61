"""Videos, stacks and single images, and the particles in them.

`video`, `tiff` and `stills` each yield the pictures of a file. `particles` finds the particles in
one: it mends `bad_pixels`, takes the spots that `locate` finds, and fits them with `spots`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import RawFrame, Reading, Search
from nrcrystal.io.readers.pictures.particles import find_particles, has_seen_particles
from nrcrystal.io.readers.pictures.picture import KIND, Picture, Pixels
from nrcrystal.io.readers.pictures.stills import still_pictures
from nrcrystal.io.readers.pictures.tiff import tiff_pictures
from nrcrystal.io.readers.pictures.video import video_pictures


def read_image(reading: Reading) -> Iterator[RawFrame]:
    return _frames(reading, still_pictures(reading), "images")


def read_tiff(reading: Reading) -> Iterator[RawFrame]:
    return _frames(reading, tiff_pictures(reading), "TIFF")


def read_video(reading: Reading) -> Iterator[RawFrame]:
    return _frames(reading, video_pictures(reading), "video")


def _frames(reading: Reading, pictures: Iterator[Picture], kind: str) -> Iterator[RawFrame]:
    """Yield a frame for each picture. That of a picture which is skipped has no particles.

    The first picture with particles settles how they are sought. After it, the searches do not
    depend on each other, and are left to whoever takes the frames.
    """
    reading.used(format=f"{kind}, through trackpy")
    for picture in _readable(reading, pictures):
        points: FloatArray = np.zeros((0, 2))
        search = None
        if picture.pixels is not None and has_seen_particles(reading.camera):
            height, width = picture.pixels.shape[:2]
            search = Search(partial(_found, reading, picture.pixels), pixels=height * width)
        elif picture.pixels is not None:
            points = find_particles(reading, picture.pixels)
        yield RawFrame(
            points,
            picture.share,
            time=picture.time,
            number=picture.number,
            located=True,
            interval=picture.interval,
            search=search,
        )


def _found(reading: Reading, pixels: Pixels, note: Callable[[str], None]) -> FloatArray:
    return find_particles(replace(reading, note=note), pixels)


def _readable(reading: Reading, pictures: Iterator[Picture]) -> Iterator[Picture]:
    """Turn the errors of the libraries that decode pictures into one of ours."""
    try:
        yield from pictures
    except InputError:
        raise
    except (OSError, RuntimeError, SyntaxError, EOFError, ValueError, IndexError) as error:
        lines = str(error).strip().splitlines()
        cause = lines[0] if lines else type(error).__name__
        raise reading.error(
            f"it seems to be {KIND}, but is damaged or truncated: {cause}"
        ) from None
