"""XYZ and extended XYZ. Unlike readers made for atoms, this one takes any name as a species."""

import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.io.readers.blocks import (
    MOST_PARTICLES,
    numbers,
    particle_lines,
    read_block,
    words_in,
)
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.io.text import Lines

_QUOTED = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*')"""
_BRACKETED = r"\[(?:\s*\[[^\]]*\]\s*,?)+\s*\]|\[[^\]]*\]|\{[^}]*\}"
_SETTING = re.compile(rf"""({_QUOTED}|[^\s=",]+)\s*=\s*({_QUOTED}|{_BRACKETED}|\S+)""")
_LEADING_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([ed][-+]?\d+)?")
_POSITIONS = ("pos", "position", "positions")
_IDS = ("id", "ids", "identifier", "particleidentifier")
_TYPES = ("species", "type", "types", "particletype", "z")
# How a comment states the time, as in Time=2.5, "Atoms. Timestep: 500" or "t= 1.0"; best first.
_CLOCKS = {"time": "Time", "t": "t", "timestep": "Timestep", "step": "Step"}


class Layout(NamedTuple):
    """The number of columns, and which hold the coordinates, the id and the type."""

    width: int
    axes: list[int]
    ids: list[int]
    types: int | None = None


def is_xyz(path: Path) -> bool:
    """Whether a text begins with a count of particles, and is no table under a preamble of numbers.

    Rows that hold a species are XYZ. Rows of bare numbers are, if as many follow as the count says.
    """
    lines = Lines(path)
    start = itertools.islice(filter(str.strip, lines), 2)
    count = next((int(line) for line in start if line.strip().isdecimal()), None)
    if count is None:
        return False
    comment, rows = next(lines, ""), filter(str.strip, lines)
    seen, words = 0, list[str]()
    for row in itertools.islice(rows, min(count, MOST_PARTICLES)):
        seen, words = seen + 1, row.split()
    if not words or "=" in comment:
        return True
    if len(words) == 1 or any(word.endswith((",", ";")) for word in words):
        return not re.search(r"\d[,;|]", "".join(words))  # a table's cells
    if not all(map(_LEADING_NUMBER.fullmatch, map(str.lower, words))):
        return True
    if seen == count - 1:  # then the "comment" may be the first row
        return len(comment.split()) != len(words) or not _LEADING_NUMBER.match(comment.strip())
    return len(next(rows, "").split()) != len(words)


def read_xyz(reading: Reading) -> Iterator[RawFrame]:
    """Without a Lattice the boundaries are open; with one they are periodic unless pbc objects."""
    lines, titles, plain = Lines(reading.path), 1, None
    for line in filter(str.strip, lines):
        if titles and not line.strip().isdecimal():
            titles -= 1
            continue
        titles, comment = 0, next(lines, "").lower()
        settings = {key.strip("\"'"): value for key, value in _SETTING.findall(comment)}
        try:
            text = particle_lines(reading, lines, int(line))
            if "properties" in settings:
                layout = _declared(settings["properties"].strip("\"'"))
            else:
                plain = plain or _guessed(reading, comment, text)
                layout = plain or Layout(2, [0, 1], [])
            frame = _frame(reading, settings, text, layout, lines.share)
            frame = frame._replace(time=_time(reading, settings, comment))
        except InputError:
            raise
        except (IndexError, StopIteration, ValueError) as error:
            raise reading.error(
                "a frame's header is truncated or damaged, or miscounts its particles"
            ) from error
        yield frame


def _declared(properties: str) -> Layout:
    fields, columns, width = properties.split(":"), {}, 0
    for name, size in zip(fields[::3], map(int, fields[2::3]), strict=True):
        columns[name], width = list(range(width, width + size)), width + size
    axes = next(columns[name] for name in _POSITIONS if name in columns)
    ids = next((columns[name][:1] for name in _IDS if name in columns), [])
    types = [columns[name][0] for name in _TYPES if name in columns]
    return Layout(width, axes[:3], ids, next(iter(types), None))


def _guessed(reading: Reading, comment: str, text: list[str]) -> Layout | None:
    """The convention is species, x, y, z. Many files leave out the first or the last."""
    if not text:
        return None
    columns = list(zip(*(line.split() for line in text[:1000]), strict=False))
    width, names = len(text[0].split()), comment.replace(",", " ").lstrip("# ").split()
    if {"x", "y"} & set(reading.columns):
        given = {
            role: int(c) - 1 if c.isdecimal() else names.index(c.lower())
            for role, c in reading.columns.items()
        }
    elif len(names) == width and {"x", "y"} <= set(names):
        given = {name: index for index, name in enumerate(names)}
    else:
        labels = [not all(map(_LEADING_NUMBER.match, column)) for column in columns]
        whole = [all(word.lstrip("-").isdecimal() for word in column) for column in columns]
        first = int(labels[0] or (whole[0] and width > 2 and (width > 3 or not whole[1])))
        while (
            first
            and width - first > 3
            and (labels[first] or (whole[first] and not whole[first + 1]))
        ):
            first += 1  # an id and a type
        given = dict(zip("xyz", range(first, width), strict=False))
        for k in reversed(range(first)):  # unlike an id, a type is shared by many
            if len(set(columns[k])) <= max(len(columns[k]) / 4, 1):
                given["type"] = k
        if first != 1:
            reading.note(f"x and y are taken to be columns {first + 1} and {first + 2}")
    if not {"x", "y"} <= set(given):
        raise reading.error("its lines hold no x and y")
    axes, ids = ([given[role] for role in roles if role in given] for roles in ("xyz", ["id"]))
    return Layout(width, axes, ids, given.get("type"))


def _words(value: str) -> str:
    """An array in any of the spec's spellings, as words. In brackets, commas part them."""
    words = re.sub(r"[\[\],]", " ", value) if value.startswith("[") else value.strip("\"'{}")
    return re.sub(r",\s", " ", re.sub(r"(?<=[\d.])d(?=[-+\d])", "e", words))


def _bounds(settings: dict[str, str]) -> Bounds | None:
    if "lattice" not in settings:
        return None
    values = np.array(numbers(_words(settings["lattice"])))
    bounds = Bounds.of(values if len(values) < 4 else values.reshape(math.isqrt(len(values)), -1))
    if "pbc" in settings:
        flags = [flag in ("t", "true", "1") for flag in _words(settings["pbc"]).split()]
        bounds = bounds._replace(periodic=(*flags * (3 if len(flags) == 1 else 1), False)[:3])
    return bounds._replace(origin=[*numbers(_words(settings.get("origin", "0"))), 0, 0][:3])


def _frame(
    reading: Reading, settings: dict[str, str], text: list[str], layout: Layout, share: float
) -> RawFrame:
    block = read_block(reading, text, layout.width, layout.axes + layout.ids)
    named = zip([*"xyz"[: len(layout.axes)], "id"], layout.axes + layout.ids, strict=False)
    reading.used(format="XYZ", columns=", ".join(f"{role} = column {k + 1}" for role, k in named))
    ids = block[:, -1].astype(int) if layout.ids else None
    types = None if layout.types is None else words_in(text, layout.types)
    bounds = _bounds(settings) if reading.needs_box else None
    return RawFrame(block[:, : len(layout.axes)], share, bounds, None, ids, None, types)


def _time(reading: Reading, settings: dict[str, str], comment: str) -> float | None:
    words = re.sub(_QUOTED, "", comment)
    for key, name in _CLOCKS.items():
        worded = re.search(rf"(?<![\w.]){key}[:\s]+(\S+)", words) if key != "t" else None
        text = settings.get(key, worded[1] if worded else "")
        if found := _LEADING_NUMBER.match(_words(text).strip()):
            reading.used(time=f"{name} in the comment line")
            return numbers(found[0].rstrip(","))[0]
    return None
