"""Radial laws and sums of modes, as a config states them."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo

from nrcrystal.errors import InputError
from nrcrystal.io.text import parse_number
from nrcrystal.io.text_tables import TextTable
from nrcrystal.model import (
    LJ,
    PRESETS,
    WCA,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Morse,
    Power,
    Table,
    Yukawa,
)
from nrcrystal.model.forces import PAPER_REPULSION, paper_law
from nrcrystal.model.laws import Law
from nrcrystal.model.species import checked_name
from nrcrystal.simulation.run import PASSIVE, describe_mode
from nrcrystal.sweep.config.validation import (
    Angle,
    Integer,
    Number,
    Settings,
    automatic,
    check_bare,
    find_file,
    lowered,
    rounded,
    suggestion,
    surroundings_of,
)
from nrcrystal.user_code.laws import NamedLaw

MOST_MODES, MOST_TABLE_ROWS = 32, 100_000
# Each law, with the least and greatest value of its parameter.
LAWS: dict[str, tuple[Callable[[float], Law], float, float]] = {
    "power": (Power, 0.5, 100),
    "gaussian": (Gaussian, 0.1, 20),
    "exponential": (Exponential, 0.05, 10),
    "yukawa": (Yukawa, 0.05, 10),
    "wca": (WCA, 0.1, 10),
    "lj": (LJ, 0.1, 10),
    "morse": (Morse, 1, 30),
}
# In spacings. A table that ends before the one, or begins or takes its first step beyond the other,
# says nothing of the neighbours in a lattice.
_LEAST_END, _LATEST_START = 0.2, 10.0
_DISTANCES, _VALUES = ("r", "distance", "radius"), ("f", "force", "value")


def read_radial_table(path: Path, spacing: float = 1.0, name: str = "") -> Table:
    """Two columns, r and f. Their header may be left out, and the rows come in any order.

    `spacing` is the lattice spacing in the file's unit of length.
    """

    def score(names: list[str]) -> bool:
        return bool(set(names) & set(_DISTANCES) and set(names) & set(_VALUES))

    table, points = TextTable(path, score, "the columns r and f", bare=True), []
    if not table.has_header and len(table.names) != 2:
        raise InputError(f"{path} has no header line with the columns r and f")
    names = table.names if table.has_header else ["r", "f"]
    r, f = (next(map(names.index, filter(names.count, n))) for n in (_DISTANCES, _VALUES))
    for cells in table:
        points.append((table.number(cells[r], "r"), table.number(cells[f], "f")))
        if len(points) > MOST_TABLE_ROWS:
            raise table.error(f"a radial table may have {MOST_TABLE_ROWS:,} rows at most")
    points.sort()
    try:
        distances = tuple(r if spacing == 1 else rounded(r / spacing) for r, _ in points)
        law = Table(distances, tuple(f for _, f in points), name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if law.reach < _LEAST_END or law.r[0] > _LATEST_START or law.r[1] - law.r[0] > _LATEST_START:
        raise InputError(
            f"{path}: r runs from {law.r[0]:g} to {law.reach:g}, which is not in lattice spacings; "
            f"say how long a spacing is in the file's unit, as in `table {path.name} spacing "
            f"{points[len(points) // 3][0]:g}`"
        )
    return law


def _table(argument: str, folders: tuple[Path, ...]) -> Table:
    """`FILE`, or `FILE spacing LENGTH`."""
    name, spacing = argument, 1.0
    if found := re.fullmatch(r"(.*?),?\s+(?:spacing|unit)[\s:=]+(\S+)", argument, re.IGNORECASE):
        name, spacing = found[1], parse_number(found[2])
        if not 0 < spacing < math.inf:
            raise ValueError("needs a spacing of more than 0")
    return read_radial_table(find_file(name, folders), spacing, argument)


def _law(value: Any, info: ValidationInfo) -> Law | None:
    if automatic(value) is None:
        return None
    if isinstance(value, Mapping) and len(value) == 1:
        [(kind, argument)] = value.items()
    else:
        kind, _, argument = str(value).strip().partition(" ")
    around = surroundings_of(info)
    kind = lowered(str(kind))
    if kind == "table":
        return _table(str(argument).strip(), around.folders)
    own = around.code.find("law", kind)
    if own is not None:
        check_bare(own, argument)
        return NamedLaw(own)
    if kind not in LAWS:
        known = [*LAWS, "table", *around.code.with_role("law")]
        raise ValueError(f"is not a law such as `power 3`; {suggestion(kind, known)}")
    law, least, most = LAWS[kind]
    try:
        if least <= (number := rounded(parse_number(str(argument)))) <= most:
            return law(number)
    except ValueError:
        pass
    raise ValueError(f"needs a number from {least} to {most}, as in `{kind} 2`")


def _repulsion(value: Any, info: ValidationInfo) -> Law:
    if lowered(value) == "none":
        raise ValueError("is not a law; for no repulsion, set A_rep: 0")
    return _law(value, info) or PAPER_REPULSION


Radial = Annotated[Law | None, PlainValidator(_law)]
Repulsion = Annotated[Law, PlainValidator(_repulsion)]
Name = Annotated[str | None, PlainValidator(lambda v: None if v is None else checked_name(v))]
Order = Annotated[Integer, Field(ge=-100, le=100)]


def mode_law(n: int, radial: Law | None) -> Law:
    if radial is None and n < 1:
        raise InputError(
            f"n = {n} needs a radial law, as the paper has none; add `radial: power 3`"
        )
    return radial or paper_law(n)


class ModeSettings(Settings):
    n: Order = Field(description="Angular order: any integer.")
    radial: Radial = Field(None, description="Radial law; the paper's for this n if left out.")
    alpha_deg: Angle = Field(0.0, description="The mode's own phase.")
    amplitude: Number = Field(1.0, description="The mode's own factor.")
    receiver: Name = Field(None, description="The species that feels it; all if left out.")
    source: Name = Field(None, description="The species that exerts it; all if left out.")


def _force(value: Any, info: ValidationInfo) -> tuple[str, Force] | None:
    """A force, and the text that stands for it in the results."""
    if lowered(value) == PASSIVE:
        return PASSIVE, Force(())
    if automatic(value) is None:
        return None
    if isinstance(value, str):
        if (name := lowered(value)) not in PRESETS:
            raise ValueError(f"is not a preset; {suggestion(name, [*PRESETS, PASSIVE])}")
        return name, PRESETS[name]
    items = value if isinstance(value, list) else [value]
    if not 0 < len(items) <= MOST_MODES:
        raise ValueError(f"must have 1 to {MOST_MODES} modes")
    given = [
        ModeSettings.checked(m, f"mode {k}", surroundings_of(info)) for k, m in enumerate(items, 1)
    ]
    modes = [
        Mode(m.n, mode_law(m.n, m.radial), m.alpha_deg, m.amplitude, m.receiver, m.source)
        for m in given
    ]
    modes.sort(key=describe_mode)
    return " + ".join(map(describe_mode, modes)), Force(tuple(modes))


NamedForce = Annotated[tuple[str, Force] | None, PlainValidator(_force)]
