"""What happens in Snakemake's own process before and while the jobs run."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.progress import Progress
from nrcrystal.study import costs
from nrcrystal.study.checks import stability_warning
from nrcrystal.study.plan import Study, load_study

_RUN_SECONDS = {"simulate": costs.simulation_seconds, "defects": costs.defects_seconds}


def launch(workflow: Any) -> Study:
    """Check the config of a Snakemake workflow, and tell the user what is ahead."""
    settings = workflow.config_settings
    try:
        study = load_study(settings.configfiles, settings.config)
    except InputError as error:
        print(f"Error in the config: {error}", file=sys.stderr)
        sys.exit(1)
    if workflow.is_main_process:
        for message in filter(
            None, [study.estimate(Path("results/trajectories")), stability_warning(study.sweep)]
        ):
            print(message, file=sys.stderr)
        # --cores may promise more than the machine has. The jobs must still fit in its memory.
        # The executor is not known yet, but only a cluster has a number of nodes.
        if workflow.resource_settings.nodes is None and "mem_mb" not in workflow.global_resources:
            workflow.register_resource("mem_mb", _memory_mb())
    return study


def _memory_mb() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(0.8 * memory / 1e6)


def watch_sweep(dag: Any) -> None:
    """Log the time left, from the estimated cost of the jobs that have finished."""
    jobs = {
        job: _RUN_SECONDS[job.rule.name](job.params.run)
        for job in dag.needrun_jobs()
        if job.rule.name in _RUN_SECONDS
    }

    def watch() -> None:
        progress = Progress(every=30)
        while len(done := [job for job in jobs if dag.finished(job)]) < len(jobs):
            share = sum(map(jobs.__getitem__, done)) / sum(jobs.values())
            progress.update(share, f"Sweep: {len(done)} of {len(jobs)} jobs")
            time.sleep(5)

    threading.Thread(target=watch, daemon=True).start()
