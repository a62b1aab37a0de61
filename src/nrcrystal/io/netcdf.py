"""What all our NetCDF files share: format, provenance, and the checks on reading.

They are NetCDF-3 with 64-bit offsets. The AMBER convention asks for it, and it takes no file locks.
"""

import contextlib
import functools
import io
import json
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
from numpy.typing import ArrayLike
from scipy.io import netcdf_file

from nrcrystal import __version__
from nrcrystal.errors import InputError
from nrcrystal.io.atomic import write_bytes

FORMAT_VERSION = 3
_DEPENDENCIES = ("netCDF4", "numba", "numpy", "pandas", "scipy", "snakemake", "xarray")


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: ArrayLike
    units: str
    long_name: str


@functools.cache
def _versions() -> str:
    ours = {"nrcrystal": __version__, "python": platform.python_version()}
    return json.dumps(ours | {name: metadata.version(name) for name in _DEPENDENCIES})


def provenance(kind: str, parameters: object) -> dict[str, Any]:
    """The global attributes of a file. `parameters` and `versions` are JSON."""
    return {
        "kind": kind,
        "format_version": np.int32(FORMAT_VERSION),
        "parameters": json.dumps(parameters, sort_keys=True),
        "versions": _versions(),
    }


def encode(
    variables: Mapping[str, Variable], attributes: Mapping[str, Any], unlimited: str | None = None
) -> bytes:
    """A whole file, in memory, so that a full disk is a plain error of our own write.

    SciPy does it, since the C library pads such a file with whatever its buffer held.
    """
    content = io.BytesIO()
    with netcdf_file(content, "w", version=2) as file:
        if unlimited:
            file.createDimension(unlimited, None)
        _set_attributes(file, attributes)
        for name, (dimensions, values, units, long_name) in variables.items():
            array, described = np.asarray(values), {"units": units, "long_name": long_name}
            if array.dtype.kind == "U":
                encoded = np.char.encode(array, "utf-8")
                array = encoded.reshape(-1).view("S1").reshape(*encoded.shape, -1)
                dimensions, described["_Encoding"] = (*dimensions, f"{name}_bytes"), "utf-8"
            elif array.dtype.kind == "i":
                array = array.astype(np.int32)
            for dimension, size in zip(dimensions, array.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            _set_attributes(
                variable := file.createVariable(name, array.dtype, dimensions), described
            )
            variable[slice(None) if dimensions else ...] = array
        file.flush()
        return content.getvalue()


def _set_attributes(owner: object, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        value = value.encode() if isinstance(value, str) else value
        setattr(owner, name, value if isinstance(value, bytes) else np.atleast_1d(value))


def write_netcdf(
    path: Path, kind: str, parameters: object, variables: Mapping[str, Variable], **attributes: Any
) -> None:
    write_bytes(path, encode(variables, provenance(kind, parameters) | attributes))


def is_plain(path: Path) -> bool:
    """Whether the C library takes this name as it stands, and not for a URL or a Windows path."""
    text = str(path.absolute())
    return text.isprintable() and not set(text) & set("\\#?[") and not text.endswith(" ")


def netcdf_dataset(path: Path) -> netCDF4.Dataset:
    """Open a file of any name."""
    if is_plain(path):
        return netCDF4.Dataset(path.absolute())
    with path.open("rb") as file:
        return netCDF4.Dataset(f"/dev/fd/{file.fileno()}")


@contextlib.contextmanager
def open_netcdf(path: Path) -> Iterator[netCDF4.Dataset]:
    """Open a NetCDF file, unless it is damaged or from a later release."""
    try:
        dataset = netcdf_dataset(path)
    except OSError as error:
        cause = error.strerror if (error.errno or 0) > 0 else "it is truncated, or is not NetCDF"
        raise InputError(f"cannot read {path}: {cause}") from error
    with dataset:
        if dataset.file_format.startswith("NETCDF3"):
            _check_length(path, dataset.file_format)
        if (version := getattr(dataset, "format_version", 0)) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and nrcrystal {__version__} reads up to "
                f"{FORMAT_VERSION}; upgrade nrcrystal"
            )
        dataset.set_auto_mask(False)
        yield dataset


def _check_length(path: Path, file_format: str) -> None:
    """The C library reads past the end of a file as zeros, but not past the end of a mapped one.

    SciPy's reader objects at once, for the formats that it knows.
    """
    with path.open("rb") as file:
        try:
            if file_format != "NETCDF3_64BIT_DATA":
                netcdf_file(file, mmap=True).close()
                return
            with netCDF4.Dataset("mapped", memory=np.memmap(file, mode="r").data) as mapped:
                for variable in mapped.variables.values():
                    if variable.size:
                        variable[(-1,) * variable.ndim]
        except (ValueError, TypeError, IndexError, KeyError, OSError, RuntimeError):
            raise InputError(f"cannot read {path}: it is truncated") from None
