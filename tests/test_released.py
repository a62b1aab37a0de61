"""What releases have promised: the names of runs, and the places of columns.

Only add to the files in tests/fixtures/released. Never change a line of them.
"""

import pandas as pd
import pytest
from helpers import ROOT, TINY, hexagonal, run_workflow, write_config

from nrcrystal import Simulation, initial, predict
from nrcrystal.defects import Frame, analyze
from nrcrystal.model import repulsion
from nrcrystal.simulation.parameters import COLUMNS
from nrcrystal.simulation.table_layouts import LAYOUTS
from nrcrystal.sweep.config.load import load_study

RELEASED = ROOT / "tests/fixtures/released"
LINES = (line.split(": ") for line in (RELEASED / "columns.txt").read_text().splitlines())
TABLES = {kind: names.split() for kind, names in LINES}


def assert_begins_as_released(table, kind):
    assert list(table)[: len(TABLES[kind])] == TABLES[kind]


def test_runs_and_states_keep_their_names():
    runs = load_study([RELEASED / "runs.yaml"], alone=True).sweep.runs
    names = [f"{run.name} {run.recipe.name}" for run in runs]
    assert names == (RELEASED / "names.txt").read_text().splitlines()


@pytest.mark.parametrize("kind", [kind for kind in TABLES if kind in LAYOUTS])
def test_layouts_only_grow_at_their_ends(kind):
    # A table of curves has either of the two angles: the one that it is not fitted against.
    layout = [name for name in LAYOUTS[kind] if (kind, name) != ("curves", "alpha_deg")]
    assert_begins_as_released(layout, kind)
    averaged_over = {"seed", "duration", "frame_interval", "shear_rate", "applied_stress"}
    assert set(COLUMNS) - averaged_over <= set(LAYOUTS[kind])


def test_the_tables_of_python():
    start = initial.pair(TINY["box"])
    assert_begins_as_released(Simulation(start, repulsion(1)).run(0.04).glide(), "glide")
    assert_begins_as_released(predict(start, repulsion(1), 0.08), "prediction")
    analysis = analyze([Frame(hexagonal(12, 12)[0])])
    for kind in TABLES.keys() - LAYOUTS.keys():
        assert_begins_as_released(getattr(analysis, kind.removeprefix("analysis.")), kind)


@pytest.mark.slow
def test_the_tables_of_the_workflow(tmp_path):
    halves = {"A": {"share": 0.5}, "B": {"share": 0.5}}
    sweep = [
        {"n": 2, "shear_rate": [-0.1, 0.1]},
        {"force": "none", "initial": "perfect", "shear_rate": [0.1, 0.2, 0.3], "species": halves},
        {"force": "none", "initial": "notch 2", "stretch_rate": 0.01},
    ]
    write_config(tmp_path, sweep, TINY | {"cutoff": 3.3}, figures={"include": []})
    kinds = TABLES.keys() & LAYOUTS.keys()
    run_workflow(tmp_path, *(f"results/{kind}.csv" for kind in kinds))
    for kind in kinds:
        table = pd.read_csv(tmp_path / f"results/{kind}.csv")
        assert_begins_as_released(table, kind)
        assert set(table) <= set(LAYOUTS[kind])  # so each new column has its place for good
