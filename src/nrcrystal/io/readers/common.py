"""What the readers share."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.defects import Cell, Frame
from nrcrystal.errors import InputError
from nrcrystal.io.text import parse_number

MOST_PARTICLES = 50_000_000


class RawFrame(NamedTuple):
    """A frame, with what shows whether it is flat: z, and its period if it has one."""

    frame: Frame
    share: float  # of the file that has been read
    z: FloatArray | None = None
    depth: float = 0.0


def cell_from(
    path: Path, a: complex, b: complex, origin: complex, periodic: tuple[bool, bool]
) -> Cell:
    """An edge that is not periodic may be missing."""
    if not any(periodic):
        return Cell(1, 1j, periodic=periodic)
    try:
        return Cell(
            a if a or periodic[0] else -1j * b, b if b or periodic[1] else 1j * a, origin, periodic
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def numbers(line: str) -> list[float]:
    return [parse_number(word, decimal_comma=True) for word in line.split()]


def particle_lines(
    path: Path, lines: Iterator[str], count: int, width: int, columns: list[int]
) -> NDArray[Any]:
    """The wanted `columns` (len(columns), count) of the next `count` lines, each `width` wide."""
    if not 0 <= count <= MOST_PARTICLES:
        raise InputError(f"{path} claims {count:,} particles; the limit is {MOST_PARTICLES:,}")
    block = list(itertools.islice((line for line in lines if line.strip()), count))
    if len(block) < count or (block and _cut_short(block, width)):
        raise InputError(f"{path} is truncated: its last frame is incomplete")
    if not block:
        return np.zeros((len(columns), 0))
    try:
        text = (line.replace(",", ".") for line in block)
        return np.loadtxt(text, usecols=columns, ndmin=2, comments=None).T
    except ValueError as error:
        raise InputError(f"{path}: a frame is truncated or damaged ({error})") from None


def _cut_short(block: list[str], width: int) -> bool:
    """A last line without its newline counts as whole if its last word is of a usual length."""
    if block[-1].endswith("\n"):
        return False
    last = block[-1].split()
    usual = min((len(line.split()[-1]) for line in block[-50:-1]), default=0)
    return len(last) < width or len(last[-1]) < usual
