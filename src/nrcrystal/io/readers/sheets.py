"""Workbooks and Parquet. Their rows go through a text table, so that one reader knows columns."""

import csv
import itertools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.io.readers.columns import read_columns
from nrcrystal.io.readers.common import RawFrame, Reading, extra


def read_rows(reading: Reading, rows: Iterable[Sequence[Any]], kind: str) -> Iterator[RawFrame]:
    """Any rows of cells, with or without a header."""
    with tempfile.TemporaryDirectory() as folder:
        with (text := Path(folder, "table.tsv")).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="\t").writerows(rows)
        yield from read_columns(reading, text, kind)


def _damaged(reading: Reading, error: Exception) -> InputError:
    return InputError(f"cannot read {reading.path}: it is truncated or damaged ({error})")


def read_excel(reading: Reading) -> Iterator[RawFrame]:
    calamine = extra(reading, "python_calamine", "a workbook", "excel")
    try:
        with reading.path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    except calamine.CalamineError as error:
        raise _damaged(reading, error) from error
    if len(sheets) > 1:
        reading.note(f"only the sheet {sheets[0].name} is read, of {len(sheets)}")
    return read_rows(reading, sheets[0].iter_rows() if sheets else [], "workbook")


def read_parquet(reading: Reading) -> Iterator[RawFrame]:
    parquet = extra(reading, "pyarrow.parquet", "a Parquet table", "parquet")
    try:
        file = parquet.ParquetFile(reading.path)
    except (OSError, ValueError) as error:
        raise _damaged(reading, error) from error
    batches = (
        zip(*(c.to_pylist() for c in batch.columns), strict=True) for batch in file.iter_batches()
    )
    rows = itertools.chain([file.schema_arrow.names], itertools.chain.from_iterable(batches))
    return read_rows(reading, rows, "Parquet table")
