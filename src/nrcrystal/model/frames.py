"""One snapshot of a trajectory."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nrcrystal.arrays import BoolArray, ComplexArray
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.model.particles import Particles


@dataclass(frozen=True)
class Frame:
    """One snapshot of the particles.

    - `positions`: complex numbers x + iy (N,), in any unit. A lost particle has NaN.
    - `cell`: the periodic `Cell`, if there is one.
    - `number`: by default, the frame's place in the trajectory.
    - `time`: by default, its number.
    - `ids`: (N,), if the order of the particles does not name them. An id that is empty, NaN or
      there twice names nothing.
    - `types`: the particles' species (N,), as text.
    - `unwrapped`: their positions without periodic wrapping (N,), if the file gives those.
    - `pinned`: a mask (N,), for pictures.
    - `conditions`: in a run of ours, the optional parameters that were set, such as "shear_rate".
    - `more`: in a run of ours, any other arrays (N,) by name, such as complex "velocities".
    """

    positions: ComplexArray
    cell: Cell = OPEN
    number: int | None = None
    time: float | None = None
    ids: NDArray[Any] | None = None
    types: NDArray[Any] | None = None
    unwrapped: ComplexArray | None = None
    pinned: BoolArray | None = None
    conditions: tuple[str, ...] = ()
    more: Particles = field(default_factory=Particles)

    def only(self, chosen: BoolArray) -> "Frame":
        """Keep some of the particles.

        - `chosen`: a mask (N,).

        Returns a new `Frame`.
        """
        names = ("positions", "ids", "types", "unwrapped", "pinned")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        kept: dict[str, Any] = {name: np.asarray(each)[chosen] for name, each in given.items()}
        return replace(self, **kept, more=self.more.only(chosen))
