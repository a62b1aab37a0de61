"""Trajectories from any program, one frame at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.io.readers.binary import read_amber, read_gsd
from nrcrystal.io.readers.columns import read_columns
from nrcrystal.io.readers.common import RawFrame
from nrcrystal.io.readers.lammps import read_dump
from nrcrystal.io.readers.xyz import read_xyz
from nrcrystal.io.text import Lines
from nrcrystal.progress import Progress

__all__ = ["read_frames"]

_MAGIC = {b"CDF": read_amber, b"\x89HDF": read_amber, b"\xdf\x65\xdf\x65": read_gsd}
_FLAT = 0.25  # the greatest spread of z, in mean distances between particles


def read_frames(path: str | Path) -> Iterator[Frame]:
    """The frames of an AMBER NetCDF, GSD, LAMMPS dump, extended XYZ, CSV or TSV file.

    The format is told from the content. A truncated or three-dimensional file is an `InputError`.
    """
    path, index, progress = Path(path), None, Progress()
    for index, (frame, share, z, depth) in enumerate(_reader(path)(path)):
        progress.update(share, f"frame {index}")
        if z is not None and len(z) > 1:
            z = z - z[0] - depth * np.rint((z - z[0]) / depth) if depth else z
            area = np.ptp(frame.positions.real) * np.ptp(frame.positions.imag)
            if z.std() > _FLAT * math.sqrt(area / len(z)):
                raise InputError(
                    f"{path} is three-dimensional: z spans {np.ptp(z):.3g} in frame {index}"
                )
        if not np.isfinite(frame.positions).all():
            raise InputError(f"{path}: frame {index} holds a position that is not a finite number")
        yield replace(frame, number=index) if frame.number is None else frame
    if index is None:
        raise InputError(f"{path} holds no frames")


def _reader(path: Path) -> Callable[[Path], Iterator[RawFrame]]:
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    for magic, reader in _MAGIC.items():
        if start.startswith(magic):
            return reader
    lines = [line.strip().upper() for line in itertools.islice(Lines(path), 20) if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty")
    if any(line.startswith("ITEM:") for line in lines):
        return read_dump
    return read_xyz if any(line.isdecimal() for line in lines[:2]) else read_columns
