"""One snapshot of a trajectory."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import BoolArray, ComplexArray
from nrcrystal.model.cell import OPEN, Cell


@dataclass(frozen=True)
class Frame:
    """Positions (N,), complex, in any unit. `ids` (N,) name the particles if their order does not.

    A lost particle has a position of NaN. An id that is empty, NaN or there twice names nothing.
    `number` defaults to the frame's place in the trajectory, and `time` to its number.
    `types` (N,) are the particles' kinds, as text. `unwrapped` (N,) are their positions without
    periodic wrapping, if the file gives those. `pinned` (N,) is a mask, for pictures.
    """

    positions: ComplexArray
    cell: Cell = OPEN
    number: int | None = None
    time: float | None = None
    ids: NDArray[Any] | None = None
    types: NDArray[Any] | None = None
    unwrapped: ComplexArray | None = None
    pinned: BoolArray | None = None

    def only(self, chosen: BoolArray) -> "Frame":
        """The frame with just these particles."""
        names = ("positions", "ids", "types", "unwrapped", "pinned")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        kept: dict[str, Any] = {name: np.asarray(each)[chosen] for name, each in given.items()}
        return replace(self, **kept)
