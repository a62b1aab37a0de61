"""AMBER NetCDF, as we, LAMMPS, OVITO and ASE write it."""

from collections.abc import Iterator

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading
from nrcrystal.io.text import simplified

_POSITIONS = (
    "coordinates",
    "unwrappedcoordinates",
    "scaledcoordinates",
    "scaledunwrappedcoordinates",
)
_IDS = ("id", "identifier", "particleidentifier")
_CELL = {"cell_lengths": [0, 0, 0], "cell_angles": [90] * 3, "cell_origin": [0, 0, 0]}
_UNWRITTEN = 1e30  # NetCDF fills with 9.97e36 what its writer has not come to


def read_amber(reading: Reading) -> Iterator[RawFrame]:
    with open_netcdf(reading.path) as file:
        named = {simplified(name): variable for name, variable in file.variables.items()}
        places, ids = (
            next((named[n] for n in names if n in named), None) for names in (_POSITIONS, _IDS)
        )
        if places is None or places.ndim != 3:
            raise InputError(
                f"{reading.path} is NetCDF or HDF5, but not an AMBER trajectory: it has no "
                "coordinates by frame, atom and axis. Save its positions as a table or an array"
            )
        times, columns = (
            named.get("time"),
            places.name + ("" if ids is None else f", ids from {ids.name}"),
        )
        reading.used(format="AMBER NetCDF", columns=columns)
        if times is not None:
            ours = getattr(file, "program", "") == "nrcrystal"
            unit = "the simulation's unit" if ours else getattr(times, "units", "its own unit")
            reading.used(time=f"the variable time, in {unit}")
        for index in range(count := len(places)):
            cell = (
                file[name][index] if name in file.variables else or_else
                for name, or_else in _CELL.items()
            )
            bounds = Bounds.from_angles(
                *(
                    np.resize(np.where(np.abs(v) < _UNWRITTEN, v, 0), 3)
                    for v in map(np.asarray, cell)
                )
            )
            points = np.asarray(places[index], float)
            unwritten = np.abs(points) > _UNWRITTEN
            if unwritten.size and unwritten.all():
                raise reading.error(f"it is truncated: frame {index} was never written")
            points = np.where(unwritten.all(axis=0), 0, np.where(unwritten, np.nan, points))
            if places.name.startswith("scaled"):
                points = bounds.origin + points @ np.asarray(bounds.edges)[: points.shape[1]]
            time = None if times is None else float(str(times[index]))
            names = None if ids is None else ids[index] if ids.ndim == 2 else ids[:]
            yield RawFrame(points, index / count, bounds, time, names)
