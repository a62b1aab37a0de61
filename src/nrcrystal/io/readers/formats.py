"""Which reader a file needs, from its first bytes."""

import itertools
import zipfile

from nrcrystal.errors import InputError
from nrcrystal.io.readers.amber import read_amber
from nrcrystal.io.readers.arrays import read_npy, read_npz
from nrcrystal.io.readers.binary import read_dcd, read_gsd, read_xtc
from nrcrystal.io.readers.columns import read_columns
from nrcrystal.io.readers.common import Reader, Reading
from nrcrystal.io.readers.lammps import read_dump
from nrcrystal.io.readers.lammps_data import is_data_file, read_data
from nrcrystal.io.readers.pictures import read_image, read_tiff, read_video
from nrcrystal.io.readers.sheets import read_excel, read_parquet
from nrcrystal.io.readers.trackmate import read_trackmate
from nrcrystal.io.readers.xyz import is_xyz, read_xyz
from nrcrystal.io.text import Lines, NotText

FORMATS = (
    "tables (text, Excel, Parquet), TrackMate's XML, NumPy arrays, LAMMPS dumps and data files, "
    "XYZ, AMBER NetCDF, GSD, DCD, XTC, images and videos"
)
# By the bytes that a file starts with; or, after "....", that follow its first four.
_READERS: dict[bytes, Reader] = {
    b"CDF": read_amber,
    b"\x89HDF": read_amber,
    b"\xdf\x65\xdf\x65": read_gsd,
    b"\x93NUMPY": read_npy,
    b"PAR1": read_parquet,
    b"\xd0\xcf\x11\xe0": read_excel,
    b"....CORD": read_dcd,
    b"\0\0\x07\xcb": read_xtc,
    b"\0\0\x07\xe7": read_xtc,
    **dict.fromkeys([b"\x89PNG", b"\xff\xd8\xff", b"GIF8"], read_image),
    **dict.fromkeys([b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"], read_tiff),
    **dict.fromkeys([b"....ftyp", b"RIFF", b"\x1a\x45\xdf\xa3"], read_video),
}
_OTHERS = {
    (b"%PDF",): "a PDF document",
    (b"MATLAB",): "a MATLAB file; save its positions as a table",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle; use numpy.save",
    (b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf"): "compressed; unpack it",
    (b"PK\x03\x04",): "a zip archive, or a truncated workbook or .npz; unpack an archive",
    (b"SQLite",): "an SQLite database",
    (b"ARROW1",): "an Arrow or Feather table; save it as Parquet",
    (b"\0\0\x07\xc9",): "a GROMACS TRR trajectory; convert it to XTC",
    (b"........DUMP",): "a binary LAMMPS dump; convert it with binary2txt",
}


def _starts(start: bytes, magic: bytes) -> bool:
    return start[len(magic) - len(magic.lstrip(b".")) :].startswith(magic.lstrip(b"."))


def reader_for(reading: Reading) -> Reader:
    path = reading.path
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if reader := next((r for magic, r in _READERS.items() if _starts(start, magic)), None):
        return reader
    if start.startswith(b"PK") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if names and all(name.endswith(".npy") for name in names):
            return read_npz
        if "content.xml" in names or any(name.startswith("xl/") for name in names):
            return read_excel
    if _is_xml(reading):
        return read_trackmate
    kind = next((k for magics, k in _OTHERS.items() if any(_starts(start, m) for m in magics)), "")
    if kind or _is_binary(reading):
        zipped = start[:2] == b"\x1f\x8b"
        kind = kind or (
            "a gzipped binary file; unpack it" if zipped else "a binary file of an unknown kind"
        )
        raise InputError(f"{path} seems to be {kind}. nrcrystal reads {FORMATS}")
    lines = [line.strip() for line in itertools.islice(Lines(path), 60) if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty")
    if any(line.upper().startswith("ITEM:") for line in lines[:20]):
        return read_dump
    if is_data_file(lines):
        return read_data
    return read_xyz if is_xyz(path) else read_columns


def _is_xml(reading: Reading) -> bool:
    try:
        start = next(filter(str.strip, Lines(reading.path, whole=False)), "")
    except NotText:
        return False
    return start.lstrip().startswith(("<?xml", "<TrackMate", "<Tracks"))


def _is_binary(reading: Reading) -> bool:
    try:
        text = "".join(itertools.islice(Lines(reading.path), 5))[:1000]
    except NotText:
        return True
    return sum(not (letter.isprintable() or letter.isspace()) for letter in text) > len(text) / 20
