"""The parameters of a sweep's runs, as the coordinates of its results."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nrcrystal.io.netcdf import DEGREE, ENERGY, LENGTH, NUMBER, TIME, Variable, write_netcdf
from nrcrystal.model.lattice import BURGERS
from nrcrystal.simulation.run import Sweep

COORDINATES = {
    "run": (NUMBER, "name of the run's files"),
    "force": (NUMBER, "kind of force"),
    "n": (NUMBER, "angular order"),
    "radial": (NUMBER, "radial law"),
    "alpha_deg": (DEGREE, "phase"),
    "A_rep": (NUMBER, "strength of the repulsion"),
    "strength": (NUMBER, "strength of the non-reciprocal force"),
    "direction_deg": (DEGREE, "rotation of the force field"),
    "lx": (LENGTH, "side of the box along x"),
    "ly": (LENGTH, "side of the box along y"),
    "particles": (NUMBER, "number of particles"),
    "duration": (TIME, "simulated time"),
    "frame_interval": (TIME, "time between frames"),
    "method": (NUMBER, "method"),
    "accuracy": (NUMBER, "accuracy setting"),
    "time_step": (TIME, "time step asked for"),
    "label": (NUMBER, "label"),
    "temperature": (ENERGY, "kT"),
    "seed": (NUMBER, "seed of the noise and of a random initial state"),
    "initial": (NUMBER, "initial state"),
    "repulsion": (NUMBER, "radial law of the repulsion"),
    "cutoff": (LENGTH, "where every force is cut, if that was set"),
}


def run_coordinates(sweep: Sweep) -> dict[str, Variable]:
    """Along `run` and `burgers`. A parameter that a run lacks is NaN or empty."""
    rows: list[dict[str, Any]] = [r.shown | {"run": r.name, "label": r.label} for r in sweep.runs]
    variables = {
        name: Variable(("run",), [math.nan if r[name] is None else r[name] for r in rows], *meaning)
        for name, meaning in COORDINATES.items()
    }
    return variables | {
        "burgers": Variable(("burgers",), BURGERS, LENGTH, "Burgers vector along x")
    }


def write_by_run(
    path: Path,
    kind: str,
    sweep: Sweep,
    settings: Mapping[str, object],
    data: Mapping[str, Variable],
) -> None:
    """Write variables along `run` and `burgers`."""
    forces = {f"{r.force} {r.n} {r.columns['radial']}": r for r in sweep.runs}
    parameters = {"forces": [run.parameters["modes"] for run in forces.values()], **settings}
    coordinates = " ".join(list(COORDINATES)[1:])
    variables = run_coordinates(sweep) | dict(data)
    if not any("burgers" in variable.dimensions for variable in data.values()):
        del variables["burgers"]
    write_netcdf(path, kind, parameters, variables, coordinates=coordinates)
