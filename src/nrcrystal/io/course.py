"""All that a trajectory says of its frames, but the positions."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import netCDF4

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, TextArray
from nrcrystal.io.trajectory_file import STRAIN_VARIABLES, conditions_in, species_in, times_of
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Strain
from nrcrystal.model.frames import Frame


class Course(NamedTuple):
    times: FloatArray
    cell: Cell  # as it was at any one time; the `strains` say what it is in each frame
    strains: list[Strain]
    pinned: BoolArray | None = None
    species: TextArray | None = None
    conditions: tuple[str, ...] = ()  # as `model/allowed.py` explains them

    @classmethod
    def of(cls, trajectory: netCDF4.Dataset) -> "Course":
        """From one of our own files, of any format."""
        times = times_of(trajectory["time"])
        if "height" not in trajectory.variables:
            cell = Cell.of(trajectory["cell_lengths"][0, :2].tolist())
            return cls(times, cell, [Strain.none(cell)] * len(times))
        columns = (trajectory[name][:].tolist() for name in STRAIN_VARIABLES)
        strains = [Strain(*values) for values in zip(*columns, strict=True)]
        height = strains[0].height if strains else 1.0
        cell = Cell.of((float(trajectory.lx), height), trajectory.boundary)
        pinned = trajectory["pinned"][:] > 0 if "pinned" in trajectory.variables else None
        return cls(times, cell, strains, pinned, species_in(trajectory), conditions_in(trajectory))

    @property
    def cells(self) -> list[Cell]:
        """Of each frame, with a tilt that is never flipped."""
        return [strain.of(self.cell) for strain in self.strains]

    def frame(self, index: int, positions: ComplexArray) -> Frame:
        cell, time = self.strains[index].of(self.cell).flipped, float(self.times[index])
        return Frame(
            positions,
            cell,
            time=time,
            types=self.species,
            unwrapped=positions,
            pinned=self.pinned,
            conditions=self.conditions,
        )

    def frames(self, positions: Iterable[ComplexArray]) -> Iterator[Frame]:
        return (self.frame(index, each) for index, each in enumerate(positions))
