"""LAMMPS text dumps."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import RawFrame, cell_from, numbers, particle_lines
from nrcrystal.io.text import Lines

_SUFFIXES = ("", "u", "s", "su")  # of x, y and z: unwrapped, scaled, or both

Items = dict[str, tuple[list[str], list[str]]]  # the words after each ITEM's name, and its lines


def read_dump(path: Path) -> Iterator[RawFrame]:
    """Time is the ITEM: TIME if there is one, and otherwise the step."""
    lines, items, name = Lines(path), Items(), ""
    for line in lines:
        words = line.lower().split()
        if words[:2] == ["item:", "atoms"]:
            try:
                yield _frame(path, items, words[2:], lines)
            except InputError:
                raise
            except (KeyError, IndexError, ValueError) as error:
                raise InputError(f"{path}: a frame's header is truncated or damaged") from error
            items, name = {}, ""
        elif words and words[0][:5] == "item:"[: len(words[0])]:
            name = "".join(words[1:2])
            items[name] = words[2:], []
        elif words and items:
            items[name][1].append(line)
    if items:
        raise InputError(f"{path} is truncated: its last frame has no particles")


def _edges(flags: list[str], rows: list[list[float]]) -> tuple[complex, complex, complex, float]:
    """The edges a and b, the origin, and the depth.

    A tilted box is stated by its bounding box, from which the tilts must be taken off.
    """
    if "abc" in flags:
        a, b, c = rows[:3]
        return complex(*a[:2]), complex(*b[:2]), complex(a[3], b[3]), c[2]
    (left, right, xy), (bottom, top, xz), (back, front, yz) = (
        [*row, 0.0][:3] for row in [*rows, [0.0, 0.0]][:3]
    )
    left, right = left - min(0, xy, xz, xy + xz), right - max(0, xy, xz, xy + xz)
    bottom, top = bottom - min(0, yz), top - max(0, yz)
    return complex(right - left), complex(xy, top - bottom), complex(left, bottom), front - back


def _frame(path: Path, items: Items, names: list[str], lines: Lines) -> RawFrame:
    flags, rows = items["box"]
    a, b, origin, depth = _edges(flags, [numbers(row) for row in rows])
    kinds = [flag for flag in flags if len(flag) == 2 and set(flag) <= set("pfsm")]
    along_a, along_b, along_z = (kind == "pp" for kind in [*kinds, "pp", "pp", "pp"][:3])
    suffix = next((s for s in _SUFFIXES if {f"x{s}", f"y{s}"} <= set(names)), None)
    if suffix is None:
        raise InputError(f"{path} has no x and y columns, only: {' '.join(names)}")
    wanted = [name for name in (f"x{suffix}", f"y{suffix}", f"z{suffix}", "id") if name in names]
    count = int(items["number"][1][0])
    block = particle_lines(path, lines, count, len(names), [names.index(name) for name in wanted])
    x, y, z, ids = block[0], block[1], block[2] if f"z{suffix}" in wanted else None, None
    positions = origin + x * a + y * b if "s" in suffix else x + 1j * y
    if z is not None and "s" in suffix:
        z = z * depth
    if "id" in wanted:
        order = np.argsort(block[-1])
        positions, ids = positions[order], block[-1][order].astype(int)
    time = numbers(items.get("time", items["timestep"])[1][0])[0]
    cell = cell_from(path, a, b, origin, (along_a, along_b))
    return RawFrame(Frame(positions, cell, time=time, ids=ids), lines.share, z, depth * along_z)
