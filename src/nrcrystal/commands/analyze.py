"""`nrcrystal analyze`: a trajectory file in, tables and a picture out."""

import contextlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from nrcrystal.defects import Cell
from nrcrystal.defects.analysis import TABLES, stream_tables
from nrcrystal.defects.cell import OPEN
from nrcrystal.defects.history import Options, history
from nrcrystal.defects.tracking import MAX_GLIDE
from nrcrystal.errors import InputError
from nrcrystal.figures.trajectory import draw_trajectory
from nrcrystal.io.atomic import atomic
from nrcrystal.io.readers import read_frames
from nrcrystal.io.tables import csv_text


def chosen_cell(box: list[float] | None, tilt: float, is_open: bool) -> Cell | None:
    if box is not None:
        return Cell(complex(box[0]), complex(tilt, box[1]))
    if tilt:
        raise InputError("--tilt needs --box")
    return OPEN if is_open else None


def analyze_file(path: Path, out: Path, cell: Cell | None, max_glide: float | None) -> str:
    """Write the tables of an `Analysis` and defects.png to `out`, and return a summary.

    `cell` replaces the file's boundaries. Nothing is replaced unless the whole file can be read.
    """
    if any(path.resolve() == (out / f"{name}.csv").resolve() for name in TABLES):
        raise InputError(f"the results would overwrite {path}; choose another --out")
    frames = (frame if cell is None else replace(frame, cell=cell) for frame in read_frames(path))
    rows, phases, last = Counter[str](), Counter[str](), {}
    with contextlib.ExitStack() as stack:
        partials = {name: stack.enter_context(atomic(out / f"{name}.csv")) for name in TABLES}
        files = {
            name: stack.enter_context(p.open("w", encoding="utf-8")) for name, p in partials.items()
        }
        for name, columns in stream_tables(
            history(frames, Options(max_glide or MAX_GLIDE), print), print
        ):
            table = pd.DataFrame(columns)
            files[name].write(csv_text(table, header=name not in last))
            rows[name] += len(table)
            last[name] = table
            phases.update(table.get("phase", []))
        for file in files.values():
            file.flush()
        draw_trajectory(last, partials["dislocations"], rows["dislocations"], out / "defects.png")
    found = ", ".join(f"{phase} in {count}" for phase, count in phases.most_common())
    return (
        f"{rows['frames']} frames: {found}. {len(last['dislocations'])} dislocations in the last, "
        f"{rows['tracks']} tracks in all. Tables and picture are in {out}"
    )
