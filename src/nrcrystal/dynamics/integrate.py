"""Overdamped motion, dR_i/dt = Σ_j F(R_j − R_i), from one frame to the next."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.schemes import SCHEMES, Scheme
from nrcrystal.dynamics.step import choose_step, crowding, safe_steps
from nrcrystal.jit import parallel_kernel, prange
from nrcrystal.model import Box, Force

COLLISION = 0.4  # the distance at which two particles count as having collided
_MARGIN = 1.08  # of stability, for which a step takes on another stage


class State(NamedTuple):
    """All that the rest of a run depends on, so that it can be resumed bit for bit."""

    positions: ComplexArray  # unwrapped
    far: ComplexArray  # the far field at the start of the last step
    last_step: float = math.inf
    closest: float = math.inf

    @classmethod
    def at_rest(cls, positions: ComplexArray) -> "State":
        return cls(np.array(positions, complex), np.zeros(len(positions), complex))


class Breakdown(RuntimeError):
    """The motion cannot go on. `status` is "collided" or "non-finite"."""

    def __init__(self, status: str) -> None:
        super().__init__(f"the simulation broke down: {status}")
        self.status = status


class Integrator:
    """Moves particles that start at `start` (N,). `step` is the longest step that it takes.

    With the fast method the far field is computed once a step, and extrapolated to the stages.
    """

    def __init__(
        self,
        force: Force,
        box: Box,
        start: ComplexArray,
        method: Method = "fast",
        accuracy: Accuracy = "standard",
        time_step: float | None = None,
    ) -> None:
        self.step = choose_step(force, box, method, accuracy, time_step)
        self._force = force
        schemes = SCHEMES[method]
        self._safe = dict(zip(schemes, safe_steps(force, box, schemes), strict=True))
        self._fast = FastSum(force, box, accuracy, start) if method == "fast" else None
        self._stiff = self._fast.near if self._fast else DirectSum(force, box)

    def advance(
        self, state: State, interval: float, report: Callable[[float], None] | None = None
    ) -> State:
        """The state `interval` later. `report` is told, after each step, how much of it is left."""
        if self._fast:
            self._fast.near.forget()
        while interval > 0:
            stiffening = crowding(self._force, state.closest)
            longest = min(self.step, max(self._safe.values()) / stiffening)
            step = interval / max(math.ceil(interval / longest - 1e-9), 1)
            ample = (s for s, safe in self._safe.items() if safe > _MARGIN * stiffening * step)
            scheme = next(ample, None) or max(self._safe, key=self._safe.__getitem__)
            state, interval = self._step(scheme, state, step), interval - step
            if report:
                report(interval)
        return state

    def _step(self, scheme: Scheme, state: State, step: float) -> State:
        start = before = last = state.positions
        first = self._stiff(start)
        closest = self._stiff.closest
        if closest < COLLISION:
            raise Breakdown("collided")
        far = self._fast.far(start) if self._fast else state.far
        for stage in scheme:
            now = self._stiff(last) if stage.time else first
            ahead = stage.force * stage.time * step / state.last_step
            of_forces = [stage.force, stage.first, stage.force + stage.first + ahead, -ahead]
            weights = np.array([stage.last, stage.before, *(step * w for w in of_forces)])
            moved = np.empty_like(start)
            total = _combine(weights, start, last, before, now, first, far, state.far, moved)
            if not math.isfinite(total):
                raise Breakdown("non-finite")
            before, last = last, moved
        return State(last, far, step, closest)


@parallel_kernel
def _combine(
    weights: FloatArray,
    start: ComplexArray,
    last: ComplexArray,
    before: ComplexArray,
    now: ComplexArray,
    first: ComplexArray,
    far: ComplexArray,
    old_far: ComplexArray,
    moved: ComplexArray,
) -> float:
    """Fill `moved` with the next stage, and return a sum that is finite only if all of it is."""
    a, b, c, d, e, f = weights
    total = 0.0
    for i in prange(len(start)):
        shift = a * (last[i] - start[i]) + b * (before[i] - start[i])
        moved[i] = start[i] + (shift + c * now[i] + d * first[i] + e * far[i] + f * old_far[i])
        total += moved[i].real + moved[i].imag
    return total
