"""Averages over the runs that differ in seed alone."""

from collections.abc import Sequence

import pandas as pd

from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.speeds import RESULTS

BREAKDOWNS = ("collided", "non-finite", "dispersed", "overheated", "interrupted")


def without_breakdowns(table: pd.DataFrame, results: Sequence[str]) -> pd.DataFrame:
    """The `results` of a run that stopped early are blanked: they describe another, shorter run."""
    stopped = table.status.isin(BREAKDOWNS)
    return table.assign(**{name: table[name].mask(stopped) for name in results})


def mean_over_seeds(table: pd.DataFrame, main: str, results: Sequence[str]) -> pd.DataFrame:
    """A row for each such group, with the means of its `results` and all else as in its first run.

    `seeds` counts the runs that have a value of `main`, and `failed` the others, such as those that
    broke down. From two on, `NAME_error` is the standard error between them.
    """
    table = without_breakdowns(table, results)
    keys = [name for name in [*COLUMNS, "burgers"] if name in table and name != "seed"]
    # A study's own start may draw its number of particles with the seed.
    shared = table.assign(particles=table.particles.where(table.initial == "random"))
    group = shared.groupby(keys, dropna=False, sort=False).ngroup()
    runs = table.groupby(group)
    seeds = runs[main].transform("count")
    merged = table.assign(seeds=seeds, failed=runs[main].transform("size") - seeds)
    merged[list(results)] = runs[list(results)].transform("mean")
    for name in results:
        if not name.endswith("_error"):
            own = merged.get(f"{name}_error", float("nan"))
            merged[f"{name}_error"] = runs[name].transform("sem").where(seeds > 1, own)
    return merged[~group.duplicated()]


def over_seeds(glide: pd.DataFrame) -> pd.DataFrame:
    """A glide table with one row for runs that differ in seed alone; ok if any of them is."""
    merged = mean_over_seeds(glide, "speed", RESULTS)
    return merged.assign(status=merged.status.where(merged.seeds == 0, "ok"))
