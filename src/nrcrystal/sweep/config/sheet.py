"""A sweep as a spreadsheet, with one run a row."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.io.text import simplified
from nrcrystal.io.text_tables import TextTable
from nrcrystal.progress import log
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.sweep.config.schema import MOST_LABEL
from nrcrystal.sweep.config.validation import Surroundings

_OTHER_WORDS = {"phase": "alpha_deg", "kt": "temperature", "dt": "time_step", "a": "A_rep"}


def table_rows(path: Path, around: Surroundings) -> Iterator[tuple[str, dict[str, Any]]]:
    """One run a row. An empty cell keeps the default, and lx and ly may stand for box."""
    keys = {simplified(key): key for key in [*around.code.parameters, *DECLARED, "lx", "ly"]}

    def score(names: list[str]) -> float:
        known = sum(name in keys for name in names)
        return known and known**2 / sum(map(bool, names))

    table = TextTable(path, score, "parameters such as n, A_rep and alpha_deg")
    for name, heading in zip(table.names, table.header, strict=True):
        if name and name not in keys:
            _check_note(path, heading, set(keys.values()) - set(map(keys.get, table.names)))
        if name and table.names.count(name) > 1:
            raise InputError(f"{path}: the column {heading} is there twice")
    for cells in table:
        row: dict[str, Any] = {
            keys[n]: c for n, c in zip(table.names, cells, strict=True) if n in keys and c
        }
        others = zip(table.names, table.header, cells, strict=True)
        notes = [f"{heading}: {c}" for n, heading, c in others if n and n not in keys and c]
        for key, cell in row.items():
            if not around.is_text(key) and cell.lower() not in ("auto", "none"):
                row[key] = table.number(cell, key)
        if "lx" in row or "ly" in row:
            if "box" in row or not {"lx", "ly"} <= set(row):
                raise table.error("give either box, or both lx and ly")
            row["box"] = [row.pop("lx"), row.pop("ly")]
        if row and notes:
            row["label"] = "; ".join(filter(None, [row.get("label"), *notes]))[:MOST_LABEL]
        if row:
            yield f"{path}, line {table.line}", row


def _check_note(path: Path, heading: str, unused: set[str]) -> None:
    """A column that is no parameter is a note, unless it looks like one that the table lacks."""
    name, plain = simplified(heading), {simplified(key): key for key in sorted(unused)}
    begun = [key for key in plain if min(len(name), len(key)) > 2 and key.startswith(name)]
    close = difflib.get_close_matches(name, plain, 1, cutoff=0.75) or begun
    if meant := _OTHER_WORDS.get(name) if not close else plain[close[0]]:
        raise InputError(
            f"{path}: unknown column {heading}; did you mean {meant}? Notes can go in label"
        )
    log.warning("Warning: %s: the column %s is no parameter, and is kept in label", path, heading)
