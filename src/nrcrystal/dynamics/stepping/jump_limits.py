"""How short a step a jump of the force needs. A config asks too, so nothing here is compiled."""

from typing import NamedTuple

from nrcrystal.dynamics.stepping.stiffness import Jump, jumps_of
from nrcrystal.model import Force

_OF_JUMP = 0.1  # a step times the rate; it leaves the pressure of hard shoulders within 1 %
_LEAST_MOVE = 2e-4  # under a jump in one step, over its distance. A shorter step is for the user.


class JumpLimit(NamedTuple):
    """What one jump asks of the step, once pairs are near it.

    Pairs press into a jump Δ to a depth of kT / Δ, and cross that layer in a time of kT / Δ².
    """

    rate: float = 0.0  # the steps per unit time that it gets
    doubt: str = ""  # if it needs more than those
    jump: Jump = Jump()

    @classmethod
    def all_of(cls, force: Force, temperature: float, spacing: float) -> list["JumpLimit"]:
        """Return one for each jump that may matter to particles at this mean `spacing`."""
        if not temperature:
            return []
        return [cls._of_jump(jump, temperature) for jump in jumps_of(force, temperature, spacing)]

    @classmethod
    def of(cls, force: Force, temperature: float, spacing: float) -> "JumpLimit":
        """Return the strictest, for particles that may be at any distance from each other."""
        return max(cls.all_of(force, temperature, spacing), default=cls())

    @classmethod
    def _of_jump(cls, jump: Jump, temperature: float) -> "JumpLimit":
        size, distance = jump
        needed = size**2 / temperature / _OF_JUMP
        most = size / (_LEAST_MOVE * distance)
        if needed <= most:
            return cls(needed, "", jump)
        doubt = (
            f"the force jumps by {size:.3g} at r = {distance:.3g}, which at kT = {temperature:g} "
            "biases the pressure and the energy. Let the law fall to zero smoothly, move the "
            f"cutoff further out, or set time_step to {1 / needed:.1g}"
        )
        return cls(most, doubt, jump)
