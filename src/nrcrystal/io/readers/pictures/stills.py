"""The pictures of PNG, JPEG and GIF files, through Pillow."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import Reading
from nrcrystal.io.readers.pictures.picture import (
    ORIENTATION_TAG,
    Picture,
    Pixels,
    check_one_plane,
    chosen_colour,
    upright,
)


def still_pictures(reading: Reading) -> Iterator[Picture]:
    """Yield the picture of a file, or all those of an animation."""
    check_one_plane(reading)
    with Image.open(reading.path) as image:
        # The further pictures in a camera's JPEG are previews.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        for index in range(count):
            pixels = None
            if index >= reading.skip:
                image.seek(index)
                pixels = chosen_colour(reading, _pixels(image))
            yield Picture(pixels, index / count)


def read_mask(path: Path) -> Pixels:
    """Return where the picture in this file is nearer to its brightest shade than to black."""
    try:
        with Image.open(path) as image:
            shades = np.atleast_3d(_pixels(image)).max(axis=2)
    except (OSError, SyntaxError, ValueError) as error:
        raise InputError(f"cannot read the mask {path} as a picture: {error}") from None
    return np.asarray(shades > shades.max() / 2)


def _pixels(image: Image.Image) -> Pixels:
    """Return the grey levels at their full depth, or else red, green and blue."""
    is_grey = image.mode in ("L", "F") or image.mode.startswith("I")
    pixels = np.asarray(image if is_grey else image.convert("RGB"))
    return upright(pixels, image.getexif().get(ORIENTATION_TAG, 1))
