"""Averages over the runs that differ in seed alone."""

from collections.abc import Sequence

import pandas as pd

from nrcrystal.study.tables import COORDINATES


def mean_over_seeds(table: pd.DataFrame, main: str, results: Sequence[str]) -> pd.DataFrame:
    """A row for each such group, with the means of its `results` and all else as in its first run.

    `seeds` counts the runs that have a value of `main`, and `failed` the others. From two on,
    `NAME_error` is the standard error between them.
    """
    keys = [
        name
        for name in [*COORDINATES, "burgers"]
        if name in table and name not in ("seed", "label", "run")
    ]
    group = table.groupby(keys, dropna=False, sort=False).ngroup()
    runs = table.groupby(group)
    seeds = runs[main].transform("count")
    merged = table.assign(seeds=seeds, failed=runs[main].transform("size") - seeds)
    merged[list(results)] = runs[list(results)].transform("mean")
    for name in results:
        if not name.endswith("_error"):
            own = merged.get(f"{name}_error", float("nan"))
            merged[f"{name}_error"] = runs[name].transform("sem").where(seeds > 1, own)
    return merged[~group.duplicated()]
