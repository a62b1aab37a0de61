"""The error and the cost of each accuracy setting, at paper size."""

import math
from functools import partial
from typing import Any

import numpy as np

from benchmarks.common import INTERVAL, PAPER_BOX, Table, force, in_turn, simulate
from nrcrystal import Simulation, initial
from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.fits import fit_speed
from nrcrystal.defects.tracking.pair import follow_pair
from nrcrystal.dynamics.accuracy import RESOLUTIONS
from nrcrystal.jit import use_threads

_DURATIONS = {1: 4, 2: 1, 3: 1, 4: 1, 5: 0.4, 6: 0.4}  # about a minute of `direct` each


def _speeds(n: int, **options: Any) -> FloatArray:
    history = follow_pair(simulate(n, PAPER_BOX, _DURATIONS[n], **options), PAPER_BOX.cell)
    paths = (history.cores - history.crystal[:, None]).real
    return np.array([fit_speed(INTERVAL * np.arange(len(paths)), path).value for path in paths.T])


def _converged(n: int) -> FloatArray:
    """Euler's error is of first order, so two steps extrapolate to a step of zero."""
    own = Simulation(initial.pair(PAPER_BOX), force(n), method="direct").step
    step = INTERVAL / math.ceil(INTERVAL / own)
    coarse, fine = (_speeds(n, method="direct", time_step=s) for s in (step, step / 2))
    return 2 * fine - coarse


def against_direct() -> Table:
    use_threads(64)
    exact = {n: _converged(n) for n in _DURATIONS}
    use_threads(1)

    def six_modes(accuracy: str) -> None:
        for n in _DURATIONS:
            simulate(n, PAPER_BOX, 1, accuracy=accuracy)

    times = in_turn([partial(six_modes, accuracy) for accuracy in RESOLUTIONS], 3)
    table = [["accuracy", "cost", *(f"n = {n}" for n in exact)]]
    for accuracy, cost in zip(RESOLUTIONS, np.median(times / times[1], axis=1), strict=True):
        errors = (
            np.abs(_speeds(n, accuracy=accuracy) - v).max() / np.abs(v).max()
            for n, v in exact.items()
        )
        table.append(
            [f"`{accuracy}`", f"{cost:.2f}", *(f"{100 * error:.3f} %" for error in errors)]
        )
    return table
