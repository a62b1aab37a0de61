"""How often the stated error of a prediction covers the real one, and how loose it is.

The factors of the stated errors were fitted to the cases of the seeds 0 and 1, and for the stall
stress also 7. To try them on further cases, change the seeds below.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.common import Table
from benchmarks.random_cases import FRAMES, Case, draw, simulated_speeds, simulated_stall_stresses
from nrcrystal import predict
from nrcrystal.arrays import FloatArray

SEED = 7
SEED_OF_STALL = 8
CASES = {
    "periodic": 60,
    "channel": 46,
    "strip": 48,
    "narrow channel": 16,
    "narrow periodic": 16,
    "stall": 42,
}
_HEADER = [
    "cases",
    "`regime`",
    "forces",
    "covered",
    "stated over real error, median",
    "the same, for each value",
    "real error over value, median",
]


def predicted(kind: str, case: Case) -> pd.DataFrame:
    """Return the prediction's row for each core of the case."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*narrow core")
        table = predict(
            case.box,
            case.force,
            duration=case.duration,
            frame_interval=case.duration / FRAMES,
            cutoff=case.cutoff,
            boundary=case.boundary,
            stall=kind == "stall",
        )
    return table if case.boundary == "periodic" else table[:1]


def simulated(kind: str, case: Case) -> FloatArray:
    """Return what a simulation finds, with a last axis for both cores."""
    return simulated_stall_stresses(case) if kind == "stall" else simulated_speeds(case)


def compared(kind: str, case: Case, table: pd.DataFrame, measured: FloatArray) -> dict:
    """Compare one case. A stated error stands for all values of its run, so the worst counts."""
    if kind == "stall":
        values = table.predicted_stall_stress.to_numpy()
        stated = table.predicted_stall_stress_error[0]
    else:
        values = table[["predicted_speed", "predicted_late_speed"]].to_numpy().T
        stated = table.predicted_speed_error[0]
    measured = measured[..., : len(table)]
    misses = np.abs(values - measured).ravel()
    regime = table.regime[0]
    if regime == "narrow core":
        glides = np.abs(measured[1]).max() * case.duration > 1
        regime += ", glides" if glides else ", held back"
    return {
        "regime": regime,
        "stated": stated,
        "misses": misses,
        "real": misses.max(),
        "value": np.abs(measured).max(),
    }


def summary(kind: str, comparisons: list[dict]) -> Table:
    """Return a row for all cases of a kind, and one for each regime.

    A case is left out if its cores do not last in the simulation, or if no error is stated.
    """
    cases = pd.DataFrame(comparisons).dropna(subset=["stated", "real"])
    groups = [(f"all, of {len(comparisons)} drawn", cases)]
    if cases.regime.nunique() > 1:
        groups += list(cases.groupby("regime"))
    rows = []
    for regime, group in groups:
        each = np.concatenate([case.stated / case.misses for case in group.itertuples()])
        rows.append(
            [
                kind,
                regime,
                str(len(group)),
                str(np.sum(group.real <= group.stated)),
                f"{np.median(group.stated / group.real):.1f}",
                f"{np.median(each):.1f}",
                f"{np.median(group.real / group.value):.1%}",
            ]
        )
    return rows


def coverage(*kinds: str) -> Callable[[], Table]:
    """Return the benchmark for these kinds of case."""

    def benchmark() -> Table:
        table = [_HEADER]
        for kind in kinds:
            found = []
            for index in range(CASES[kind]):
                case = draw(kind, SEED_OF_STALL if kind == "stall" else SEED, index)
                found.append(compared(kind, case, predicted(kind, case), simulated(kind, case)))
            table += summary(kind, found)
        return table

    return benchmark
