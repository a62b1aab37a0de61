"""One snapshot of a trajectory."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.cell import OPEN, Cell


@dataclass(frozen=True)
class Frame:
    """Positions (N,), complex, in any unit. `ids` (N,) name the particles if their order does not.

    A lost particle has a position of NaN. An id that is empty, NaN or there twice names nothing.
    `number` defaults to the frame's place in the trajectory, and `time` to its number.
    """

    positions: ComplexArray
    cell: Cell = OPEN
    number: int | None = None
    time: float | None = None
    ids: NDArray[Any] | None = None
