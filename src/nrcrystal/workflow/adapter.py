"""All that we read of Snakemake's internals, which may change in any of its releases.

`tests/workflow/test_adapter.py` fails by name when they do.
"""

from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

LOCKS = Path(".snakemake/locks")  # Snakemake removes this folder, whole, when it unlocks


class FolderLocked(Exception):
    """Snakemake has found a lock on files that this workflow needs."""


class PlannedJob(NamedTuple):
    rule: str
    run: str | None  # its wildcard of that name, if it has one
    outputs: list[Path]
    logs: list[Path]
    group: int | None  # the same for the jobs that share an allocation on a cluster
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

    @property
    def module_config(self) -> Mapping[str, Any] | None:
        """The `config:` of the `module` statement that is loading the Snakefile, if any."""
        modifier = self._workflow.modifier
        return dict(modifier.globals["config"]) if modifier.skip_configfile else None

    @property
    def is_dry_run(self) -> bool:
        return bool(self._workflow.output_settings.dryrun)

    @property
    def on_cluster(self) -> bool:
        """Whether jobs go to a scheduler. It is known from `before_planning` on."""
        executor = self._workflow._executor_plugin.common_settings
        if executor.dryrun_exec or executor.touch_exec:
            # These hide the real executor. A cluster's always has a number of nodes.
            return self._workflow.resource_settings.nodes is not None
        return not executor.local_exec

    def before_planning(self, callback: Callable[[], None]) -> None:
        """Call back once the executor is known, and while limits can still be set.

        Snakemake has no hook there: the Snakefile is read before that, and `onstart` is too late.
        """
        execute = self._workflow.execute

        def after_callback(*, executor_plugin: Any, **settings: Any) -> Any:
            self._workflow._executor_plugin = executor_plugin
            callback()
            return execute(executor_plugin=executor_plugin, **settings)

        self._workflow.execute = after_callback

    def around_lock(self, context: Callable[[], AbstractContextManager[None]]) -> None:
        """Lock and unlock the folder inside this context, which may meet `FolderLocked`."""
        from snakemake.exceptions import LockException
        from snakemake.persistence import PersistenceBase

        lock = PersistenceBase.lock
        if lock.__module__ == __name__:  # a Snakefile may load ours twice, as two modules
            return

        @contextmanager
        def in_context(persistence: Any) -> Iterator[None]:
            with context():
                try:
                    with lock(persistence):
                        yield
                except LockException:
                    raise FolderLocked from None

        PersistenceBase.lock = in_context

    def limit(self, resource: str, amount: int) -> None:
        """As --resources does, unless the user has set a limit."""
        if resource not in self._workflow.global_resources:
            self._workflow.register_resource(resource, amount)

    def ignore_dates_of(self, scripts: Path) -> None:
        """Snakemake reruns a rule whose script is newer than its output, as after any upgrade.

        Our rules have the script's code in their fingerprints instead. Other rules are left alone.
        """
        from snakemake.jobs import Job

        older = Job.outputs_older_than_script_or_notebook

        async def unless_ours(job: Any) -> AsyncIterator[Any]:
            if Path(str(job.rule.script)).parent != scripts:
                async for output in older(job):
                    yield output

        Job.outputs_older_than_script_or_notebook = unless_ours

    def planned_jobs(self) -> list[PlannedJob]:
        """The jobs that have to run. They are known from `onstart` on, and after a dry run."""
        dag = self._workflow.dag

        def planned(job: Any) -> PlannedJob:
            group = dag.get_job_group(job)
            return PlannedJob(
                job.rule.name, job.wildcards.get("run"), list(map(Path, job.output)),
                list(map(Path, job.log)), group and id(group), lambda: bool(dag.finished(job)),
            )  # fmt: skip

        return [planned(job) for job in dag.needrun_jobs(exclude_finished=False)] if dag else []

    def reconsider_groups(self) -> None:
        """Have the resources of grouped jobs worked out anew."""
        dag = self._workflow.dag
        for group in {dag.get_job_group(job) for job in dag.needrun_jobs()} - {None}:
            group.reset_params_and_resources()
            group._resources = group._scheduler_resources = None
