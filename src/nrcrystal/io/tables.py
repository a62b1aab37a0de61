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
_TITLE_LINES = 60


def _cells(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        return (line.split() for line in lines)
    rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    return ([cell.strip() for cell in row] for row in rows)


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with #DIV/0! or with the label #1 is still a row."""
    return cells[0][:2] in ("#", "# ") or (cells[0].startswith("#") and len(cells) == 1)


def _are_numbers(cells: list[str], count: int) -> bool:
    try:
        return len([parse_number(cell, decimal_comma=True) for cell in cells]) == count
    except ValueError:
        return False


class TextTable:
    """The rows of a file below its header, whatever the delimiter and whatever lies above.

    `score` rates a line's simplified names; the first of the best lines is the header. `wanted`
    says, for the message, what that should hold. Without one, a file of numbers has the columns
    `otherwise`.
    """

    def __init__(
        self,
        path: Path,
        score: Callable[[list[str]], float],
        wanted: str,
        otherwise: list[str] | None = None,
    ) -> None:
        self.path, self.line, self._marks = path, 0, set[str]()
        readings = [
            (number, delimiter, next(_cells(iter([line[:100_000].lstrip("# ")]), delimiter), []))
            for number, line in enumerate(itertools.islice(Lines(path), _TITLE_LINES), 1)
            for delimiter in _DELIMITERS
        ]
        scores = [score([simplified(cell) for cell in cells]) for _, _, cells in readings]
        if any(scores):
            self._start, self._delimiter, self.header = readings[scores.index(max(scores))]
        elif otherwise and (rows := [r for r in readings if _are_numbers(r[2], len(otherwise))]):
            self._start, self._delimiter, self.header = rows[0][0] - 1, rows[0][1], otherwise
        else:
            raise InputError(f"{path} has no header line with {wanted}")
        self.names = [simplified(cell) for cell in self.header]

    def __iter__(self) -> Iterator[list[str]]:
        """Rows as long as the header. Empty ones, comments and repeated headers are left out."""
        width = len(self.header)
        try:
            for cells in _cells(self._lines(), self._delimiter):
                if not any(cells) or _is_comment(cells) or cells == self.header:
                    continue
                if any(cells[width:]):
                    commas = self._delimiter in ",\t"  # a single column is read as tab-separated
                    hint = "; with decimal commas, separate cells by semicolons" * commas
                    raise self.error(f"it has {len(cells)} cells, and the header {width}{hint}")
                if len(cells) < width and not self.last_line_ended:
                    raise self.error("the file is truncated")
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
        return InputError(f"{self.path}, line {self.line}: {cause}")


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
