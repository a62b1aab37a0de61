"""A box that is given as bare numbers, in the conventions of several programs."""

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import Bounds, Reading

_SHAPES = ((), (1,), (2,), (3,), (6,), (2, 2), (3, 3))
_LEAST_ANGLE = 10  # degrees; no tilt factor is as large, and no angle of a box as small
_INSTEAD = "or replace it by --box LX LY --tilt XY"


class Boxes:
    """The box of each frame, from an array that holds one box for all frames or one for each."""

    def __init__(self, reading: Reading, numbers: FloatArray) -> None:
        self._reading = reading
        self._numbers = numbers
        self._is_one = numbers.shape in _SHAPES
        self._in_columns: bool | None = None
        is_a_series = numbers.ndim > 1 and numbers.shape[1:] in _SHAPES
        if numbers.dtype.kind not in "fiu" or not (self._is_one or is_a_series):
            raise self._misfit()
        if not self._is_one and numbers.ndim == 2 and not (numbers[:, :2] > 0).all():
            raise self._misfit()  # such as a row of bounds for each axis

    def _misfit(self) -> InputError:
        return self._reading.error(
            f"its box has shape {self._numbers.shape}; give the sides (lx, ly) or an edge a row, "
            f"once or for each frame, {_INSTEAD}"
        )

    def check_count(self, frames: int) -> None:
        """Refuse boxes that are not as many as the frames."""
        if not self._is_one and len(self._numbers) != frames:
            raise self._misfit()

    def of_frame(self, index: int, points: FloatArray) -> Bounds:
        if not self._is_one and index >= len(self._numbers):
            raise self._misfit()
        box = self._numbers if self._is_one else self._numbers[index]
        if box.shape == (6,):
            return _of_six_numbers(self._reading, box.astype(float))
        if box.ndim == 2:
            if self._in_columns is None and not np.allclose(box[:2, :2], box[:2, :2].T):
                self._in_columns = _edges_are_columns(self._reading, box, points)
            return Bounds.of(box.T if self._in_columns else box)
        return Bounds.of(box if box.size > 1 else np.resize(box, 2))


def _of_six_numbers(reading: Reading, box: FloatArray) -> Bounds:
    """Three sides come first. MDAnalysis then has three angles, and HOOMD three tilt factors."""
    sides, others = box[:3], box[3:]
    if min(sides[:2]) > 0 and ((others >= _LEAST_ANGLE) & (others <= 180 - _LEAST_ANGLE)).all():
        return Bounds.from_angles(sides, others)
    if min(sides[:2]) > 0 and sides[2] >= 0 and (np.abs(others) < _LEAST_ANGLE / 2).all():
        if others.any():
            reading.note(
                "the six numbers of its box are taken as HOOMD's: three sides and three tilt "
                f"factors. If that is wrong, mend it, {_INSTEAD}"
            )
        return hoomd_bounds(box)
    raise reading.error(
        f"its box, {box.tolist()}, is not three sides with three angles or tilt factors; give "
        f"the sides (lx, ly), {_INSTEAD}"
    )


def hoomd_bounds(box: FloatArray) -> Bounds:
    """HOOMD's box is centred on the origin, and its tilts are shares of its sides."""
    lx, ly, lz, xy, xz, yz = map(float, box)
    edges = np.array([[lx, 0, 0], [xy * ly, ly, 0], [xz * lz, yz * lz, lz]])
    return Bounds(edges, (True, True, lz > 0), -edges.sum(axis=0) / 2)


def _edges_are_columns(reading: Reading, box: FloatArray, points: FloatArray) -> bool:
    """ASE keeps a box's edges in rows, and JAX-MD and HOOMD in columns. The particles tell which.

    If they fit both ways or neither, the first edge is taken to lie along x, as in most programs.
    """
    plane, points = box[:2, :2].astype(float), points[np.isfinite(points).all(axis=1), :2]
    if not np.linalg.det(plane) or not len(points):
        return False
    by_rows, by_columns = (
        np.ptp(points @ np.linalg.inv(edges), axis=0).max() < 1 + 1e-6 for edges in (plane, plane.T)
    )
    undecided = by_rows == by_columns
    in_columns = plane[1, 0] == 0 if undecided else by_columns
    if in_columns or (undecided and plane[0, 1]):
        reading.note(
            f"the edges of its box are taken to be its {'columns' if in_columns else 'rows'}. If "
            "that is wrong, give the box as --box LX LY --tilt XY"
        )
    return bool(in_columns)
