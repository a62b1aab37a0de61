"""Which runs a plot may join, and the words for what else tells them apart."""

import hashlib
import textwrap
from collections.abc import Collection
from typing import Any

import pandas as pd

from nrcrystal.plotting.style import plain
from nrcrystal.sweep.plots import PARAMETERS

_KINDS = ["force", "n", "radial", "initial", "repulsion"]
_SIZES = {"particles", "lx", "ly"}  # of one thing, the system, so they may change together


def varies(table: pd.DataFrame, name: str, given: list[str]) -> bool:
    groups = table.groupby(given or (lambda _: 0), dropna=False)
    return bool(groups[name].nunique(dropna=False).max() > 1)


def differing(table: pd.DataFrame, axes: Collection[str] = ()) -> list[str]:
    """All parameters but the `axes` in which rows differ, kinds before amounts.

    It leaves out a law that follows from n, and a size that follows from the box and the state.
    """
    names = [n for n in dict.fromkeys([*_KINDS, *PARAMETERS]) if n in table and n not in axes]
    along = [axis for axis in axes if axis in _SIZES]
    # A study's own start may choose its box and its number of particles.
    own = [axis for axis in axes if axis not in PARAMETERS] + ["own_parameters"]
    follows = {"radial": ["n"], "lx": along + own, "ly": along + own}
    follows["particles"] = ["lx", "ly", "initial", *own]
    averaged = {"seed"} if "seeds" in table else set()
    return [n for n in names if n not in averaged and varies(table, n, follows.get(n, []))]


def groups(table: pd.DataFrame, names: list[str]) -> list[pd.DataFrame]:
    """The sets of rows that agree in these columns."""
    return [rows for _, rows in table.groupby(names or (lambda _: 0), dropna=False, sort=False)]


def named(rows: pd.DataFrame, names: list[str], among: pd.DataFrame | None = None) -> str:
    """The values that `rows` share, after their label if no other rows `among` these have it.

    A label stands in for the long description of a sum of modes.
    """
    row, label = rows.iloc[0], _own_label(rows, rows if among is None else among)
    shown = [n for n in names if not pd.isna(row[n]) and row[n] not in ("", "mode")]
    shown = [n for n in shown if not (label and n == "force" and row[n].startswith("("))]
    words = [_in_words(n, row[n], rows if among is None else among) for n in shown]
    return plain(": ".join(filter(None, [label, ", ".join(filter(None, words))])))


def _in_words(name: str, value: Any, among: pd.DataFrame) -> str:
    if name == "force":
        return str(value)
    if name != "own_parameters":
        return f"{name} = {spelt(value)}"
    # Of a study's own parameters, those that all rows share say nothing.
    shared = set.intersection(*(set(text.split("; ")) for text in among[name].fillna("")))
    items = [item for item in value.split("; ") if item not in shared] or value.split("; ")
    return ", ".join(item.replace("=", " = ", 1) for item in items)


def _own_label(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    if "label" not in rows or rows.label.nunique() != 1:
        return ""
    label = str(rows.label.iloc[0])
    return shortened(label, 50) if (among.label == label).sum() == len(rows) else ""


def spelt(value: Any) -> str:
    return "auto" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)


def shortened(text: str, length: int) -> str:
    """At most so long. Texts that differ still differ once they are cut, by a mark at their end."""
    if len(text) <= length:
        return text
    return f"{text[: max(length - 9, 1)]}… #{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def wrapped(text: str, width: int) -> str:
    """In about five lines at most. It breaks no line round an equals sign."""
    return textwrap.fill(shortened(text, 4 * width).replace(" = ", "\u00a0=\u00a0"), width)


def without_shared_modes(forces: pd.Series) -> pd.Series:
    """Descriptions of sums of modes, less the modes that all of them have."""
    sums = [set(text.split(" + ")) for text in forces.unique() if text.startswith("(")]
    shared = set.intersection(*sums) if len(sums) > 1 else set()

    def own(text: str) -> str:
        modes = [mode for mode in text.split(" + ") if mode not in shared]
        return text if not text.startswith("(") or not shared else " + ".join(["(…)", *modes])

    shorter = forces.map(own)
    return shorter if shorter.nunique() == forces.nunique() else forces
