"""The predicted speeds of all runs."""

from collections.abc import Sequence
from pathlib import Path

from nrcrystal.io.crystal import read_crystal
from nrcrystal.io.results import load_dataset
from nrcrystal.simulation.predicted_speeds import prediction_table, prediction_variables, responses
from nrcrystal.sweep.datasets import write_by_run, write_table
from nrcrystal.sweep.runs import Sweep


def predict_speeds(
    sweep: Sweep,
    lattices: Sequence[Path],
    dataset: Path,
    table: Path,
    start: float,
    late_share: float,
) -> None:
    """`lattices` are the files of the crystals that the runs with a pair start from."""
    files = {path.stem: path for path in lattices}
    response_of = responses(lambda recipe: read_crystal(files[recipe.name]))
    data = prediction_variables(sweep.runs, response_of, start, late_share)
    fit = {"start": start, "late_share": late_share}
    write_by_run(dataset, "prediction", sweep, {"fit": fit}, data)
    write_table(table, "prediction", prediction_table(load_dataset(dataset)))
