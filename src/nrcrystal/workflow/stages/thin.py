"""A few frames of a trajectory, to keep in its place."""

import json
from pathlib import Path

import numpy as np

from nrcrystal.io import trajectory_file as stored
from nrcrystal.io.netcdf import open_netcdf


def thin_trajectory(trajectory: Path, output: Path, frames: int) -> None:
    """Evenly spread, with the first and the last."""
    with open_netcdf(trajectory) as file:
        times, parameters = stored.times_of(file["time"]), json.loads(file.parameters)
        kept = set(np.linspace(0, len(times) - 1, frames).round().tolist())
        chosen = ((times[k], z) for k, z in enumerate(stored.positions_of(file)) if k in kept)
        outcome = stored.Outcome(file.status, getattr(file, "message", ""))
        about = parameters, stored.cell_of(file), len(file.dimensions["atom"]), stored.past_of(file)
        stored.write_trajectory(output, stored.Header(*about), chosen, outcome)
