"""HOOMD's GSD, and DCD and XTC, each through its library."""

import contextlib
import struct
from collections.abc import Iterator

import gsd.hoomd
import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.io.readers.boxes import hoomd_bounds
from nrcrystal.io.readers.common import Bounds, RawFrame, Reading, extra


@contextlib.contextmanager
def _named_damage(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise InputError(
            f"cannot read {reading.path}: it is truncated or damaged ({error})"
        ) from error


def read_gsd(reading: Reading) -> Iterator[RawFrame]:
    reading.used(format="GSD", columns="particles/position", time="the step")
    with _named_damage(reading), gsd.hoomd.open(reading.path) as file:
        for index, frame in enumerate(file):
            bounds = hoomd_bounds(frame.configuration.box)
            points = frame.particles.position.astype(float)
            names, kinds = frame.particles.types, frame.particles.typeid
            types = np.array(names)[kinds] if kinds.max(initial=0) < len(names) else kinds
            images = frame.particles.image if frame.particles.image.any() else None
            time = float(frame.configuration.step)
            yield RawFrame(points, index / len(file), bounds, time, None, None, types, images)


def read_dcd(reading: Reading) -> Iterator[RawFrame]:
    """Its time step is seldom set right, so time is in steps, as in a LAMMPS dump."""
    formats = extra(reading, "mdtraj.formats", "a DCD trajectory", "md")
    reading.used(format="DCD", columns="coordinates", time="the step")
    with reading.path.open("rb") as raw:
        header = raw.read(20).ljust(20, b"\0")
    promised, first_step, stride = struct.unpack("<3i" if header[0] else ">3i", header[8:])
    with _named_damage(reading), formats.DCDTrajectoryFile(str(reading.path)) as file:
        if (count := len(file)) < promised:
            raise reading.error(f"it is truncated: it holds {count} of its {promised} frames")
        for index in range(count):
            points, lengths, angles = file.read(n_frames=1)
            bounds = None if lengths is None else Bounds.from_angles(lengths[0], angles[0])
            step = float(first_step + index * max(stride, 1))
            yield RawFrame(points[0].astype(float), index / count, bounds, step)


def read_xtc(reading: Reading) -> Iterator[RawFrame]:
    formats = extra(reading, "mdtraj.formats", "an XTC trajectory", "md")
    reading.used(format="XTC", columns="coordinates, in nm", time="its own, in ps")
    with _named_damage(reading), formats.XTCTrajectoryFile(str(reading.path)) as file:
        for index in range(count := len(file)):
            points, times, _, edges = file.read(n_frames=1)
            if not len(points):
                raise reading.error(f"it is truncated in frame {index}")
            bounds = None if edges is None else Bounds.of(edges[0])
            yield RawFrame(points[0].astype(float), index / count, bounds, float(str(times[0])))
