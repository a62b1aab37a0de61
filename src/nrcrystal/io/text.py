"""Text and numbers as editors and spreadsheets save them."""

import codecs
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.errors import InputError

_LONGEST_LINE = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ’])\d{3}(\1\d{3})*(?:(?!\1)[.,]\d+)?")


class NotText(InputError):
    """A file that was taken for text is not."""


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"  # a guess, but numbers read the same in every code page
    return "utf-8"


class Lines(Iterator[str]):
    """The lines of a text file, gzipped or not, in any common encoding; each keeps its newline.

    Unless they must be `whole`, a very long one comes in parts.
    """

    def __init__(self, path: Path, whole: bool = True) -> None:
        self._path, self._whole, self._lines = path, whole, self._read()

    def __next__(self) -> str:
        return next(self._lines)

    @property
    def share(self) -> float:
        """How much of the file has been read."""
        return 1.0 if self._file.closed else self._file.tell() / self._path.stat().st_size

    def _read(self) -> Iterator[str]:
        try:
            with self._path.open("rb") as self._file:
                zipped = self._file.peek(2)[:2] == b"\x1f\x8b"
                raw = gzip.GzipFile(fileobj=self._file) if zipped else self._file
                encoding = _encoding(raw.read(1 << 16))
                raw.seek(0)
                text = io.TextIOWrapper(raw, encoding, errors="replace")
                while line := text.readline(_LONGEST_LINE):
                    if "\0" in line or (self._whole and len(line) == _LONGEST_LINE):
                        raise NotText(f"{self._path} is not plain text, or has too long a line")
                    if line := line.strip("\ufeff\x1a"):
                        yield line
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"cannot read {self._path}: it is truncated or damaged") from error
        except OSError as error:
            raise InputError(f"cannot read {self._path}: {error.strerror}") from error


def simplified(name: str) -> str:
    """A name without its case, separators and bracketed unit: "Position X [µm]" is "positionx"."""
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name))).lower()


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """Read 1.5, 1,5 or 1.234,5. Unless commas are known to be decimal, 1,234 is refused."""
    try:
        return float(text)
    except ValueError:
        plain = unicodedata.normalize("NFKC", text).replace("−", "-").strip().rstrip("°")
    if grouped := _GROUPED.fullmatch(plain):
        if re.fullmatch(r"[-+]?\d+,\d+", plain):
            if not decimal_comma:
                choices = f"{plain.replace(',', '')} or {plain.replace(',', '.')}"
                raise ValueError(f"could mean {choices}; write one of these")
        elif not re.fullmatch(r"[-+]?\d+\.\d+", plain):
            plain = plain.replace(grouped[1], "")
    try:
        return float(plain.replace(",", "."))
    except ValueError:
        raise ValueError("is not a number") from None
