"""What happens in Snakemake's own process before and while the jobs run."""

import contextlib
import os
import sys
import threading
import time
from pathlib import Path

from nrcrystal.config.load import Study, load_study
from nrcrystal.errors import InputError
from nrcrystal.pipeline.adapter import Snakemake
from nrcrystal.progress import Progress
from nrcrystal.study import costs
from nrcrystal.study.checks import stability_warning

_RUN_SECONDS = {"simulate": costs.simulation_seconds, "order": costs.order_seconds}


def launch(snakemake: Snakemake) -> Study:
    """Check the config, and tell the user what is ahead."""
    try:
        study = load_study(snakemake.config_files, snakemake.config_overrides)
    except InputError as error:
        print(f"Error in the config: {error}", file=sys.stderr)
        sys.exit(1)
    if snakemake.is_main_process:
        estimate = costs.estimate(study.sweep, Path("results/trajectories"))
        for message in filter(None, [estimate, stability_warning(study.sweep)]):
            print(message, file=sys.stderr)
        # --cores may promise more than the machine has. The jobs must still fit in its memory.
        snakemake.limit_local_memory(_memory_mb())
    return study


def _memory_mb() -> int:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(0.8 * memory / 1e6)


def watch_sweep(snakemake: Snakemake) -> None:
    """Log the time left, from the estimated cost of the jobs that have finished."""
    jobs = {
        job: _RUN_SECONDS[job.rule](job.run)
        for job in snakemake.planned_jobs()
        if job.rule in _RUN_SECONDS
    }

    def watch() -> None:
        progress = Progress(every=30)
        while len(done := [job for job in jobs if job.finished()]) < len(jobs):
            share = sum(map(jobs.__getitem__, done)) / sum(jobs.values())
            progress.update(share, f"Sweep: {len(done)} of {len(jobs)} jobs")
            time.sleep(5)

    threading.Thread(target=watch, daemon=True).start()
