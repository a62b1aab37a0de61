"""A change of anything that a rule reads changes what Snakemake compares, and `jobs` does not."""

import ast
import copy
import dataclasses
import json
import re
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import ROOT, TINY, hexagonal, run_workflow, write_config
from snakemake.api import SnakemakeApi
from snakemake.iocontainers import InputFiles, OutputFiles
from snakemake.persistence import PersistenceBase
from snakemake.settings.types import ResourceSettings

from nrcrystal.io import load_dataset
from nrcrystal.simulation.run import Run
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.config.schema import FitSettings, JobSettings
from nrcrystal.workflow.arguments import Arguments
from nrcrystal.workflow.stages.lattice import make_lattice
from nrcrystal.workflow.stages.order import extract_order
from nrcrystal.workflow.stages.simulate import simulate
from nrcrystal.workflow.stages.spectrum import extract_spectrum

HALVES = {"A": {"share": 0.5}, "B": {"share": 0.5}}
CONFIG = {
    "defaults": TINY | {"duration": 0.4},
    "sweep": [
        {"n": 2, "radial": "table law.csv", "shear_rate": [-1e-4, 1e-4], "label": "first"},
        {"force": "none", "initial": "perfect", "species": HALVES, "label": "second"},
        {"force": "none", "initial": "file start.csv", "box": [12, 10.392]},
    ],
    "fit": {"start": 0.2, "late_share": 0.3, "blocks": 50},
    "figures": {"dpi": 50},
}
OTHER_FITS = {"start": 0.1, "late_share": 0.4, "blocks": 4, "along": "direction_deg"}
OTHER_JOBS = {"threads": 2, "checkpoint_seconds": 0, "most_runs": 10, "keep_frames": 2}
# Each is a change to the config's text.
CHANGES = {
    "two settings are swapped": {"start: 0.2": "start: 0.3", "share: 0.3": "share: 0.2"},
    "the resolution": {"dpi: 50": "dpi: 60"},
    "a label": {"second": "third"},
    "two labels are swapped": {"first": "x", "second": "first", "label: x": "label: second"},
    "the name of a table": {"law.csv": "same_law.csv"},
    "the values of a table": {"law.csv": "other_law.csv"},
    "the types of a start": {"start.csv": "other_types.csv"},
    "the only type of a start": {"start.csv": "one_type.csv"},
    "a parameter": {"duration: 0.4": "duration: 0.8"},
}
PER_RUN = ("simulate", "order", "snapshot", "run_spectrum")


def write_start(path, types):
    positions, _ = hexagonal(12, 12)
    table = pd.DataFrame({"x": positions.real, "y": positions.imag, "type": np.resize(types, 144)})
    table.to_csv(path, index=False)


@pytest.fixture(scope="module")
def jobs_for(tmp_path_factory):
    """Reads the Snakefile for a config, and returns the parameters of each job that it can make."""
    folder = tmp_path_factory.mktemp("study")
    r = np.linspace(0.5, 2, 100)
    for name, height in {"law": 1, "same_law": 1, "other_law": 2}.items():
        pd.DataFrame({"r": r, "f": height * (2 - r)}).to_csv(folder / f"{name}.csv", index=False)
    for name, types in {"start": "AB", "other_types": "AABB", "one_type": "C"}.items():
        write_start(folder / f"{name}.csv", list(types))

    def jobs_for(text):
        (folder / "config.yaml").write_text(text)
        with pytest.MonkeyPatch.context() as patch, SnakemakeApi() as api:
            patch.chdir(folder)
            workflow = api.workflow(ResourceSettings(cores=1), snakefile=ROOT / "Snakefile")
            return dict(jobs_of(workflow._workflow))

    return jobs_for


def jobs_of(workflow):
    study = workflow.globals["study"]
    others = {"value": "speed", "axes": "A_rep", "suffix": "mp4", "observed": "height"}
    for rule in workflow.rules:
        for run in study.sweep.runs:
            known = others | {"run": run.name, "state": run.recipe.name}
            wildcards = {name: known[name] for name in rule.wildcard_names}
            job = SimpleNamespace(resources=None)
            params, watched = rule.expand_params(wildcards, InputFiles(), OutputFiles(), job)
            compared = {PersistenceBase._serialize_param_builtin(None, each) for each in watched}
            compared |= set(rule.expand_input(wildcards)[0])
            yield (rule.name, *sorted(wildcards.values())), (dict(params.items()), compared)


def content(value, per_run):
    """All that a stage could read of a value. One that works on one run reads none of its notes."""
    if dataclasses.is_dataclass(value):
        fields = [each for each in dataclasses.fields(value) if each.compare or not per_run]
        skipped = {"source"} | ({"typed_as"} if per_run else set())  # the lattice's file has these
        names = [each.name for each in fields if each.name not in skipped]
        return {name: content(getattr(value, name), per_run) for name in names}
    if isinstance(value, dict):
        return {name: content(each, per_run) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [content(each, per_run) for each in value]
    return value


def changed_jobs(before, after):
    """The rules whose jobs read something else, and those that Snakemake would run again."""
    reading, rerun = set(), set()
    for job in before.keys() & after.keys():
        per_run = job[0] in PER_RUN or job[0] == "lattice"
        if content(before[job][0], per_run) != content(after[job][0], per_run):
            reading.add(job)
        if before[job][1] != after[job][1]:
            rerun.add(job)
    return reading, rerun


@pytest.fixture(scope="module")
def before(jobs_for):
    return jobs_for(yaml.safe_dump(CONFIG))


def test_every_rule_passes_its_arguments_in_the_one_form_that_is_watched(before):
    assert len({job[0] for job in before}) > 35
    for params, _ in before.values():
        assert set(params) <= {"function", "code", "arguments"}
        assert isinstance(params.get("arguments", Arguments()), Arguments)


@pytest.mark.parametrize("change", [*CHANGES, *FitSettings.model_fields])
def test_a_rule_reruns_when_anything_that_it_reads_changes(jobs_for, before, change):
    config = copy.deepcopy(CONFIG)
    if change in FitSettings.model_fields:
        config["fit"][change] = OTHER_FITS[change]
    text = yaml.safe_dump(config)
    for old, new in CHANGES.get(change, {}).items():
        text = text.replace(old, new)
    reading, rerun = changed_jobs(before, jobs_for(text))
    assert reading and reading <= rerun
    if "label" in change or change == "the name of a table":
        assert not {job[0] for job in rerun} & {*PER_RUN, "lattice", "defects"}
    if "type" in change:
        assert "simulate" in {job[0] for job in rerun}


@pytest.mark.parametrize("key", JobSettings.model_fields)
def test_no_setting_of_jobs_reaches_a_measure(jobs_for, before, key):
    after = jobs_for(yaml.safe_dump(CONFIG | {"jobs": {key: OTHER_JOBS[key]}}))
    _, rerun = changed_jobs(before, after)
    pictures = {"all", "snapshot", "movie", "contact_sheet", "mixture"}
    assert {job[0] for job in rerun} == (pictures if key == "keep_frames" else set())


def test_stages_of_one_run_read_none_of_its_notes(tmp_path, monkeypatch):
    [run] = expand_sweep(TINY, [{"n": 2, "initial": "perfect", "duration": 0.08}]).runs
    recipe = run.recipe

    def forbidden(_):
        raise AssertionError("a change of this would rerun nothing")

    for name in "label", "shown":
        monkeypatch.setattr(Run, name, property(forbidden, lambda run, value: None))
    make_lattice(recipe, tmp_path / "lattice.nc")
    simulate(run, tmp_path / "lattice.nc", tmp_path / "run.nc", tmp_path / "checkpoints")
    extract_order(run, tmp_path / "run.nc", tmp_path / "order.nc", 0.5)
    extract_spectrum(run, tmp_path / "run.nc", tmp_path / "spectrum.nc", 0.0)
    assert json.loads(load_dataset(tmp_path / "order.nc").attrs["parameters"])["n"] == 2


def test_an_argument_whose_changes_cannot_be_seen_is_refused():
    with pytest.raises(TypeError, match="cannot tell"):
        repr(Arguments(setting=object()))


def test_the_report_gets_no_words_of_the_users():
    entry = {"force": "none", "label": "</script>", "species": {"</script><b>": {}}}
    sweep = expand_sweep(TINY, [entry])
    arguments = Arguments(sweep=sweep, runs=list(sweep.runs), run=sweep.runs[0], word="<!--")
    assert re.fullmatch(r"[\w#=., ]+", f"{arguments}")


def test_all_imports_are_of_the_kind_that_fingerprints_follow():
    for path in ROOT.glob("src/nrcrystal/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                assert not any(each.name.startswith("nrcrystal") for each in node.names), path
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, path


@pytest.mark.slow
def test_jobs_changes_no_result(tmp_path):
    notch = {"initial": "notch 6", "box": [30, 17.32], "force": "none", "repulsion": "morse 7"}
    notch |= {"A_rep": 1, "cutoff": 2.3, "stretch_rate": 0.02, "duration": 5}
    sweep = [notch | {"frame_interval": 0.1}, {"n": 2, "temperature": 0.01, "species": HALVES}]
    cracked = next(run for run in expand_sweep(TINY, sweep).runs if run.stretch_rate)
    cracks = f"results/cracks/{cracked.name}.csv"
    for name, jobs in {"plain": {}, "other": OTHER_JOBS}.items():
        write_config(tmp_path / name, sweep, jobs=jobs, figures={"include": []})
        run_workflow(tmp_path / name, "all", *["results/order.csv", cracks] * (not jobs))
    assert not list(tmp_path.glob("other/results/trajectories/*.nc"))
    tables = [path.relative_to(tmp_path / "plain") for path in tmp_path.glob("plain/**/*.csv")]
    assert len(tables) >= 6 and pd.read_csv(tmp_path / "plain" / cracks).tip.nunique() >= 2
    for table in tables:
        assert (tmp_path / "other" / table).read_text() == (tmp_path / "plain" / table).read_text()
