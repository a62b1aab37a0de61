"""AMBER NetCDF, our own trajectories included, and HOOMD's GSD."""

import cmath
import math
from collections.abc import Iterator
from pathlib import Path

import gsd.hoomd
import numpy as np

from nrcrystal.defects import Frame
from nrcrystal.errors import InputError
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.readers.common import RawFrame, cell_from


def read_amber(path: Path) -> Iterator[RawFrame]:
    with open_netcdf(path) as file:
        variables = file.variables
        if "coordinates" not in variables or variables["coordinates"].ndim != 3:
            raise InputError(f"{path} is NetCDF, but not an AMBER trajectory")
        defaults = {"cell_lengths": [0, 0, 0], "cell_angles": [90] * 3, "cell_origin": [0, 0, 0]}
        for index in range(count := len(variables["coordinates"])):
            (a, b, depth), angles, origin = (
                np.asarray(variables[name][index] if name in variables else default, float).tolist()
                for name, default in defaults.items()
            )
            slant = 1j * cmath.exp(1j * math.radians(angles[2] - 90))
            cell = cell_from(path, a, b * slant, complex(*origin[:2]), (a > 0, b > 0))
            x, y, z = variables["coordinates"][index].T.astype(float)
            time = float(str(variables["time"][index])) if "time" in variables else None
            ids = variables["id"][index] if "id" in variables else None
            yield RawFrame(Frame(x + 1j * y, cell, time=time, ids=ids), index / count, z, depth)


def read_gsd(path: Path) -> Iterator[RawFrame]:
    """Time is the step. The box is centred on the origin, and its tilt is a share of Ly."""
    try:
        with gsd.hoomd.open(path) as file:
            for index, frame in enumerate(file):
                lx, ly, lz, tilt = map(float, frame.configuration.box[:4])
                a, b = complex(lx), complex(tilt * ly, ly)
                cell = cell_from(path, a, b, -(a + b) / 2, (True, True))
                x, y, z = frame.particles.position.T.astype(float)
                yield RawFrame(
                    Frame(x + 1j * y, cell, time=float(frame.configuration.step)),
                    index / len(file),
                    z,
                    lz,
                )
    except (RuntimeError, OSError) as error:
        raise InputError(f"cannot read {path}: it is truncated or damaged ({error})") from error
