"""What the readers share."""

import importlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.model.frames import Frame

ROLES = ("x", "y", "z", "frame", "time", "id", "type")
Crop = tuple[float, float, float, float]  # the least and the greatest x, then the same for y


@dataclass
class Camera:
    """How to find the particles in pictures. Whatever is None is guessed from the first."""

    diameter: float | None = None  # in pixels, along y
    aspect: float = 1.0
    crop: Crop | None = None
    dark: bool | None = None
    threshold: float | None = None  # the least height of a spot, over the noise near it
    mask: NDArray[np.bool_] | None = None  # where in the whole picture to seek particles
    channel: int | None = None  # this and the next two are never guessed, and count from 0
    z_slice: int | None = None
    position: int | None = None
    disc_sizes: FloatArray | None = None  # along y and x, if the particles are evenly bright discs
    guessed: set[str] = field(default_factory=set)  # which of `diameter` and `dark` were left open
    profile: FloatArray | None = None  # of the light of a particle, if all look alike
    first: tuple[FloatArray, FloatArray] | None = None  # that picture, and the places found in it


@dataclass
class Reading:
    """One file, what the user has said about it, and what its reader has to say."""

    path: Path
    note: Callable[[str], None]  # is told what is guessed or left out
    columns: Mapping[str, str] = field(default_factory=dict)  # names or numbers, by role
    facts: dict[str, str] = field(default_factory=dict)  # format, columns, box and time, as used
    camera: Camera = field(default_factory=Camera)
    needs_box: bool = True  # if the user has given one, the file's own need not make sense
    skip: int = 0  # so many frames at its start are not wanted, and may be yielded empty
    files: Sequence[Path] = ()  # all that were given
    done: set[Path] = field(default_factory=set)  # files that were read as parts of another

    def used(self, **facts: str) -> None:
        self.facts.update(facts)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")


class Bounds(NamedTuple):
    """A box in three dimensions. An edge that is not periodic may be zero."""

    edges: ArrayLike  # (3, 3), an edge a row
    periodic: tuple[bool, ...]
    origin: ArrayLike = (0.0, 0.0, 0.0)

    @classmethod
    def of(cls, edges: FloatArray) -> "Bounds":
        """From up to three edges, or sides of a rectangle. It repeats along those not zero."""
        given, whole = np.diag(edges) if edges.ndim == 1 else edges, np.zeros((3, 3))
        whole[: len(given), : len(given)] = given
        return cls(whole, tuple(bool(edge.any()) for edge in whole))

    @classmethod
    def from_angles(
        cls, lengths: ArrayLike, angles_deg: ArrayLike, origin: ArrayLike = (0, 0, 0)
    ) -> "Bounds":
        """As crystallographers state it. A side of zero is not periodic."""
        sides = np.asarray(lengths, float)
        cos_bc, cos_ca, cos_ab = np.sin(np.radians(90 - np.asarray(angles_deg, float)))
        sin_ab = np.sqrt(1 - cos_ab**2) or 1.0
        lean = (cos_bc - cos_ca * cos_ab) / sin_ab
        up = np.sqrt(max(1 - cos_ca**2 - lean**2, 0))
        directions = np.array([[1, 0, 0], [cos_ab, sin_ab, 0], [cos_ca, lean, up]])
        return cls(sides[:, None] * directions, tuple((sides > 0).tolist()), origin)


class Search(NamedTuple):
    """The search for the particles in one picture, which any thread can make at any time."""

    find: Callable[[Callable[[str], None]], FloatArray]  # is given a `note`, and returns the points
    pixels: int  # the size of the picture


class RawFrame(NamedTuple):
    """A frame as the file has it, before it is known which plane its particles lie in."""

    points: FloatArray  # (N, 2) or (N, 3)
    share: float  # of the file that has been read
    bounds: Bounds | None = None
    time: float | None = None
    ids: NDArray[Any] | None = None
    number: int | None = None
    types: NDArray[Any] | None = None
    images: FloatArray | None = None  # like `points`: the edges that wrapping has taken off each
    own: Frame | None = None  # from one of our own files, which says more than those
    located: bool = False  # in a picture, so that its particles have yet to be linked
    interval: float | None = None  # between frames, if its time is that times its number
    search: Search | None = None  # gives the `points`, if they have yet to be found


Reader = Callable[[Reading], Iterator[RawFrame]]


def extra(reading: Reading, module: str, kind: str, name: str) -> ModuleType:
    """A library that only some users need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise reading.error(
            f'it is {kind}; to read it, run in the clone of nrcrystal: pip install ".[{name}]"'
        ) from None
