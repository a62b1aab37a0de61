"""Where a simulation's time goes, and how near the near field is to the core's peak rate."""

import cProfile
import pstats

import numba
import numpy as np

from benchmarks.common import (
    INTERVAL,
    PAPER_BOX,
    Table,
    crystal,
    fast_sum,
    force,
    in_turn,
    simulate,
    spread,
)
from nrcrystal.arrays import FloatArray
from nrcrystal.dynamics.near.lanes import WIDTH, load, store

# Counted in `pair_force` for n = 4, a fused multiply-add as two: 12 for the distance, 17 for the
# repulsion, 32 for the mode and 2 to accumulate.
_FLOPS_PER_PAIR = 63
_CHAINS, _ROUNDS = 8, 1_000_000


@numba.njit
def _multiply_adds(values: FloatArray) -> None:
    """Independent chains that never leave the registers: as fast as the core can go."""
    a, b, c, d = load(values, 0), load(values, 1), load(values, 2), load(values, 3)
    e, f, g, h = load(values, 4), load(values, 5), load(values, 6), load(values, 7)
    for _ in range(_ROUNDS):
        a, b, c, d = a * 0.9 + 1, b * 0.9 + 1, c * 0.9 + 1, d * 0.9 + 1
        e, f, g, h = e * 0.9 + 1, f * 0.9 + 1, g * 0.9 + 1, h * 0.9 + 1
    store(values, 0, a + b + c + d + e + f + g + h)


def profile() -> Table:
    simulate(4, PAPER_BOX, INTERVAL)
    with cProfile.Profile() as profiler:
        simulate(4, PAPER_BOX, 4)
    calls = pstats.Stats(profiler).stats

    def spent(file: str, function: str) -> float:
        return sum(
            v[3] for (f, _, name), v in calls.items() if f.endswith(file) and name == function
        )

    total = spent("common.py", "simulate")
    far = spent("far.py", "__call__")
    parts = {
        "the compiled loop: near field, lists and stepping": spent("loop.py", "take_steps") - far,
        "far field": far,
        "surveys": spent("integrate.py", "_survey"),
    }
    parts["set-up and frames"] = total - sum(parts.values())

    start, values = crystal(PAPER_BOX), np.ones(2 * WIDTH, np.float32)
    near = fast_sum(force(4), PAPER_BOX, "standard", start).near
    near(start), _multiply_adds(values)
    ours, peak = in_turn([lambda: near(start), lambda: _multiply_adds(values)], 100)
    rate, most = (
        near.pairs * _FLOPS_PER_PAIR / ours / 1e9,
        2 * WIDTH * _CHAINS * _ROUNDS / peak / 1e9,
    )
    return [
        ["n = 4, paper size", "measured"],
        *([name, f"{time / total:.0%} of the time"] for name, time in parts.items()),
        ["pairs a particle, idle lanes included", f"{near.pairs / len(start):.0f}"],
        ["near field", spread(rate, " GFLOP/s")],
        ["the core's peak, single precision", spread(most, " GFLOP/s")],
        ["share of the peak", spread(100 * rate / most, " %")],
    ]
