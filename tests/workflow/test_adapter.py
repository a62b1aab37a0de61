"""If this fails after an upgrade of Snakemake, mend src/nrcrystal/workflow/adapter.py."""

import json

from helpers import BIN, run_workflow

SNAKEFILE = """
import contextlib
import json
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

@contextlib.contextmanager
def before_the_lock():
    seen["locks before"] = len(list(LOCKS.glob("*.lock")))
    yield

view.before_planning(set_limits)
view.around_lock(before_the_lock)

rule all:
    input: "memory"

rule only:
    output: "{run}"
    log: "{run}.log"
    resources: mem_mb=500
    shell: "echo {resources.mem_mb} > {output}"

onstart:
    jobs.extend(job for job in view.planned_jobs() if job.logs)
    view.reconsider_groups()
    seen["locks"] = len(list(LOCKS.glob("*.lock")))
    seen["finished at the start"] = [job.finished() for job in jobs]

onsuccess:
    seen["planned_jobs"] = [[j.rule, j.run, str(*j.logs), j.group, j.finished()] for j in jobs]
    seen["limit"] = int(open("memory").read())
    json.dump(seen, open("seen.json", "w"))
"""


def test_snakemakes_internals_are_as_the_adapter_expects(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "mine.yaml").write_text("a: b")
    options = ["--cores", "1", "--jobs", "1", "--configfile", "mine.yaml", "--config", "key=d"]
    run_workflow(tmp_path, command=[BIN / "snakemake", *options])
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "config_files": ["mine.yaml"],
        "config_overrides": {"key": "d"},
        "is_main_process": True,
        "module_config": None,
        "on_cluster": False,
        "is_dry_run": False,
        "limit": 123,
        "locks before": 0,
        "locks": 2,
        "finished at the start": [False],
        "planned_jobs": [["only", "memory", "memory.log", None, True]],
    }
