"""NumPy's .npy and .npz."""

import contextlib
import itertools
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.defects.tracking.rounding import unrounded
from nrcrystal.io.readers.boxes import Boxes
from nrcrystal.io.readers.common import RawFrame, Reading
from nrcrystal.io.readers.series import natural
from nrcrystal.io.readers.sheets import read_rows
from nrcrystal.io.text import simplified

Array = NDArray[Any]

_NAMES = {
    "positions": "positions position pos coordinates coords xy xyz trajectory traj points r",
    "box": "box boxsize cell l",
    "time": "time times t step steps timestep timesteps",
    "ids": "ids id",
    "types": "types type species typeid",
    "images": "images image",
}


@contextlib.contextmanager
def _named_damage(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        if "pickle" in str(error) or "objects" in str(error):
            raise reading.error(
                "it holds Python objects, which are unsafe to load; save frames of unlike sizes "
                "with numpy.savez(path, *frames)"
            ) from None
        raise reading.error(f"it is truncated or damaged ({error})") from None


def read_npy(reading: Reading) -> Iterator[RawFrame]:
    with _named_damage(reading):
        array = np.load(reading.path, mmap_mode="r")
    return _frames(reading, array)


def read_npz(reading: Reading) -> Iterator[RawFrame]:
    """Positions under a usual name, or as x and y, or an array a frame; with box, time and ids."""
    with np.load(reading.path) as file:

        def load(key: str) -> Array:
            with _named_damage(reading):
                return np.asarray(file[key])

        keys = {simplified(key): key for key in file.files}
        known = {
            role: next((keys[n] for n in names.split() if n in keys), None)
            for role, names in _NAMES.items()
        }
        more = {role: load(key) for role, key in known.items() if key and role != "positions"}
        rest = sorted(set(file.files) - set(known.values()), key=natural)
        if {"x", "y"} <= set(keys):
            used = [keys[axis] for axis in "xyz" if axis in keys]
            shape = load(used[0]).shape
            if len(shape) == 1:  # the columns of a table
                columns = {key: array for key in file.files if (array := load(key)).shape == shape}
                rows = itertools.chain(
                    [list(columns)], zip(*(c.tolist() for c in columns.values()), strict=True)
                )
                box = {role: array for role, array in more.items() if role == "box"}
                yield from _with(reading, read_rows(reading, rows, "NumPy arrays"), box)
                return
            frames = _frames(reading, np.stack([load(key) for key in used], axis=-1))
        elif used := [known["positions"]] if known["positions"] else rest:
            if len({tuple(natural(key)[::2]) for key in used}) > 1:
                raise reading.error(
                    f"which of {', '.join(used[:6])} holds the positions is in doubt; "
                    "call it positions"
                )
            frames = (frame for key in used for frame in _frames(reading, load(key)))
        else:
            raise reading.error("it holds no positions")
        for frame in _with(reading, frames, more):
            reading.used(columns=", ".join(used) if len(used) < 4 else f"{used[0]} to {used[-1]}")
            yield frame


def _with(
    reading: Reading, frames: Iterator[RawFrame], more: Mapping[str, Array]
) -> Iterator[RawFrame]:
    boxes = Boxes(reading, more["box"]) if "box" in more and reading.needs_box else None
    times = more.get("time")
    if times is not None:
        times = unrounded(times.astype(float).ravel(), None, reading.note)
    index = -1
    for index, frame in enumerate(frames):
        if boxes is not None:
            frame = frame._replace(bounds=boxes.of_frame(index, frame.points))
        if times is not None:
            if index >= times.size:
                raise reading.error(f"it has {times.size} times, and more frames")
            reading.used(time="its array of times")
            frame = frame._replace(time=float(times.flat[index]))
        for role, axes in {"ids": 1, "types": 1, "images": 2}.items():
            if (values := more.get(role)) is not None:
                values = values[index] if values.ndim > axes else values  # once, or for each frame
                if role == "ids" or values.shape == frame.points.shape[:axes]:
                    frame = frame._replace(**dict[str, Any]({role: values}))
        yield frame
    if boxes is not None:
        boxes.check_count(index + 1)


def _frames(reading: Reading, array: Array) -> Iterator[RawFrame]:
    """Shapes (N, 2), (frames, N, 2), the same with z, complex (N,) and (frames, N); or a table."""
    shape, kind = array.shape, "NumPy array"
    reading.used(format=kind, columns=f"x and y of the shape {shape}")
    if array.dtype.names:
        rows = itertools.chain([array.dtype.names], (row.item() for row in array.ravel()))
        return read_rows(reading, rows, kind)
    if array.dtype.kind == "c" and array.ndim in (1, 2):
        stack = np.atleast_2d(array)
        return (
            RawFrame(np.column_stack([z.real, z.imag]), k / len(stack)) for k, z in enumerate(stack)
        )
    if array.dtype.kind in "fiu" and array.ndim in (2, 3):
        if shape[-2] in (2, 3) and shape[-1] > 8:
            reading.note(
                f"the array has the shape {shape}, so its last axis is taken for the particles"
            )
            array = array.swapaxes(-1, -2)
        if array.ndim == 2 and (2 < array.shape[1] <= 32 or reading.columns):
            return read_rows(reading, (row.tolist() for row in array), kind)
        if array.shape[-1] in (2, 3):
            stack = array[None] if array.ndim == 2 else array
            return (
                RawFrame(np.array(points, float), k / len(stack)) for k, points in enumerate(stack)
            )
    raise reading.error(
        f"an array of {array.dtype} with the shape {shape} holds no positions; "
        "save (N, 2) or (frames, N, 2)"
    )
