"""Stage 3: the tracks of the two dislocations of a trajectory."""

import cmath
import json
from pathlib import Path

import numpy as np

from nrcrystal.io.course import Course
from nrcrystal.io.netcdf import Variable, open_netcdf, write_netcdf
from nrcrystal.io.particle_variables import positions_of
from nrcrystal.io.trajectory_file import past_of
from nrcrystal.model.lattice import BURGERS
from nrcrystal.progress import log, with_progress
from nrcrystal.simulation.pairs import pair_of
from nrcrystal.units import LENGTH, NUMBER, TIME


def extract_tracks(trajectory: Path, output: Path, only_if_whole: bool = False) -> None:
    """With `only_if_whole`, nothing is written or said of a pair that does not last."""
    with open_netcdf(trajectory) as file:
        parameters, course = json.loads(file.parameters), Course.of(file)
        times = course.times
        frames = with_progress(positions_of(file), len(times), "frame")
        history = pair_of(frames, course, parameters, file.status, past_of(file).began_as)
    status, place = history.status, history.place
    if only_if_whole and status not in ("ok", "no pair"):
        return
    log.info("%d frames: %s", len(history.cores), status)
    if status != "no pair" and history.intact < len(history.cores):
        where = f" near ({place.real:.1f}, {place.imag:.1f})" if cmath.isfinite(place) else ""
        count = history.dislocations[history.intact]
        what = f"there are {count} dislocations" if count or status != "melted" else "it has melted"
        log.warning(
            "the pair stops being whole at t = %g%s: %s", times[history.intact], where, what
        )
    frame, core = ("frame",), ("frame", "burgers")
    variables = {
        "time": Variable(frame, times[: len(history.cores)], TIME, "time"),
        "burgers": Variable(("burgers",), BURGERS, LENGTH, "Burgers vector along x"),
        "dislocations": Variable(frame, history.dislocations, NUMBER, "dislocations found"),
        "x": Variable(core, history.cores.real, LENGTH, "unwrapped x of the core"),
        "y": Variable(core, history.cores.imag, LENGTH, "unwrapped y of the core"),
        "crystal_x": Variable(frame, history.crystal.real, LENGTH, "mean displacement along x"),
        "crystal_y": Variable(frame, history.crystal.imag, LENGTH, "mean displacement along y"),
    }
    ending = {"intact_frames": np.int32(history.intact), "broke_at": [place.real, place.imag]}
    write_netcdf(output, "tracks", parameters, variables, status=status, **ending)
