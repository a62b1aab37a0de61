"""Reading a file piece by piece, long after it was opened, without ever reading another one.

xarray keeps only so many files open, and opens the others again by name. So does a copy of an array
in another process. By then, a later run may have written its own frames under that name.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
from xarray.backends import CachingFileManager, FileManager

from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import netcdf_dataset

# Bytes at each end of a file that tell it from others. They hold parameters and last positions.
_END_BYTES = 2**15


class SameFile(FileManager):  # type: ignore[type-arg]  # older xarrays take no argument
    """Gives xarray the NetCDF file that is at `path` now, or else raises an `InputError`."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._digest = _digest_of(self._path)
        self._status = self._path.stat()
        self._opener = CachingFileManager(_open_unchanged, self._path, self._digest, mode="r")

    def acquire(self, needs_lock: bool = True) -> netCDF4.Dataset:
        self._check_not_overwritten()
        file: netCDF4.Dataset = self._opener.acquire(needs_lock)
        return file

    @contextlib.contextmanager
    def acquire_context(self, needs_lock: bool = True) -> Iterator[netCDF4.Dataset]:
        self._check_not_overwritten()
        with self._opener.acquire_context(needs_lock) as file:
            yield file

    def close(self, needs_lock: bool = True) -> None:
        self._opener.close(needs_lock)

    def _check_not_overwritten(self) -> None:
        """An open file outlives the loss of its name, but not a write into it, such as `cp`'s."""
        try:
            status = self._path.stat()
        except OSError:
            return
        is_touched = status.st_mtime_ns != self._status.st_mtime_ns
        if os.path.samestat(status, self._status) and is_touched:
            _check_unchanged(self._path, self._digest)
            self._status = status


def _open_unchanged(path: Path, digest: str, mode: str) -> Any:
    """Open the file for reading, which is the only `mode`."""
    _check_unchanged(path, digest)
    return netcdf_dataset(path)


def _check_unchanged(path: Path, digest: str) -> None:
    if not path.exists() or _digest_of(path) != digest:
        raise InputError(
            f"the frames of this run are gone: {path} has been replaced, moved or deleted. Give "
            "each run a path of its own"
        )


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        beginning = file.read(_END_BYTES)
        size = file.seek(0, os.SEEK_END)
        file.seek(max(size - _END_BYTES, 0))
        return f"{size} {hashlib.sha256(beginning + file.read()).hexdigest()}"
