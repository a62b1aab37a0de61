"""If this fails after an upgrade of Snakemake, mend src/nrcrystal/pipeline/adapter.py."""

import json

from helpers import BIN, run_workflow

SNAKEFILE = """
import json
from nrcrystal.pipeline.adapter import Snakemake

view, seen = Snakemake(workflow), {}
seen["config_files"] = [path.name for path in view.config_files]
seen["config_overrides"] = view.config_overrides
seen["is_main_process"] = view.is_main_process
view.limit_local_memory(123)

rule only:
    output: "memory"
    params: run="its run"
    resources: mem_mb=500
    shell: "echo {resources.mem_mb} > {output}"

onstart:
    seen["planned_jobs"] = view.planned_jobs()
    seen["finished at the start"] = [job.finished() for job in seen["planned_jobs"]]

onsuccess:
    seen["planned_jobs"] = [[job.rule, job.run, job.finished()] for job in seen["planned_jobs"]]
    seen["limit_local_memory"] = int(open("memory").read())
    json.dump(seen, open("seen.json", "w"))
"""


def test_snakemakes_internals_are_as_the_adapter_expects(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "mine.yaml").write_text("a: b")
    options = ["--cores", "1", "--configfile", "mine.yaml", "--config", "key=d"]
    run_workflow(tmp_path, command=[BIN / "snakemake", *options])
    assert json.loads((tmp_path / "seen.json").read_text()) == {
        "config_files": ["mine.yaml"],
        "config_overrides": {"key": "d"},
        "is_main_process": True,
        "limit_local_memory": 123,
        "finished at the start": [False],
        "planned_jobs": [["only", "its run", True]],
    }
