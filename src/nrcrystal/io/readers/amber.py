"""AMBER NetCDF, as we, LAMMPS, OVITO and ASE write it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import particles_of
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.io.text import simplified
from nrcrystal.io.trajectory_file import times_of

_POSITIONS = [f"{kind}coordinates" for kind in ("", "unwrapped", "scaled", "scaledunwrapped")]
_IDS = ("id", "identifier", "particleidentifier")
_TYPES = ("type", "types", "atomtypes", "particletype")
_TIMES = ("time", "timestep", "step")
_CELL = {"cell_lengths": [0, 0, 0], "cell_angles": [90] * 3, "cell_origin": [0, 0, 0]}
_UNWRITTEN = 1e30  # NetCDF fills with 9.97e36 what its writer has not come to


def read_amber(reading: Reading) -> Iterator[RawFrame]:
    with open_netcdf(reading.path) as file:
        named = {simplified(name): variable for name, variable in file.variables.items()}
        places, ids, types, clock = (
            next((named[n] for n in names if n in named), None)
            for names in (_POSITIONS, _IDS, _TYPES, _TIMES)
        )
        if places is None or places.ndim != 3:
            raise InputError(
                f"{reading.path} is NetCDF or HDF5, but not an AMBER trajectory: it has no "
                "coordinates by frame, atom and axis. Save its positions as a table or an array"
            )
        columns = places.name + ("" if ids is None else f", ids from {ids.name}")
        reading.used(format="AMBER NetCDF", columns=columns)
        ours = getattr(file, "program", "") == "nrcrystal"
        if ours and getattr(file, "status", "ok") != "ok":
            reading.note(f"this run did not end well: {getattr(file, 'message', file.status)}")
        times = None if clock is None else times_of(clock)
        if clock is not None:
            unit = "the simulation's unit" if ours else getattr(clock, "units", "its own unit")
            reading.used(time=f"the variable {clock.name}, in {unit}")
        if ours and "height" in file.variables:
            frames = Course.of(file).frames(particles_of(file))
            for index, own in enumerate(frames):
                yield RawFrame(
                    own.positions.view(float).reshape(-1, 2), index / len(places), own=own
                )
            return
        for index in range(count := len(places)):
            cell = [file[k][index] if k in file.variables else usual for k, usual in _CELL.items()]
            written = (np.where(np.abs(values) < _UNWRITTEN, values, 0) for values in cell)
            bounds = Bounds.from_angles(*(np.resize(values, 3) for values in written))
            points = np.asarray(places[index], float)
            unwritten = np.abs(points) > _UNWRITTEN
            if unwritten.size and unwritten.all():
                raise reading.error(f"it is truncated: frame {index} was never written")
            points = np.where(unwritten.all(axis=0), 0, np.where(unwritten, np.nan, points))
            if places.name.startswith("scaled"):
                points = bounds.origin + points @ np.asarray(bounds.edges)[: points.shape[1]]
            time = None if times is None else float(times[index])
            frame = RawFrame(points, index / count, bounds, time, _per_particle(ids, index))
            unwrapped = ours or "unwrapped" in places.name
            images = np.zeros((len(points), 3)) if unwrapped else None
            yield frame._replace(types=_per_particle(types, index), images=images)


def _per_particle(variable: Any, frame: int) -> Any:
    """Its values in this frame, whether it has them once or for each."""
    if variable is None or variable.ndim not in (1, 2) or variable.dtype == "S1":
        return None
    return variable[frame] if variable.ndim == 2 else variable[:]
