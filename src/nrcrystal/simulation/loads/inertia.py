"""The mass of the particles. It adds no force, but it cannot go with everything."""

from nrcrystal.errors import InputError
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.loads.load import Load, Motion
from nrcrystal.simulation.run import Run


class Inertia(Load):
    """A mass, and the friction of the bath."""

    parameters = ("mass", "friction")

    def check(self, run: Run, pairs: Interaction) -> None:
        if not run.mass:
            raise InputError(
                f"friction = {run.friction:g} needs a mass. Overdamped particles have a friction "
                "of 1, which sets the unit of time; set mass, or leave friction out"
            )
        if run.applied_stress is not None:
            raise InputError(
                "applied_stress cannot go with a mass, since it changes the flow at every step and "
                "heavy particles would not follow; set shear_rate instead"
            )

    def add_to(self, motion: Motion) -> None:
        motion.mass = motion.run.mass * motion.pairs.relative_mass
        motion.friction = motion.run.friction
