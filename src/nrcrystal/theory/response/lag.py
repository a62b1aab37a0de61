"""The glide of one core between edges, while the long waves lag behind it.

Seen from a core that glides at the speed v, each of the `RowWaves` has an amplitude w that obeys

    dw/dt = (M + i k v) w + f − v ψ.

M includes the drive's own part, f is the drive's force field, and ψ is the core's glide mode. An
even mode carries the waves along, and a strip bends so easily that this can turn its core round.

The core glides so that the stress on it balances the Peierls barrier E(X):

    Σ ψ · Λ w + (push − Σ ψ · f) − v (drag − Σ ψ · ψ) = dE/dX.

Λ is the rate at which a wave decays with no drive, and the sums run over the long waves. `push` is
ψ · f and `drag` is ψ · ψ for the whole crystal, so the brackets hold all that follows at once.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.jit import kernel

_FEWEST_STEPS = 100
_MOST_STEPS = 20_000  # after which a core goes on at its late speed
_STEPS_A_SPACING = 30  # to follow a core over the barrier
_MOST_TURN = 0.1  # radians in a step, by which the drive or the glide may turn a soft wave
_MOST_GROWTH = 1.0  # the exponent by which a wave may grow over a run


class Glider(NamedTuple):
    """A core that starts at X = 0 under one force, and its long waves.

    Arrays are (wavenumbers, shapes). The last two fields are for a narrow core, on which the force
    changes with its place: it is push + Re((ripple + iπ barrier) e^{2πiX}).
    """

    k: FloatArray  # (wavenumbers,)
    rates: FloatArray  # Λ
    carried: ComplexArray  # (wavenumbers, shapes, shapes): the drive's part of M
    start: ComplexArray  # w at first
    sources: ComplexArray  # f
    mode: ComplexArray  # ψ
    push: float
    drag: float
    ripple: complex = 0j  # the part of the drive's push that changes with X
    barrier: float = 0.0  # E(1/2) − E(0), where E is taken to be a sine

    def to_first_order(self) -> "Glider":
        """Return it with waves that neither the drive nor the glide carries along."""
        return self._replace(k=0 * self.k, carried=0 * self.carried)

    def is_unstable(self, duration: float) -> bool:
        """Say whether a wave of the driven crystal grows within the `duration`."""
        matrices = self.carried - self.rates[:, :, None] * np.eye(self.rates.shape[1])
        return bool(np.linalg.eigvals(matrices).real.max() * duration > _MOST_GROWTH)

    def longest_step(self, duration: float) -> float:
        """Return a step that resolves the run, the soft waves and the barrier."""
        uneven = abs(self.ripple) + math.pi * abs(self.barrier)
        speed = (abs(self.push) + uneven) / self.drag
        turning = np.abs(self.carried).sum(axis=2) + speed * self.k[:, None]
        soft = 2 * turning > self.rates
        frequency = max(_FEWEST_STEPS / duration, turning[soft].max(initial=0) / _MOST_TURN)
        if uneven:
            frequency = max(frequency, _STEPS_A_SPACING * speed)
        return float(1 / frequency)

    def path(self, times: FloatArray, step: float) -> FloatArray:
        """Return X at the rising `times`, from steps of this length."""
        steps = min(math.ceil(times[-1] / step), _MOST_STEPS)
        places = _follow(self, step, steps)
        followed = np.interp(times, step * np.arange(steps + 1), places)
        half = steps // 2
        late_speed = (places[-1] - places[half]) / ((steps - half) * step)
        beyond = np.maximum(times - steps * step, 0)
        return np.asarray(followed + late_speed * beyond)


@kernel
def _follow(core: Glider, step: float, steps: int) -> FloatArray:
    """Return X (steps + 1,). Each step is implicit in the waves' decay and in the speed."""
    wavenumbers, shapes = core.rates.shape
    prompt_push = core.push - (core.mode.conjugate() * core.sources).real.sum()
    prompt_drag = core.drag - (core.mode.conjugate() * core.mode).real.sum()
    uneven = core.ripple + 1j * math.pi * core.barrier
    waves = core.start.copy()
    at_rest = np.zeros_like(waves)  # the next waves, if the core stood still
    dragged = np.zeros_like(waves)  # what each unit of speed takes off those
    places = np.zeros(steps + 1)
    speed = 0.0
    for now in range(steps):
        middle = places[now] + speed * step / 2
        force = prompt_push + (uneven * np.exp(2j * math.pi * middle)).real
        drag = prompt_drag
        for k in range(wavenumbers):
            turning = core.k[k] * speed
            for shape in range(shapes):
                source = core.sources[k, shape] + waves[k, shape] * (1 / step)
                for other in range(shapes):
                    source += core.carried[k, shape, other] * waves[k, other]
                decay = 1 / step + core.rates[k, shape]
                gain = complex(decay, turning) * (1 / (decay**2 + turning**2))
                at_rest[k, shape] = gain * source
                dragged[k, shape] = gain * core.mode[k, shape]
                stress = core.rates[k, shape] * core.mode[k, shape].conjugate()
                force += (stress * at_rest[k, shape]).real
                drag += (stress * dragged[k, shape]).real
        speed = force / drag
        for k in range(wavenumbers):
            for shape in range(shapes):
                waves[k, shape] = at_rest[k, shape] - speed * dragged[k, shape]
        places[now + 1] = places[now] + speed * step
    return places
