"""A change reruns what depends on it, and no more."""

import shutil

import pytest
from helpers import ENVIRONMENT, ROOT, TINY, planned, run_workflow, write_config

ENTRY = {"n": 7, "A_rep": 50, "alpha_deg": [20, 90]}
SUMMARIES = {"fit": 1, "curves": 1, "sweep": 1}
PREDICTION = {"prediction": 1}
THEORY = PREDICTION | {"theory": 1}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A finished study, run from a copy of the code."""
    folder, code = tmp_path_factory.mktemp("study"), tmp_path_factory.mktemp("code")
    for name in "src", "workflow", "config", "profiles", "envs":
        shutil.copytree(ROOT / name, code / name)
    shutil.copy(ROOT / "Snakefile", code)
    options = {"env": ENVIRONMENT | {"PYTHONPATH": str(code / "src")}}
    write_config(folder, [ENTRY])
    run_workflow(folder, **options)
    return folder, code, options


def test_changes_to_the_config(finished):
    folder, _, options = finished

    def plan(entry=None, defaults=None, **sections):
        write_config(folder, [ENTRY | (entry or {})], TINY | (defaults or {}), **sections)
        return planned(folder, **options)

    def runs(count):
        return {"simulate": count, "defects": count} | THEORY | SUMMARIES

    assert (
        plan({"alpha_deg": [20.0, "2e1", 380, 90]}, jobs={"threads": 2, "checkpoint_seconds": 5})
        == {}
    )
    assert plan({"alpha_deg": [20, 90, 45]}) == runs(1)
    assert plan({"alpha_deg": [20]}) == THEORY | SUMMARIES
    assert plan({"label": "new"}) == THEORY | SUMMARIES
    assert plan(fit={"start": 0.04}) == PREDICTION | SUMMARIES
    assert plan(figures={"dpi": 60}) == {"sweep": 1}
    assert plan({"A_rep": 40}) == runs(2)
    assert plan(defaults={"box": [16.5, 13]}) == runs(2) | {"lattice": 1}


def test_changes_to_the_code(finished):
    folder, code, options = finished
    write_config(folder, [ENTRY])

    def plan(module):
        original = (path := code / "src/nrcrystal" / module).read_bytes()
        path.write_bytes(original + b"CHANGED = True\n")
        try:
            return planned(folder, **options)
        finally:
            path.write_bytes(original)

    tracks = {"defects": 2} | SUMMARIES
    assert plan("initial/relax.py") == {"lattice": 1, "simulate": 2} | PREDICTION | tracks
    assert plan("dynamics/noise.py") == {"simulate": 2} | tracks
    assert plan("defects/cores.py") == PREDICTION | tracks
    assert plan("defects/fits.py") == SUMMARIES
    assert plan("theory/dislocation.py") == {"theory": 1, "curves": 1, "sweep": 1}
    assert plan("figures/style.py") == {"sweep": 1}
    assert plan("io/readers/lammps.py") == {}
    assert plan("simulation/display.py") == {}


def test_a_target_builds_only_what_it_needs(tmp_path):
    write_config(tmp_path / "study", [ENTRY])
    speeds = {"lattice": 1, "simulate": 2, "defects": 2, "fit": 1}
    assert planned(tmp_path, "results/glide.csv", "--directory", "study") == speeds
    assert planned(tmp_path, "results/theory.nc", "--directory", "study") == {"theory": 1}
    predicted = planned(tmp_path, "results/prediction.csv", "--directory", "study")
    assert predicted == PREDICTION | {"lattice": 1}


@pytest.mark.slow
def test_five_thousand_runs(tmp_path):
    write_config(
        tmp_path, [{"n": 2, "alpha_deg": {"start": 0, "stop": 250}, "A_rep": list(range(5, 25))}]
    )
    jobs = planned(tmp_path, "--quiet", "rules")
    assert (jobs["simulate"], jobs["defects"]) == (5001, 5000)  # figure 3b has a run of its own
