"""The forces within pairs, those of walls, and a user's own field."""

import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.stepping.terms import Stress
from nrcrystal.errors import InputError
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.loads.load import Load, Motion, Supplied
from nrcrystal.simulation.run import Run
from nrcrystal.user_code.identity import identity_of


class PairForces(Load):
    """Every run has them, even if they are all zero."""

    def applies(self, run: Run) -> bool:
        return True

    def add_to(self, motion: Motion) -> None:
        from nrcrystal.dynamics.pair_terms import pair_terms

        run = motion.run
        motion.terms += pair_terms(
            motion.pairs,
            motion.positions,
            run.method,
            run.accuracy,
            noisy=run.temperature > 0,
            has_mass=run.mass > 0,
        )

    def stress(self, run: Run, pairs: Interaction, start: ComplexArray) -> Stress:
        from nrcrystal.dynamics.virial import Virial

        return Virial(pairs, start, run.method, run.accuracy)


class WallForces(Load):
    """The walls of a channel or a dish."""

    parameters = ("boundary",)

    def applies(self, run: Run) -> bool:
        return bool(run.cell.walls)

    def check(self, run: Run, pairs: Interaction) -> None:
        if run.boundary == "dish" and run.stretch_rate:
            raise InputError("stretch_rate cannot go with boundary = dish, whose wall stays round")
        within_species = pairs.by_pair[:: math.isqrt(len(pairs.by_pair)) + 1]
        if not all(force.repulsion_mode for force in within_species):
            raise InputError(
                f"the walls of boundary = {run.boundary} push through the repulsion, and this "
                "force has none; set A_rep above 0, or add repulsion(A_rep)"
            )

    def add_to(self, motion: Motion) -> None:
        from nrcrystal.dynamics.gauges import collision_of
        from nrcrystal.dynamics.loads.walls import walls_for

        pinned = motion.supplied.pinned
        free = np.ones(len(motion.positions), bool) if pinned is None else ~pinned
        collision = collision_of(motion.pairs, motion.run.temperature)
        for walls in walls_for(motion.pairs, free):
            if motion.checks_start:
                walls.check(motion.positions, motion.pairs.cell, collision)
            motion.terms.append(walls)


class ExternalField(Load):
    """A user's function of the positions and the time."""

    parameters = ("external",)

    def add_to(self, motion: Motion) -> None:
        from nrcrystal.dynamics.loads.external import External

        if not callable(motion.supplied.external):
            raise InputError("external must be a function of the positions (N, 2) and the time")
        motion.terms.append(External(motion.supplied.external))

    def identity(self, supplied: Supplied) -> dict[str, str]:
        assert supplied.external is not None
        return {"external": identity_of(supplied.external)}
