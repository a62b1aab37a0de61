"""All that a trajectory says of its frames, but their vectors."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import netCDF4

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, TextArray
from nrcrystal.io.particle_variables import constants_in
from nrcrystal.io.trajectory_file import STRAIN_VARIABLES, conditions_in, times_of
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Strain
from nrcrystal.model.frames import Frame
from nrcrystal.model.particles import Particles


class Course(NamedTuple):
    times: FloatArray
    cell: Cell  # as it was at any one time; the `strains` say what it is in each frame
    strains: list[Strain]
    constants: Particles = Particles()  # the arrays that are the same in all frames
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
        return cls(times, cell, strains, constants_in(trajectory), conditions_in(trajectory))

    @property
    def pinned(self) -> BoolArray | None:
        return self.constants.pinned

    @property
    def species(self) -> TextArray | None:
        return self.constants.species

    @property
    def cells(self) -> list[Cell]:
        """Of each frame, with a tilt that is never flipped."""
        return [strain.of(self.cell) for strain in self.strains]

    def frame(self, index: int, vectors: Particles | ComplexArray) -> Frame:
        """Return one frame, from its vectors or from its bare positions."""
        particles = self.constants.replace(**Particles.of(vectors))
        return Frame(
            particles.positions,
            self.strains[index].of(self.cell).flipped,
            time=float(self.times[index]),
            types=particles.species,
            unwrapped=particles.positions,
            pinned=particles.pinned,
            conditions=self.conditions,
            more=particles.replace(positions=None, species=None, pinned=None),
        )

    def frames(self, vectors: Iterable[Particles | ComplexArray]) -> Iterator[Frame]:
        """Yield each frame."""
        return (self.frame(index, each) for index, each in enumerate(vectors))
