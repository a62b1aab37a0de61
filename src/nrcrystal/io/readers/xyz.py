"""XYZ and extended XYZ. Unlike readers made for atoms, this one takes any name as a species."""

import re
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import RawFrame, cell_from, numbers, particle_lines
from nrcrystal.io.text import Lines

_SETTING = re.compile(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|\{[^}]*\}|\S+)""")


def read_xyz(path: Path) -> Iterator[RawFrame]:
    """Without a Lattice the boundaries are open; with one they are periodic unless pbc objects."""
    lines, titles = Lines(path), 1
    for line in filter(str.strip, lines):
        if titles and not line.strip().isdecimal():
            titles -= 1
            continue
        titles, comment = 0, next(lines, "").lower()
        settings = {key: value.strip("\"'{}") for key, value in _SETTING.findall(comment)}
        try:
            yield _frame(path, int(line), settings, lines)
        except InputError:
            raise
        except (IndexError, KeyError, ValueError) as error:
            raise InputError(f"{path}: a frame's header is truncated or damaged") from error


def _frame(path: Path, count: int, settings: dict[str, str], lines: Lines) -> RawFrame:
    fields = settings.get("properties", "species:s:1:pos:r:3").split(":")
    columns, width = {}, 0
    for name, size in zip(fields[::3], map(int, fields[2::3]), strict=True):
        columns[name], width = list(range(width, width + size)), width + size
    block = particle_lines(path, lines, count, width, columns["pos"] + columns.get("id", []))
    lattice = numbers(settings.get("lattice", "0 " * 9))
    flags = settings.get("pbc", "t t t" if any(lattice) else "f f f").split()
    along_a, along_b, along_z = (flag in ("t", "true", "1") for flag in [*flags, "f"][:3])
    origin = complex(*numbers(settings.get("origin", "0 0"))[:2])
    cell = cell_from(
        path, complex(*lattice[:2]), complex(*lattice[3:5]), origin, (along_a, along_b)
    )
    frame = Frame(
        block[0] + 1j * block[1],
        cell,
        time=numbers(settings["time"])[0] if "time" in settings else None,
        ids=block[-1].astype(int) if "id" in columns else None,
    )
    return RawFrame(
        frame, lines.share, block[2] if len(columns["pos"]) > 2 else None, lattice[8] * along_z
    )
