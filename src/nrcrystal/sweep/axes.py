"""Numbers that a table holds within a text, as columns of their own.

A run's own parameters stand in the text "reach=1.4; stiffness=0.1", and the amplitude of one of its
modes in the description of its force. Those texts tell the runs apart. To plot against such a
number, it gets a column, and is taken out of the text.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from nrcrystal.user_code.parameters import Value, from_text, guessed

if TYPE_CHECKING:
    import pandas as pd

MODE_KEYS = ("n", "radial", "alpha_deg", "amplitude")
_MODE = re.compile(
    r"\(n (?P<n>-?\d+), (?P<radial>.+?), alpha (?P<alpha_deg>[-+.\de]+), "
    r"amplitude (?P<amplitude>[-+.\de]+)(?=[,)])"
)
_WORD_AND_NUMBER = re.compile(r"([a-z]+) (-?[\d.]+(?:e[-+]\d+)?)")


def hidden_columns(own_parameters: Iterable[str], forces: Iterable[str]) -> dict[str, list[Value]]:
    """Return a column for each own parameter, and for each key of a mode that varies.

    The key `amplitude` of the second mode of a sum is called `mode2_amplitude`. A row that lacks a
    parameter or a mode has None.
    """
    own = _as_columns([from_text(text) for text in own_parameters])
    of_modes = _as_columns([_keys_of_modes(force) for force in forces])
    varied = {name: values for name, values in of_modes.items() if len(set(values) - {None}) > 1}
    return dict(sorted(own.items())) | varied


def _keys_of_modes(force: str) -> dict[str, Value]:
    keys = {}
    for number, mode in enumerate(_MODE.finditer(force), 1):
        for key in MODE_KEYS:
            keys[f"mode{number}_{key}"] = guessed(mode[key])
    return keys


def _as_columns(rows: Sequence[dict[str, Value]]) -> dict[str, list[Value]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def hidden_in(table: "pd.DataFrame") -> dict[str, list[Value]]:
    return hidden_columns(table.own_parameters.fillna(""), table.force)


def with_hidden_columns(table: "pd.DataFrame") -> "pd.DataFrame":
    """Append those columns. One whose name the table has already is called NAME_parameter."""
    columns = hidden_in(table)
    return table.assign(**{f"{k}_parameter" if k in table else k: v for k, v in columns.items()})


def along(table: "pd.DataFrame", axes: Sequence[str]) -> tuple["pd.DataFrame", dict[str, str]]:
    """Make a table ready for a plot against these `axes`, and return a label for each too.

    Each axis becomes a column, and no other column holds its value any more. Rows that have no
    such parameter are left out.
    """
    hidden = {name: values for name, values in hidden_in(table).items() if name in axes}
    table = table.assign(**hidden).dropna(subset=list(hidden)).infer_objects()
    table = table.assign(
        force=table.force.map(lambda force: _blanked(force, hidden)),
        own_parameters=table.own_parameters.fillna("").map(lambda text: _without(text, hidden)),
    )
    labels = {axis: axis for axis in axes}
    for axis in axes:
        # The laws `power 3` and `power 4` lie on an axis of numbers.
        parts = [_WORD_AND_NUMBER.fullmatch(str(value)) for value in table[axis]]
        words = {part[1] if part else None for part in parts}
        if len(words) == 1 and words.isdisjoint({None, "file", "array", "table"}):
            table = table.assign(**{axis: [float(part[2]) for part in parts if part]})
            labels[axis] = f"{axis}: {words.pop()}"
    return table, labels


def _blanked(force: str, names: Collection[str]) -> str:
    """Put … in place of these keys of its modes."""
    spans = []
    for number, mode in enumerate(_MODE.finditer(force), 1):
        spans += [mode.span(key) for key in MODE_KEYS if f"mode{number}_{key}" in names]
    for start, end in reversed(spans):
        force = f"{force[:start]}…{force[end:]}"
    return force


def _without(own_parameters: str, names: Collection[str]) -> str:
    items = own_parameters.split("; ")
    return "; ".join(item for item in items if item.partition("=")[0] not in names)
