"""The theory's predictions for each run of a sweep."""

import contextlib
import functools
from pathlib import Path
from typing import Any

import numpy as np

from nrcrystal import theory
from nrcrystal.io.netcdf import Variable
from nrcrystal.model.lattice import BURGERS
from nrcrystal.progress import with_progress
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.datasets import write_by_run
from nrcrystal.sweep.runs import Sweep
from nrcrystal.theory.constitutive import COMPONENTS
from nrcrystal.units import NUMBER

_AXES = {"component": COMPONENTS, "deformation": COMPONENTS, "axis": ("x", "y")}
_VARIABLES = {
    "prestress": (("component",), "prestress of the odd modes, Pi"),
    "stiffness": (("component", "deformation"), "stiffness from the odd modes, K"),
    "net_force": (("axis",), "net force of the even modes at rest, F0"),
    "force_response": (("axis", "deformation"), "response of the net force, A"),
    "glide_force": (("burgers",), "Peach-Koehler force along x"),
    "climb_force": (("burgers",), "Peach-Koehler force along y"),
    "poisson_ratio": ((), "Poisson ratio of the crystal that the repulsion holds"),
    "least_A_rep": ((), "least repulsion that keeps the crystal stable"),
    "least_friction": ((), "least friction that keeps the crystal stable, with the run's mass"),
}
_least_repulsion = functools.lru_cache(maxsize=4096)(theory.least_repulsion)


def predict_sweep(sweep: Sweep, output: Path) -> None:
    """Where a lattice sum diverges the value is NaN, and the verdict "unknown"."""
    rows = [_predictions(run) for run in with_progress(sweep.runs, len(sweep.runs), "run")]
    data = {name: Variable((name,), values, NUMBER, name) for name, values in _AXES.items()}
    for name, (axes, meaning) in _VARIABLES.items():
        unknown = np.full([len(_AXES.get(axis, BURGERS)) for axis in axes], np.nan)
        values = [row.get(name, unknown) for row in rows]
        data[name] = Variable(("run", *axes), values, NUMBER, meaning)
    verdicts = [row.get("verdict", "unknown") for row in rows]
    data["verdict"] = Variable(("run",), verdicts, NUMBER, "stability of the perfect crystal")
    write_by_run(output, "theory", sweep, {}, data)


def _predictions(run: Run) -> dict[str, Any]:
    if run.is_mixture:
        return {"verdict": "not for a mixture"}
    row: dict[str, Any] = {}
    unless_divergent = contextlib.suppress(theory.DivergentSum)
    with unless_divergent:
        row["prestress"], row["stiffness"] = theory.stress_relation(run.drive)
    with unless_divergent:
        row["net_force"], row["force_response"] = theory.force_relation(run.drive)
    with unless_divergent:
        row["poisson_ratio"] = nu = theory.poisson_ratio(run.repulsion_law)
        forces = np.array([theory.peach_koehler(run.drive, b, nu=nu) for b in BURGERS])
        row["glide_force"], row["climb_force"] = forces.real, forces.imag
    with unless_divergent:
        longest = max(run.box)
        row["least_A_rep"] = _least_repulsion(
            run.drive,
            longest_wave=longest,
            law=run.repulsion_law,
            mass=run.mass,
            friction=run.friction,
        )
        row["verdict"] = theory.verdict(
            run.total_force, longest_wave=longest, mass=run.mass, friction=run.friction
        )
        row["least_friction"] = theory.least_friction(
            run.total_force, longest_wave=longest, mass=run.mass
        )
    return row
