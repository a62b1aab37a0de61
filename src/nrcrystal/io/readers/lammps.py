"""LAMMPS text dumps."""

from collections.abc import Iterator

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.io.readers.blocks import numbers, particle_lines, read_block, words_in
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.io.text import Lines

_SUFFIXES = ("", "u", "s", "su")  # of x, y and z: unwrapped, scaled, or both
_TYPES = ("type", "typelabel", "element")

Items = dict[str, tuple[list[str], list[str]]]  # the words after each ITEM's name, and its lines


def read_dump(reading: Reading) -> Iterator[RawFrame]:
    """Time is the ITEM: TIME if there is one, and otherwise the step."""
    lines, items, name = Lines(reading.path), Items(), ""
    for line in lines:
        words = line.lower().split()
        if words[:2] == ["item:", "atoms"]:
            try:
                frame = _frame(reading, items, words[2:], lines)
            except InputError:
                raise
            except (KeyError, IndexError, ValueError) as error:
                raise reading.error("a frame's header is truncated or damaged") from error
            yield frame
            items, name = {}, "atoms"
        elif words and words[0][:5] == "item:"[: len(words[0])]:
            name = "".join(words[1:2])
            items[name] = words[2:], []
        elif words and items:
            items[name][1].append(line)
        elif words and name == "atoms" and any(letter.isdigit() for letter in words[0]):
            raise reading.error(
                "a frame has more lines than its NUMBER OF ATOMS, as if two were merged"
            )
    if items:
        raise InputError(f"{reading.path} is truncated: its last frame has no particles")


def _bounds(flags: list[str], rows: list[list[float]]) -> Bounds:
    """A tilted box is stated by its bounding box, from which the tilts must be taken off."""
    kinds = [flag for flag in flags if len(flag) == 2 and set(flag) <= set("pfsm")]
    periodic = tuple(kind == "pp" for kind in [*kinds, "pp", "pp", "pp"][:3])
    if "abc" in flags:
        general = np.array(rows[:3])
        return Bounds(general[:, :3], periodic, general[:, 3])
    (left, right, xy), (bottom, top, xz), (back, front, yz) = (
        [*row, 0.0][:3] for row in [*rows, [0.0, 0.0]][:3]
    )
    left, right = left - min(0, xy, xz, xy + xz), right - max(0, xy, xz, xy + xz)
    bottom, top = bottom - min(0, yz), top - max(0, yz)
    edges = [[right - left, 0, 0], [xy, top - bottom, 0], [xz, yz, front - back]]
    return Bounds(edges, periodic, (left, bottom, back))


def _frame(reading: Reading, items: Items, names: list[str], lines: Lines) -> RawFrame:
    flags, rows = items["box"]
    bounds = _bounds(flags, [numbers(row) for row in rows])
    suffix = next((s for s in _SUFFIXES if sum(axis + s in names for axis in "xyz") > 1), None)
    if suffix is None:
        raise InputError(f"{reading.path} has no x and y columns, only: {' '.join(names)}")
    axes = [k for k, axis in enumerate("xyz") if axis + suffix in names]
    wanted = ["xyz"[k] + suffix for k in axes] + ["id"] * ("id" in names)
    text = particle_lines(reading, lines, int(items["number"][1][0]))
    flags = [f"i{axis}" for axis in "xyz" if f"i{axis}" in names and "u" not in suffix]
    block = read_block(reading, text, len(names), [names.index(name) for name in wanted + flags])
    kind = next((name for name in _TYPES if name in names), None)
    types = words_in(text, names.index(kind)) if kind else None
    ids, (points, images) = None, np.zeros((2, len(block), 3))
    if "id" in wanted:
        order = np.argsort(block[:, len(axes)])
        block, types = block[order], None if types is None else types[order]
        ids = block[:, len(axes)].astype(int)
    points[:, axes] = block[:, : len(axes)]
    images[:, ["xyz".index(flag[1]) for flag in flags]] = block[:, len(wanted) :]
    if "s" in suffix:
        points = bounds.origin + points @ np.asarray(bounds.edges)
    timed = "time" in items
    columns = ", ".join(wanted + flags)
    reading.used(format="LAMMPS dump", columns=columns, time="ITEM: TIME" if timed else "the step")
    time = numbers(items["time" if timed else "timestep"][1][0])[0]
    frame = RawFrame(points, lines.share, bounds, time, ids, types=types)
    return frame._replace(images=images) if flags or "u" in suffix else frame
