"""A few frames of a trajectory, to keep in its place."""

from pathlib import Path

import numpy as np

from nrcrystal.io import trajectory_file as stored
from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.particle_variables import particles_of


def thin_trajectory(trajectory: Path, output: Path, frames: int) -> None:
    """Evenly spread, with the first and the last."""
    with open_netcdf(trajectory) as file:
        course = Course.of(file)
        kept = set(np.linspace(0, len(course.times) - 1, frames).round().tolist())
        every = zip(course.times, particles_of(file), course.strains, strict=True)
        chosen = (frame for index, frame in enumerate(every) if index in kept)
        outcome = stored.Outcome(file.status, getattr(file, "message", ""))
        stored.write_trajectory(output, stored.Header.of(file, course.cell), chosen, outcome)
