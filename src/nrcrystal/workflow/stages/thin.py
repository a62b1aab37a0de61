"""A few frames of a trajectory, to keep in its place."""

import json
from pathlib import Path

import numpy as np

from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.trajectory_file import (
    Outcome,
    cell_of,
    past_of,
    positions_of,
    times_of,
    write_trajectory,
)


def thin_trajectory(trajectory: Path, output: Path, frames: int) -> None:
    """Evenly spread, with the first and the last."""
    with open_netcdf(trajectory) as file:
        times, parameters = times_of(file["time"]), json.loads(file.parameters)
        kept = set(np.linspace(0, len(times) - 1, frames).round().tolist())
        chosen = ((times[k], z) for k, z in enumerate(positions_of(file)) if k in kept)
        outcome = Outcome(file.status, getattr(file, "message", ""))
        cell, particles = cell_of(file), len(file.dimensions["atom"])
        write_trajectory(output, parameters, cell, particles, chosen, outcome, past_of(file))
