"""What the readers share."""

import importlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.text import parse_number

MOST_PARTICLES = 50_000_000
_AS_PYTHON = str.maketrans(",dD", ".ee")  # decimal commas, and Fortran's exponents
ROLES = ("x", "y", "z", "frame", "time", "id", "type")


@dataclass
class Reading:
    """One file, what the user has said about it, and what its reader has to say."""

    path: Path
    note: Callable[[str], None]  # is told what is guessed or left out
    columns: Mapping[str, str] = field(default_factory=dict)  # names or numbers, by role
    facts: dict[str, str] = field(default_factory=dict)  # format, columns, box and time, as used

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


Reader = Callable[[Reading], Iterator[RawFrame]]


def extra(reading: Reading, module: str, kind: str, name: str) -> ModuleType:
    """A library that only some users need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise reading.error(
            f'it is {kind}; to read it, run: pip install "nrcrystal[{name}]"'
        ) from None


def numbers(line: str) -> list[float]:
    return [parse_number(word, decimal_comma=True) for word in line.split()]


def particle_lines(reading: Reading, lines: Iterator[str], count: int) -> list[str]:
    """The next `count` lines that are not empty."""
    if not 0 <= count <= MOST_PARTICLES:
        raise InputError(
            f"{reading.path} claims {count:,} particles; the limit is {MOST_PARTICLES:,}"
        )
    block = list(itertools.islice((line for line in lines if line.strip()), count))
    if len(block) < count or (block and _cut_short(block)):
        raise InputError(f"{reading.path} is truncated: its last frame is incomplete")
    return block


def _cut_short(block: list[str]) -> bool:
    """A last line without its newline counts as whole if its last word is of a usual length."""
    if block[-1].endswith("\n"):
        return False
    last = block[-1].split()
    usual = min((len(line.split()[-1]) for line in block[-50:-1]), default=0)
    return len(last) < len(block[0].split()) or len(last[-1]) < usual


def read_block(reading: Reading, block: list[str], width: int, columns: list[int]) -> FloatArray:
    """The wanted `columns` (lines, len(columns)) of lines that must each have `width` words."""
    if odd := next((line for line in block if len(line.split()) != width), None):
        raise reading.error(
            f"the line {odd.strip()[:60]!r} has {len(odd.split())} columns where {width} are "
            "expected, so its frame is truncated or its columns are shifted"
        )
    if not block:
        return np.zeros((0, len(columns)))
    try:
        text = (line.translate(_AS_PYTHON) for line in block)
        return np.loadtxt(text, usecols=columns, ndmin=2, comments=None)
    except ValueError as error:
        raise reading.error(f"a frame is truncated or damaged ({error})") from None


def words_in(block: list[str], column: int) -> NDArray[np.str_]:
    """One column of lines that `read_block` has checked, as text."""
    return np.array([line.split()[column] for line in block], str)
