"""Tables of frame, x and y, as trackpy, TrackMate and spreadsheets export them."""

import contextlib
import itertools
import sqlite3
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path

import numpy as np

from nrcrystal.defects import Frame
from nrcrystal.io.readers.common import RawFrame
from nrcrystal.io.tables import TextTable

_UNITS = ("", "px", "pixel", "pixels", "um", "μm", "nm", "mm", "micron", "microns")
_FORMS = ("{}", "position{}", "pos{}", "{}pos", "{}position", "{}m", "centroid{}", "center{}")
_NAMES = {axis: [f.format(axis) + unit for f in _FORMS for unit in _UNITS] for axis in "xyz"} | {
    "frame": ["frame", "frames", "framenumber", "frameno", "slice", "image", "step", "timestep"],
    "time": ["time", "t", "positiont"],
    "id": ["particle", "particleid", "trackid", "track", "trajectory", "id"],
}
_UNIT_ROWS = 3  # TrackMate repeats its header, as names and as units

Row = tuple[float, float | None, float, float, float, str]


def _find(names: list[str], role: str) -> int | None:
    return next((names.index(name) for name in _NAMES[role] if name in names), None)


def read_columns(path: Path) -> Iterator[RawFrame]:
    """Boundaries are open. Rows may come in any order: they are sorted on disk, not in memory."""

    def score(names: list[str]) -> int:
        found = {role for role in _NAMES if _find(names, role) is not None}
        return len(found) if {"x", "y"} <= found else 0

    table = TextTable(path, score, "the columns frame, x and y")
    numbered = _find(table.names, "frame") is not None
    with contextlib.closing(sqlite3.connect("")) as store:
        store.execute("CREATE TABLE rows (frame, time, x, y, z, id)")
        total = store.executemany(
            "INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?)", _rows(table)
        ).rowcount
        rows, done = store.execute("SELECT * FROM rows ORDER BY frame, rowid"), 0
        for key, group in itertools.groupby(rows, itemgetter(0)):
            _, times, x, y, z, names = zip(*group, strict=True)
            ids = np.array(names) if len(set(names)) == len(names) and all(names) else None
            number = int(key) if numbered else None
            frame = Frame(np.array(x) + 1j * np.array(y), number=number, time=times[0], ids=ids)
            yield RawFrame(frame, done / total, np.array(z))
            done += len(x)


def _rows(table: TextTable) -> Iterator[Row]:
    columns = {role: _find(table.names, role) for role in _NAMES}
    label, spare = columns.pop("id"), _UNIT_ROWS
    present = {role: column for role, column in columns.items() if column is not None}
    for cells in table:
        if spare and not any(letter.isdigit() for c in present.values() for letter in cells[c]):
            spare -= 1
            continue
        if not table.last_line_ended and not cells[-1] and len(cells) - 1 in present.values():
            raise table.error("the file is truncated")
        spare, row = 0, {role: table.number(cells[c], role) for role, c in present.items()}
        if row.get("frame", 0) % 1:
            raise table.error(f"frame = {row['frame']:g} is not whole; name that column time")
        key, name = row.get("frame", row.get("time", 0)), "" if label is None else cells[label]
        yield key, row.get("time"), row["x"], row["y"], row.get("z", 0), name
