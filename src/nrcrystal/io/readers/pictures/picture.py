"""A picture as its file has it, and what the readers of all kinds of picture share."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrcrystal.io.readers.common import Reading, extra

KIND = "an image or a movie"
ORIENTATION_TAG = 274  # in TIFF and in EXIF
# What each value of that tag asks for: to swap the axes, then to reverse y, and to reverse x.
_TURNS = {
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}
# The arguments that choose among the pictures of one time, and what a file has several of.
AXES = {"channel": "channels", "z_slice": "slices", "position": "stage positions or series"}

Pixels = NDArray[Any]


class Picture(NamedTuple):
    """One picture, the way up that a viewer shows it."""

    pixels: Pixels | None  # (rows, columns), or with three colours last; None if it is skipped
    share: float  # of the file that has been read
    time: float | None = None
    number: int | None = None
    interval: float | None = None  # the time between frames, if the file states only that


def library(reading: Reading, module: str) -> ModuleType:
    """Import a library of the extra `images`."""
    return extra(reading, module, KIND, "images")


def turned(pixels: Pixels, swap: bool, reverse_y: bool, reverse_x: bool) -> Pixels:
    """Return the picture with its axes swapped, and then reversed, as far as is asked for."""
    if swap:
        pixels = pixels.swapaxes(0, 1)
    if reverse_y:
        pixels = pixels[::-1]
    if reverse_x:
        pixels = pixels[:, ::-1]
    return pixels


def upright(pixels: Pixels, orientation: int) -> Pixels:
    """Turn or mirror a picture as its orientation tag says."""
    return turned(pixels, *_TURNS.get(orientation, (False, False, False)))


def chosen(reading: Reading, argument: str, count: int) -> int:
    """Return which of `count` channels, slices or positions to read. Several need a choice."""
    choice: int | None = getattr(reading.camera, argument)
    flag = "--" + argument.replace("_", "-")
    if choice is None and count > 1:
        raise reading.error(
            f"it has {count} {AXES[argument]}, which are no times. Choose one with {flag} K "
            f"({argument} in Python), where K is from 0 to {count - 1}"
        )
    if choice is not None and choice >= count:
        raise reading.error(
            f"{flag} {choice} is not among its {AXES[argument]}: it has {count}, counted from 0"
        )
    return choice or 0


def chosen_colour(reading: Reading, pixels: Pixels) -> Pixels:
    """Return the colour that `channel` names, or the whole picture if it names none."""
    if reading.camera.channel is None:
        return pixels
    colours = np.atleast_3d(pixels)
    return colours[:, :, chosen(reading, "channel", colours.shape[2])]


def check_one_plane(reading: Reading) -> None:
    """Refuse the choice of a slice or a position, in a file that cannot have several."""
    chosen(reading, "z_slice", 1)
    chosen(reading, "position", 1)
