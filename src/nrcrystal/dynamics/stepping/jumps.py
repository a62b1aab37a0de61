"""Whether any pair has come near a jump of the force.

With noise, a jump can need a very short step. But a cold crystal whose force is cut between two
shells has no pair at the jump. So each survey looks for one, and the jump limits the step from the
first survey that finds any.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.near.field import NearField
from nrcrystal.dynamics.stepping.jump_limits import JumpLimit
from nrcrystal.dynamics.stepping.stiffness import Jump
from nrcrystal.model import Mode
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.laws import Law, as_law

_DEVIATIONS = 3.0  # of a pair's free diffusion, which it is taken to cover before the next survey
_LEAST_MARGIN = 0.02  # as a share of the jump's distance, which is itself known to 0.3 %
_WIDEST_MARGIN = 0.5  # as the same share. With a wider one, we do not look: any pair may come.
_MARGIN_GROWTH = 1.25  # margins are rounded up to a power of this, so that few counters are made
_COUNTED = 0.05  # the least sum that counts as a pair, well above the error of the kernels' tables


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
