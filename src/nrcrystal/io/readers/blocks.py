"""Blocks of lines with a particle on each, as in XYZ and in the files of LAMMPS."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import Reading
from nrcrystal.io.text import parse_number

MOST_PARTICLES = 50_000_000
_AS_PYTHON = str.maketrans(",dD", ".ee")  # decimal commas, and Fortran's exponents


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
