"""All that we read of Snakemake's internals, which may change in any of its releases.

`tests/workflow/test_adapter.py` fails by name when they do.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple


class PlannedJob(NamedTuple):
    rule: str
    run: Any  # its parameter of that name, if it has one
    finished: Callable[[], bool]


class Snakemake:
    """A view of the `workflow` object of a Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    @property
    def config_files(self) -> list[Path]:
        """Those of --configfile."""
        return list(self._workflow.config_settings.configfiles)

    @property
    def config_overrides(self) -> Mapping[str, Any]:
        """The settings of --config."""
        return dict(self._workflow.config_settings.config)

    @property
    def is_main_process(self) -> bool:
        """False where Snakemake reads the Snakefile again, to run a job on a cluster's node."""
        return bool(self._workflow.is_main_process)

    def limit_local_memory(self, megabytes: int) -> None:
        """Keep jobs on this machine within `megabytes`, unless the user has set a limit."""
        # The executor is not known yet, but only a cluster has a number of nodes.
        local = self._workflow.resource_settings.nodes is None
        if local and "mem_mb" not in self._workflow.global_resources:
            self._workflow.register_resource("mem_mb", megabytes)

    def planned_jobs(self) -> list[PlannedJob]:
        """The jobs that have to run. They are known from `onstart` on."""
        dag = self._workflow.dag

        def planned(job: Any) -> PlannedJob:
            return PlannedJob(job.rule.name, job.params.get("run"), lambda: bool(dag.finished(job)))

        return [planned(job) for job in dag.needrun_jobs()]
