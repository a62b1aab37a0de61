"""If this fails after an upgrade of Snakemake, mend src/nrcrystal/workflow/adapter.py."""

import json
from types import SimpleNamespace

import pytest
from helpers import BIN, run_workflow
from snakemake.script import PythonScript
from snakemake.shell import shell

from nrcrystal.workflow.adapter import Snakemake

SNAKEFILE = """
import contextlib
import json
import pathlib
from nrcrystal.workflow.adapter import LOCKS, Snakemake

view, seen = Snakemake(workflow), {}
seen["config_files"] = [path.name for path in view.config_files]
seen["config_overrides"] = view.config_overrides
seen["is_main_process"] = view.is_main_process
seen["module_config"] = view.module_config
seen["is_dry_run"] = view.is_dry_run
jobs = []

def set_limits():
    seen["on_cluster"] = view.on_cluster
    view.limit("mem_mb", 123)
    view.join_group("few")

@contextlib.contextmanager
def before_the_lock():
    seen["locks before"] = len(list(LOCKS.glob("*.lock")))
    yield

class Runner:
    def run(self, job):
        seen.setdefault("offered", []).append([job.rule, job.function, job.threads])
        json.dump(job.environment, open("offered.json", "w"))
        return False

    def stop(self, number):
        pass

    def close(self):
        open("closed", "w").close()

view.run_scripts_with(Runner(), pathlib.Path("ours").resolve())
view.before_planning(set_limits)
view.around_lock(before_the_lock)

rule all:
    input: "memory", "ours.json", "theirs.json"

rule ours:
    output: "ours.json"
    params: function="f"
    resources: tmpdir="scratch"
    script: "ours/environment.py"

rule theirs:
    output: "theirs.json"
    script: "theirs/environment.py"

rule only:
    output: "{run}"
    log: "{run}.log"
    wildcard_constraints: run="memory"
    resources: mem_mb=500
    shell: "echo {resources.mem_mb} > {output}"

onstart:
    jobs.extend(job for job in view.planned_jobs() if job.logs)
    view.reconsider_groups()
    seen["is_joined"] = workflow.group_settings.group_components["few"] > 1000
    seen["locks"] = len(list(LOCKS.glob("*.lock")))
    seen["finished at the start"] = [job.finished() for job in jobs]

onsuccess:
    seen["planned_jobs"] = [[j.rule, j.run, str(*j.logs), j.group, j.finished()] for j in jobs]
    seen["limit"] = int(open("memory").read())
    json.dump(seen, open("seen.json", "w"))
"""
ENVIRONMENT = "import json, os; json.dump(dict(os.environ), open(snakemake.output[0], 'w'))"


def test_snakemakes_internals_are_as_the_adapter_expects(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "mine.yaml").write_text("a: b")
    for name in "ours", "theirs":
        (tmp_path / name).mkdir()
        (tmp_path / name / "environment.py").write_text(ENVIRONMENT)
    options = ["--cores", "1", "--jobs", "1", "--configfile", "mine.yaml", "--config", "key=d"]
    run_workflow(tmp_path, command=[BIN / "snakemake", *options])
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "config_files": ["mine.yaml"],
        "config_overrides": {"key": "d"},
        "is_main_process": True,
        "module_config": None,
        "on_cluster": False,
        "is_dry_run": False,
        "is_joined": True,
        "limit": 123,
        "locks before": 0,
        "locks": 2,
        "finished at the start": [False],
        "planned_jobs": [["only", "memory", "memory.log", None, True]],
        "offered": [["ours", "f", 1]],
    }
    assert (tmp_path / "closed").exists()
    offered = json.loads((tmp_path / "offered.json").read_text())
    given = json.loads((tmp_path / "ours.json").read_text())
    differing = {name for name, _ in offered.items() ^ given.items()}
    assert differing <= {"_", "SHLVL", "PWD", "OLDPWD"}  # a shell sets these


class Workflow:
    """It runs one script, of several jobs."""

    dag = ("this job", "another")

    def execute(self, script):
        PythonScript.execute_script(script, "file.py")


def who_runs(folder, monkeypatch, without="", **changes):
    ran = []
    settings = dict.fromkeys(
        ["conda_env", "container_img", "env_modules", "shadow_dir", "bench_record"]
    )
    settings |= {"is_local": True, "local_path": folder / "stage.py", "rulename": "rule"}
    settings |= {"threads": 1, "resources": {}, "params": {}} | changes
    settings.pop(without, None)
    monkeypatch.setattr(
        PythonScript, "execute_script", lambda self, fname, edit=False: ran.append("Snakemake")
    )
    workflow = Workflow()
    runner = SimpleNamespace(run=lambda job: ran.append("runner") or True, close=lambda: None)
    Snakemake(workflow).run_scripts_with(runner, folder)
    workflow.execute(SimpleNamespace(**settings))
    [who] = ran
    return who


@pytest.mark.parametrize(
    "changes",
    [
        {"conda_env": "environment"},
        {"container_img": "image"},
        {"env_modules": "python/3.12"},
        {"shadow_dir": "shadow"},
        {"bench_record": "record"},
        {"resources": {"shell_exec": "zsh"}},
        {"without": "conda_env"},  # as if Snakemake had renamed it
    ],
)
def test_a_job_that_needs_more_than_this_python_is_left_alone(tmp_path, monkeypatch, changes):
    assert who_runs(tmp_path, monkeypatch) == "runner"
    assert who_runs(tmp_path, monkeypatch, **changes) == "Snakemake"


def test_jobs_are_left_alone_under_a_users_shell_prefix(tmp_path, monkeypatch):
    monkeypatch.setattr(shell, "_process_prefix", "ulimit -v 1000000;")
    assert who_runs(tmp_path, monkeypatch) == "Snakemake"


def test_jobs_are_left_alone_if_snakemake_has_changed(tmp_path, monkeypatch):
    monkeypatch.delattr("snakemake.scheduling.job_scheduler.JobScheduler.exit_gracefully")
    assert who_runs(tmp_path, monkeypatch) == "Snakemake"
