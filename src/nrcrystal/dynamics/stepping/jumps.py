"""How a jump of the force limits a noisy step, and whether any pair has come near it.

Pairs press into a jump Δ to a depth of kT / Δ, and cross that layer in a time of kT / Δ². That can
be very short. But a cold crystal whose force is cut between two shells has no pair at the jump. So
each survey looks for one, and the jump limits the step from the first survey that finds any.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.dynamics.stepping.stiffness import Jump, jumps_of
from nrcrystal.model import Force, Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law, as_law

_OF_JUMP = 0.1  # a step times the rate; it leaves the pressure of hard shoulders within 1 %
_LEAST_MOVE = 2e-4  # under a jump in one step, over its distance. A shorter step is for the user.
_DEVIATIONS = 3.0  # of a pair's free diffusion, which it is taken to cover before the next survey
_LEAST_MARGIN = 0.02  # as a share of the jump's distance, which is itself known to 0.3 %
_WIDEST_MARGIN = 0.5  # as the same share. With a wider one, we do not look: any pair may come.
_MARGIN_GROWTH = 1.25  # margins are rounded up to a power of this, so that few counters are made
_COUNTED = 0.05  # the least sum that counts as a pair, well above the error of the kernels' tables


class JumpLimit(NamedTuple):
    """What one jump asks of the step, once pairs are near it."""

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


class JumpWatch:
    """Looks for pairs near the jumps that `limits` lists for each force of `pairs.by_pair`.

    `temperature` is kT times the greatest mobility.
    """

    def __init__(
        self, pairs: Interaction, limits: list[list[JumpLimit]], temperature: float
    ) -> None:
        self._pairs = pairs
        self._temperature = temperature
        numbered = [(limit, pair) for pair, own in enumerate(limits) for limit in own]
        self._strictest_first = sorted(numbered, reverse=True)
        self._counters: dict[tuple[Jump, int], tuple[float, NearField]] = {}  # with their margins

    def rate(
        self, positions: ComplexArray, cell: Cell, so_far: float, step: float, steps: int
    ) -> float:
        """Return the rate of the strictest jump that pairs may reach, and at least that `so_far`.

        The next survey comes after so many `steps`, each as long as `step` at most.
        """
        for limit, pair in self._strictest_first:
            if limit.rate <= so_far:
                break
            margin = self._margin(limit.jump, step, steps)
            if self._is_near(limit.jump, pair, margin, positions, cell):
                return limit.rate
        return so_far

    def _margin(self, jump: Jump, step: float, steps: int) -> float:
        """Return how near to the jump a pair must be, to get there before the next survey."""
        diffused = _DEVIATIONS * math.sqrt(4 * self._temperature * steps * step)
        thrown_back = 2 * jump.size * step  # a pair that did cross the jump is so far from it
        margin = float(
            np.clip(diffused + thrown_back, _LEAST_MARGIN * jump.distance, jump.distance)
        )
        return float(_MARGIN_GROWTH ** math.ceil(math.log(margin, _MARGIN_GROWTH)))

    def _is_near(
        self, jump: Jump, pair: int, margin: float, positions: ComplexArray, cell: Cell
    ) -> bool:
        if margin > _WIDEST_MARGIN * jump.distance or jump.distance + margin > cell.longest_cutoff:
            return True
        last_margin, counter = self._counters.get((jump, pair), (0.0, None))
        if counter is None or margin != last_margin:
            counter = self._new_counter(jump.distance, margin, pair, positions)
            self._counters[jump, pair] = margin, counter
        counter.forget()  # so that a resumed run rounds alike
        return bool(counter(positions, cell).real.max() > _COUNTED)

    def _new_counter(
        self, distance: float, margin: float, pair: int, positions: ComplexArray
    ) -> NearField:
        """Return a sum over each particle's partners, which is not zero if any is in the margin."""
        bump = Mode(0, _bump(distance, margin))
        if self._pairs.species and self._pairs.is_mixed:
            receiver, source = self._pairs.species.pairs[pair]
            bump = replace(bump, receiver=receiver.name, source=source.name)
        reach = distance + margin
        return NearField(replace(self._pairs.under(bump), cutoff=reach), reach, positions)


@functools.lru_cache(maxsize=64)
def _bump(distance: float, margin: float) -> Law:
    """Return a law that is 1 at this distance, and falls to zero a margin to either side."""
    return as_law(lambda r: np.maximum(1 - ((r - distance) / margin) ** 2, 0))
