"""Tables of frame, x and y, as trackers, image tools and spreadsheets export them."""

import contextlib
import itertools
import math
import re
import sqlite3
from collections.abc import Iterator, Mapping
from operator import itemgetter
from pathlib import Path

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.rounding import unrounded
from nrcrystal.io.readers.common import RawFrame, Reading
from nrcrystal.io.readers.labels import frame_labels, image_of
from nrcrystal.io.readers.merged import looks_merged, repeats
from nrcrystal.io.readers.roles import (
    Roles,
    counts_steps,
    guessed_roles,
    missing_names,
    named_roles,
)
from nrcrystal.io.text_tables import MISSING, TextTable
from nrcrystal.progress import counted

_UNIT_ROWS = 3  # TrackMate repeats its header, as names and as units
_SAMPLE = 200_000  # rows, from which to guess the columns of a table without a header

Row = tuple[float, int, float | None, float, float, float, str, str]


def read_columns(
    reading: Reading, text: Path | None = None, kind: str = "table"
) -> Iterator[RawFrame]:
    """Boundaries are open. Rows may come in any order: they are sorted on disk, not in memory.

    `text` holds the table, if it was converted from another `kind` of file.
    """
    table, roles = _open(reading, text or reading.path)
    labels = frame_labels(reading, table, roles)
    if labels and "frame" not in roles:
        roles["frame"] = table.names.index("label")
    said = {
        role: table.header[k] if table.has_header else f"column {k + 1}"
        for role, k in roles.items()
    }
    reading.used(format=kind, columns=", ".join(f"{role} = {name}" for role, name in said.items()))
    in_steps = "frame" in roles and counts_steps(table.names[roles["frame"]])
    if "time" in roles or in_steps:
        reading.used(time=f"the column {said.get('time') or said['frame']}")
    elif "frame" in roles:
        reading.used(time="in frames, as numbered")
    with contextlib.closing(sqlite3.connect("")) as store:
        store.execute("CREATE TABLE rows (frame, block, time, x, y, z, id, type)")
        rows = _rows(table, roles, labels)
        total = store.executemany("INSERT INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows).rowcount
        done = 0
        frames = _frames(reading, store, roles, table)
        if "time" in roles or in_steps:
            frames = _on_one_clock(frames, store, roles, in_steps, reading)
        for frame in frames:
            yield frame._replace(share=done / total)
            done += len(frame.points)


def _on_one_clock(
    frames: Iterator[RawFrame],
    store: sqlite3.Connection,
    roles: Roles,
    in_steps: bool,
    reading: Reading,
) -> Iterator[RawFrame]:
    """Give the frames the numbers and times that only the table as a whole can tell."""
    stated = store.execute("SELECT frame, time, MIN(rowid) FROM rows GROUP BY frame ORDER BY frame")
    keys, times, _ = np.array(stated.fetchall(), float).reshape(-1, 3).T
    numbers = _frames_of_steps(keys) if in_steps else keys if "frame" in roles else None
    times = unrounded(times, numbers, reading.note) if "time" in roles else keys
    for index, frame in enumerate(frames):
        number = None if numbers is None else int(numbers[index])
        yield frame._replace(time=float(times[index]), number=number)


def _frames_of_steps(steps: FloatArray) -> FloatArray:
    """Number the frames that a simulator has stored at these steps. A missing one leaves a gap."""
    if len(steps) < 2:
        return steps
    strides, occurrences = np.unique(np.diff(steps), return_counts=True)
    usual = strides[occurrences.argmax()]
    if usual == 1:
        return steps
    gaps = np.maximum(np.rint(np.diff(steps) / usual), 1)
    if (strides[strides > usual] % usual).any():  # such as steps that grow, as 1, 10, 100
        gaps = np.ones(len(gaps))
    return np.append(0, np.cumsum(gaps))


def _open(reading: Reading, path: Path) -> tuple[TextTable, Roles]:
    given = reading.columns

    def score(names: list[str]) -> int:
        roles = named_roles(names, given)
        words = not all(re.fullmatch(r"[\de]*|nan", names[k]) for k in roles.values())
        return len(roles) * (words and {"x", "y"} <= set(roles))

    wanted = "the columns frame, x and y; name its own, as in --columns x=NAME,y=NAME,frame=NAME"
    if named := [
        name for name in given.values() if not name.isdecimal() and name.lower() != "none"
    ]:
        wanted = f"x and y, given the names {', '.join(named)}"
    table = TextTable(path, score, wanted, bare=True, name=reading.path)
    roles = named_roles(table.names, given)
    if missing := missing_names(roles, given):
        raise reading.error(f"it has no column {missing[0]}, only: {', '.join(table.header)}")
    if not {"x", "y"} <= set(roles):
        rows = [
            [_place(table, cell, "a cell") for cell in cells]
            for cells in itertools.islice(table, _SAMPLE)
        ]
        roles = guessed_roles(reading, np.array(rows)) | roles
        used = ", ".join(f"{role} = column {k + 1}" for role, k in roles.items())
        reading.note(f"the table has no header, so this is a guess: {used}")
    if table.skipped:
        before = f", and {counted(len(table.skipped) - 1, 'line')} before" * (
            len(table.skipped) > 1
        )
        reading.note(
            f"what stands above the numbers is skipped: {table.skipped[-1][:60]!r}{before}"
        )
    return table, roles


def _place(table: TextTable, cell: str, column: str) -> float:
    return math.nan if cell.lower() in MISSING else table.number(cell, column)


def _rows(table: TextTable, roles: Roles, labels: Mapping[str, int]) -> Iterator[Row]:
    """`labels` number the frames, if the table has only names for them."""
    texts = ("id", "type", "frame") if labels else ("id", "type")
    numeric, spare = {role: k for role, k in roles.items() if role not in texts}, _UNIT_ROWS
    for cells in table:
        wordy = spare and not any(letter.isdigit() for k in numeric.values() for letter in cells[k])
        if wordy and not all(cells[k].lower() in MISSING - {""} for k in (roles["x"], roles["y"])):
            spare -= 1
            continue
        if not table.last_line_ended and not cells[-1] and len(cells) - 1 in numeric.values():
            raise table.error("the file is truncated")
        if table.cells_given < len(cells):
            raise table.error(
                f"it has {table.cells_given} cells, and the header {len(cells)}, "
                "so its columns may be shifted"
            )
        read = {role: _place if role in "xyz" else TextTable.number for role in numeric}
        spare, row = 0, {role: read[role](table, cells[k], role) for role, k in numeric.items()}
        if labels:
            row["frame"] = labels[image_of(cells[roles["frame"]])]
        if row.get("frame", 0) % 1:
            raise table.error(f"frame = {row['frame']:g} is not whole; name that column time")
        # pandas writes the id 7 as 7.0 once its column has an empty cell.
        name = cells[roles["id"]].removesuffix(".0") if "id" in roles else ""
        name = "" if name.lower() in MISSING or name == "-1" else name
        kind = cells[roles["type"]] if "type" in roles else ""
        key = row.get("frame", row.get("time", 0))
        yield key, table.block, row.get("time"), row["x"], row["y"], row.get("z", 0), name, kind


def _grouped(store: sqlite3.Connection, roles: Roles, by: str) -> Iterator[RawFrame]:
    rows = store.execute(f"SELECT {by}, time, x, y, z, id, type FROM rows ORDER BY {by}, rowid")
    for key, group in itertools.groupby(rows, itemgetter(0)):
        _, times, *axes, names, kinds = zip(*group, strict=True)
        ids, types = (np.array(texts) if any(texts) else None for texts in (names, kinds))
        number = int(key) if "frame" in roles else None
        yield RawFrame(np.array(axes, float).T, 0.0, None, times[0], ids, number, types)


def _frames(
    reading: Reading, store: sqlite3.Connection, roles: Roles, table: TextTable
) -> Iterator[RawFrame]:
    """Frames by their column, or else by the gaps between blocks of rows; never two as one."""

    def merged(frame: RawFrame | None) -> bool:
        if frame is None or "frame" in reading.columns:
            return False
        z = frame.points[:, 0] + 1j * frame.points[:, 1]
        if frame.types is not None:  # a second type may well lie between the first
            z = z[frame.types == frame.types[0]]
        return repeats(frame.ids) or looks_merged(z)

    if not merged(next(_grouped(store, roles, "frame"), None)):
        return _grouped(store, roles, "frame")
    if "frame" in roles or "time" in roles:
        raise reading.error(
            "its first frame holds several, as if two movies were joined or another column counted "
            "the frames. Split the file, or name the right column, as in --columns frame=NAME"
        )
    first = next(_grouped(store, roles, "block"))
    if len(first.points) > 3 and not merged(first):
        reading.note("no column counts the frames, so each block of rows is taken for one")
        return _grouped(store, roles, "block")
    others = [name for k, name in enumerate(table.header) if k not in roles.values() and name]
    raise reading.error(
        "it seems to hold several frames, but no column is known to count them. Name it, as in "
        f"--columns frame={others[0] if others else 'NAME'} or time=…; "
        "or say frame=none if it is one frame"
    )
