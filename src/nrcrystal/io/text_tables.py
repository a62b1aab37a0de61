"""Reading CSV and TSV, and writing CSV."""

import csv
import itertools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import write_bytes
from nrcrystal.io.text import Lines, parse_number, simplified

if TYPE_CHECKING:
    import pandas as pd

_DELIMITERS = "\t;,| "
_TITLE_LINES, _ALIKE = 60, 10
MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "none", "null"}

Split = tuple[int, str, list[str]]  # the number of a line, a delimiter, and the cells that it gives


def _cells(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return (line.split() for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ([cell.strip() for cell in row] for row in rows)


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with #DIV/0! or with the label #1 is still a row."""
    return cells[0][:2] in ("#", "# ") or (cells[0].startswith("#") and len(cells) == 1)


def _are_numbers(cells: list[str]) -> bool:
    """Some of them may be marked as missing."""
    try:
        found = [parse_number(c, decimal_comma=True) for c in cells if c.lower() not in MISSING]
        return bool(found) and len(cells) > 1
    except ValueError:
        return False


def _first_numbers(readings: list[Split], lines: list[str]) -> Split | None:
    """The table's first row, unless the line above it is a header that we do not know.

    A preamble may hold numbers too. So the table begins with the first several rows of one width.
    """
    rows = [r for r in readings if _are_numbers(r[2]) and not lines[r[0] - 1].startswith("#")]
    if not rows:
        return None

    def goes_on(row: Split) -> bool:
        below = [r for r in rows if r[0] >= row[0] and r[1] == row[1]][:_ALIKE]
        return len(below) == _ALIKE and len({len(r[2]) for r in below}) == 1

    first = next(filter(goes_on, rows[:_ALIKE]), rows[0])
    above = [r for r in readings if r[0] < first[0] and r[1] == first[1] and any(r[2])][-1:]
    named = any(
        sum(map(bool, r[2])) == len(first[2]) > 2 and not lines[r[0] - 1].startswith("#")
        for r in above
    )
    return None if named else first


class TextTable:
    """The rows of a file below its header, whatever the delimiter and whatever lies above.

    `score` rates a line's simplified names; the first of the best lines is the header. `wanted`
    says, for the message, what that should hold. With `bare`, a file of numbers needs no header,
    and its columns are called 1, 2 and so on. Messages speak of the file by its `name`.
    """

    def __init__(
        self,
        path: Path,
        score: Callable[[list[str]], float],
        wanted: str,
        bare: bool = False,
        name: Path | None = None,
    ) -> None:
        self.path, self._name, self.line, self._marks = path, name or path, 0, set[str]()
        lines = [line[:100_000] for line in itertools.islice(Lines(path), _TITLE_LINES)]
        readings = [
            (number, delimiter, next(_cells(iter([line.lstrip("# ")]), delimiter), []))
            for number, line in enumerate(lines, 1)
            for delimiter in _DELIMITERS
        ]
        scores = [len(cells) and score([simplified(c) for c in cells]) for _, _, cells in readings]
        self.has_header = any(scores)
        self.skipped: list[str] = []  # the lines above a table without a header
        if self.has_header:
            self._start, self._delimiter, self.header = readings[scores.index(max(scores))]
        elif bare and (first := _first_numbers(readings, lines)):
            self._start, self._delimiter = first[0] - 1, first[1]
            below = [r[2] for r in readings if r[0] >= first[0] and r[1] == first[1]]
            width = max(
                k + 1 for cells in below for k, cell in enumerate(cells[: len(first[2])]) if cell
            )
            self.header = [str(k + 1) for k in range(width)]
            self.skipped = [line.strip() for line in lines[: self._start] if line.strip()]
        else:
            raise InputError(f"{self._name} has no header line with {wanted}")
        self.names = [simplified(cell) for cell in self.header]

    def __iter__(self) -> Iterator[list[str]]:
        """Rows as long as the header. Empty ones, comments and repeated headers are left out.

        Each of those starts a new `block`. `cells_given` is the row's length in the file.
        """
        width, self.block = len(self.header), 0
        try:
            for cells in _cells(self._lines(), self._delimiter):
                repeated = self.has_header and cells == self.header
                if not any(cells) or _is_comment(cells) or repeated:
                    self.block += 1
                    continue
                if any(cells[width:]):
                    commas = self._delimiter in ",\t"  # a single column is read as tab-separated
                    hint = "; with decimal commas, separate cells by semicolons" * commas
                    raise self.error(f"it has {len(cells)} cells, and the header {width}{hint}")
                if len(cells) < width and not self.last_line_ended:
                    raise self.error("the file is truncated")
                self.cells_given = len(cells)
                yield (cells + [""] * width)[:width]
        except csv.Error as error:
            raise self.error(f"{error}; is a quotation mark unclosed?") from error

    def _lines(self) -> Iterator[str]:
        for self.line, line in enumerate(Lines(self.path), 1):  # noqa: B020
            self.last_line_ended = line.endswith("\n")
            if self.line > self._start:
                yield line

    def number(self, cell: str, column: str) -> float:
        """A finite number. One file must keep to one decimal mark, or 1.234 could be either."""
        try:
            value = parse_number(cell, decimal_comma=self._delimiter != ",")
        except ValueError as error:
            raise self.error(f"{column} = {cell[:40]!r} {error}") from None
        if not math.isfinite(value):
            raise self.error(f"{column} = {cell!r} is not a finite number")
        if ("," in cell) != ("." in cell):
            self._marks.add("," if "," in cell else ".")
            if len(self._marks) > 1:
                raise self.error(f"{column} = {cell!r}: the file mixes decimal commas and points")
        return value

    def error(self, cause: str) -> InputError:
        return InputError(f"{self._name}, line {self.line}: {cause}")


def as_text(cell: object) -> object:
    """Put a quote before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and (cell.lstrip()[:1] in set("=+-@") or cell[:1] in set("\t\r"))
    return f"'{cell}" if risky else cell


def csv_text(table: "pd.DataFrame", header: bool = True) -> str:
    text = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: text[name].map(as_text) for name in text})
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def write_csv(path: Path, table: "pd.DataFrame") -> None:
    write_bytes(path, csv_text(table).encode())
