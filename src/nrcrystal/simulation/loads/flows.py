"""The flow of the medium, at a set rate or under a held stress; and pins, which only follow it."""

import hashlib

from nrcrystal.errors import InputError
from nrcrystal.model.flow import Flow
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.loads.load import Load, Motion, Supplied
from nrcrystal.simulation.run import Run


class SteadyFlow(Load):
    """Shear and stretch at set rates."""

    parameters = ("shear_rate", "stretch_rate")

    def add_to(self, motion: Motion) -> None:
        motion.flow = Flow(motion.run.shear_rate, motion.run.stretch_rate)


class HeldStress(Load):
    """A servo chooses the rate of shear before each step."""

    parameters = ("applied_stress",)

    def check(self, run: Run, pairs: Interaction) -> None:
        if run.shear_rate:
            raise InputError(
                f"shear_rate = {run.shear_rate:g} and applied_stress = {run.applied_stress:g} "
                "contradict each other, since a held stress sets the rate. Set shear_rate to 0, or "
                "applied_stress to none"
            )
        if run.boundary != "periodic":
            raise InputError(
                "applied_stress tilts a periodic cell, and cannot go with boundary = "
                f"{run.boundary}; set shear_rate instead"
            )
        if pairs.stress_diverges:
            raise InputError(
                "applied_stress cannot be held: an odd mode that falls as 1/r² or slower has no "
                "finite stress, nor has an even mode that only one species feels and that falls "
                "as 1/r or slower. Set a cutoff"
            )

    def add_to(self, motion: Motion) -> None:
        from nrcrystal.dynamics.loads.servo import Servo

        assert motion.run.applied_stress is not None
        motion.servo = Servo(motion.run.applied_stress, motion.stress())


class Pins(Load):
    """Pinned particles exert forces, but have no mobility."""

    parameters = ("pinned",)

    def add_to(self, motion: Motion) -> None:
        if motion.supplied.pinned is not None:  # a small share may come to no particle at all
            motion.mobility = motion.mobility * ~motion.supplied.pinned

    def identity(self, supplied: Supplied) -> dict[str, str]:
        """Tell which particles are pinned. A share needs no digest, since the seed tells them."""
        if supplied.pinned is None or not supplied.pinned_by_mask:
            return {}
        return {"pinned_as": hashlib.sha256(supplied.pinned.tobytes()).hexdigest()[:12]}
