"""The list of all loads, and what is asked of those that a run has."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.terms import Stress, TotalStress
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.loads import flows, forces, inertia
from nrcrystal.simulation.loads.load import Load, Motion, Supplied
from nrcrystal.simulation.run import Run

# Forces are added up in this order, which decides how they round. So a new load goes last.
LOADS = [
    forces.PairForces(),
    forces.WallForces(),
    flows.SteadyFlow(),
    flows.HeldStress(),
    flows.Pins(),
    forces.ExternalField(),
    inertia.Inertia(),
]
LOAD_PARAMETERS = [name for load in LOADS for name in load.parameters]


def loads_of(run: Run) -> list[Load]:
    """Return those that apply to this run."""
    return [load for load in LOADS if load.applies(run)]


def check_loads(run: Run, pairs: Interaction) -> None:
    """Refuse a run whose loads do not go together. A sweep and a simulation both ask."""
    for load in loads_of(run):
        load.check(run, pairs)


def stress_of(run: Run, pairs: Interaction, start: ComplexArray) -> Stress:
    """Return what computes the stress within a sample that is about like the one at `start`."""
    parts = (load.stress(run, pairs, start) for load in loads_of(run))
    return TotalStress([part for part in parts if part is not None])


def motion_of(
    run: Run, supplied: Supplied, pairs: Interaction, start: ComplexArray, checks_start: bool = True
) -> Motion:
    """Let each load add its part to the equation of motion."""
    motion = Motion(
        run=run,
        supplied=supplied,
        pairs=pairs,
        positions=start,
        stress=partial(stress_of, run, pairs, start),
        checks_start=checks_start,
        mobility=np.ones(len(start)) * pairs.mobility,
    )
    for load in loads_of(run):
        load.add_to(motion)
    return motion


def identified(run: Run, supplied: Supplied) -> Run:
    """Return the run with the identities of its loads, which enter its name and its file.

    They are worked out for each run, since a field may read variables that have changed.
    """
    fields: dict[str, Any] = {}
    for load in loads_of(run):
        fields |= load.identity(supplied)
    return replace(run, **fields)
