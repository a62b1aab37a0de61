"""From three dimensions to the plane in which a monolayer lies."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.model.frames import Frame

_FLAT = 0.25  # the greatest spread out of the plane, in mean distances between particles
_PLANES = {"z": [0, 1], "y": [0, 2], "x": [1, 2]}  # by their normals, the usual one first


class Flattener:
    """The first frame with a few particles chooses the plane, and the others must keep to it."""

    def __init__(self) -> None:
        self._normal = ""

    def __call__(self, raw: RawFrame, reading: Reading, index: int) -> Frame:
        if raw.own:
            return raw.own
        seen = raw.points[np.isfinite(raw.points[:, :2]).all(axis=1)]
        if raw.points.shape[1] > 2 and len(seen) > 1:
            tried = [self._normal] if self._normal else list(_PLANES)
            normal = next((n for n in tried if _is_flat(seen, n, raw.bounds)), None)
            if normal is None:
                span = np.ptp(seen[:, "xyz".index(tried[0])])
                raise InputError(
                    f"{reading.path} is three-dimensional: {tried[0]} spans {span:.3g} in frame "
                    f"{index}. If a table's third column is no coordinate, name its columns"
                )
            self._normal = normal if len(seen) > 3 else self._normal
        axes = _PLANES[self._normal or "z"]
        if axes != _PLANES["z"]:
            first, second = ("xyz"[axis] for axis in axes)
            reading.note(
                f"the particles lie in the {first}{second} plane: its {first} is our x, "
                f"and its {second} our y"
            )
        positions = np.ascontiguousarray(raw.points[:, axes], float).view(complex)[:, 0]
        cell = OPEN
        if raw.bounds is not None and reading.needs_box:
            cell = _cell(raw.bounds, axes, reading)
        unwrapped = None
        if raw.images is not None:
            unwrapped = positions + raw.images[:, axes] @ np.array([cell.a, cell.b])
        return Frame(positions, cell, raw.number, raw.time, raw.ids, _as_text(raw.types), unwrapped)


def _as_text(types: NDArray[Any] | None) -> NDArray[np.str_] | None:
    """The type 2.0 is called "2"."""
    if types is None:
        return None
    names, index = np.unique(types, return_inverse=True)
    return np.array([name.removesuffix(".0") for name in names.astype(str)], str)[index]


def _is_flat(points: FloatArray, normal: str, bounds: Bounds | None) -> bool:
    axis = "xyz".index(normal)
    heights = np.nan_to_num(points[:, axis] - points[0, axis])
    if bounds and bounds.periodic[axis] and (depth := np.asarray(bounds.edges)[axis, axis]):
        heights -= depth * np.rint(heights / depth)
    area = np.ptp(points[:, _PLANES[normal]], axis=0).prod()
    return bool(heights.std() <= _FLAT * math.sqrt(area / len(points)))


def _cell(bounds: Bounds, axes: list[int], reading: Reading) -> Cell:
    along_a, along_b = (bounds.periodic[axis] for axis in axes)
    if not (along_a or along_b):
        return OPEN
    a, b = (complex(*edge[axes]) for edge in np.asarray(bounds.edges, float)[axes])
    origin = complex(*np.asarray(bounds.origin, float)[axes])
    try:
        a, b = a if a or along_a else -1j * b, b if b or along_b else 1j * a
        return Cell(a, b, origin, (along_a, along_b))
    except InputError as error:
        raise reading.error(str(error)) from None
