"""A change reruns what depends on it, and no more."""

import contextlib
import re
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


@pytest.mark.slow
def test_changes_to_the_code(finished):
    folder, code, options = finished
    write_config(folder, [ENTRY])

    def plan(module):
        with edited(code / "src/nrcrystal" / module, lambda text: text + "CHANGED = True\n"):
            return planned(folder, **options)

    tracks = {"defects": 2} | SUMMARIES
    assert plan("initial/relax.py") == {"lattice": 1, "simulate": 2} | PREDICTION | tracks
    assert plan("dynamics/stepping/noise.py") == {"simulate": 2} | tracks
    assert plan("defects/detection/cores.py") == PREDICTION | tracks
    assert plan("defects/tracking/fits.py") == PREDICTION | SUMMARIES
    assert plan("theory/dislocation.py") == {"theory": 1, "curves": 1, "sweep": 1}
    assert plan("plotting/style.py") == {"sweep": 1}
    assert plan("io/readers/lammps.py") == {}
    assert plan("simulation/display.py") == {}
    with edited(code / "workflow/scripts/simulate.py", lambda text: text + "CHANGED = True\n"):
        said = run_workflow(folder, "--dry-run", **options)
        assert "2 finished simulations will be run again" in said
        assert planned(folder, *re.search("`(--rerun.*?)`", said)[1].split(), **options) == {}


def test_comments_and_docstrings_rerun_nothing(finished):
    folder, code, options = finished
    write_config(folder, [ENTRY])

    def reworded(text):
        text = re.sub(r'^( *""")(?=\w)', r"\1Reworded. ", text, flags=re.MULTILINE)
        return "# A new comment.\n\n" + text.replace('meaning="', 'meaning="Reworded. ')

    with contextlib.ExitStack() as stack:
        for path in [
            *code.glob("src/**/*.py"),
            *code.glob("workflow/*/*.py"),
            *code.rglob("*.smk"),
        ]:
            stack.enter_context(edited(path, reworded))
        assert planned(folder, **options) == {}


@contextlib.contextmanager
def edited(path, change):
    path.write_text(change(original := path.read_text("utf-8")), "utf-8")
    try:
        yield
    finally:
        path.write_text(original, "utf-8")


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
