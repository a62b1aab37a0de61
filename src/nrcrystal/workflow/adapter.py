"""All that we read of Snakemake's internals, which may change in any of its releases.

`tests/workflow/test_adapter.py` fails by name when they do.
"""

import inspect
import os
import signal
import sys
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

LOCKS = Path(".snakemake/locks")  # Snakemake removes this folder, whole, when it unlocks

# Snakemake sets these for each job.
_FOR_THREADS = (
    "OMP_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_FOR_TEMPORARY_FILES = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")
# With any of these, a script needs another Python, another folder, or a process to be measured.
_SPECIAL_NEEDS = ("conda_env", "container_img", "env_modules", "shadow_dir", "bench_record")


class FolderLocked(Exception):
    """Snakemake has found a lock on files that this workflow needs."""


class PlannedJob(NamedTuple):
    rule: str
    run: str | None  # its wildcard of that name, if it has one
    outputs: list[Path]
    logs: list[Path]
    group: int | None  # the same for the jobs that share an allocation on a cluster
    finished: Callable[[], bool]


class ScriptJob(NamedTuple):
    """A job that Snakemake is about to run as `python SCRIPT`, with the Python that runs itself."""

    rule: str
    script: str  # the rule's own, after a preamble that holds the job's files and parameters
    function: str  # its parameter of that name, if it has one
    threads: int
    environment: dict[str, str]


class ScriptRunner(Protocol):
    def run(self, job: ScriptJob) -> bool:
        """Return False to leave the job to Snakemake."""

    def stop(self, number: int) -> None:
        """Called when Snakemake gets the signal with this number."""

    def close(self) -> None:
        """Called when the workflow has ended."""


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

    def join_group(self, name: str) -> None:
        """Make one group of all the jobs that name this one. Call it from `before_planning`."""
        settings = self._workflow.group_settings
        settings.group_components = {**settings.group_components, name: sys.maxsize}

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

    def run_scripts_with(self, runner: ScriptRunner, scripts: Path) -> None:
        """Offer the runner each job whose script is in this folder, unless it is the only job.

        If Snakemake has changed so that we cannot, it runs all the jobs as it always does.
        """
        execute = self._workflow.execute

        def with_runner(*arguments: Any, **settings: Any) -> Any:
            with ExitStack() as stack:
                stack.callback(runner.close)
                for owner, name, method in self._methods_that_call(runner, scripts):
                    stack.callback(setattr, owner, name, getattr(owner, name))
                    setattr(owner, name, method)
                return execute(*arguments, **settings)

        self._workflow.execute = with_runner

    def _methods_that_call(self, runner: ScriptRunner, scripts: Path) -> list[tuple[Any, str, Any]]:
        """Return classes of Snakemake's, each with a method's name and what is to replace it."""
        try:
            from snakemake.executors.local import Executor
            from snakemake.scheduling.job_scheduler import JobScheduler
            from snakemake.script import PythonScript

            execute_script = PythonScript.execute_script
            cancel = Executor.cancel
            exit_gracefully = JobScheduler.exit_gracefully
        except (ImportError, AttributeError):
            return []
        if list(inspect.signature(execute_script).parameters) != ["self", "fname", "edit"]:
            return []

        def offer_to_the_runner(self: Any, fname: str, edit: bool = False) -> None:
            job = plain_job(self, fname, scripts)
            if job is None or not runner.run(job):
                execute_script(self, fname, edit)

        def on_ctrl_c(executor: Any) -> None:
            runner.stop(signal.SIGINT)
            cancel(executor)

        def on_sigterm(*arguments: Any) -> None:
            runner.stop(signal.SIGTERM)
            exit_gracefully(*arguments)

        plain_job = self._plain_job
        return [
            (PythonScript, "execute_script", offer_to_the_runner),
            (Executor, "cancel", on_ctrl_c),
            (JobScheduler, "exit_gracefully", on_sigterm),
        ]

    def _plain_job(self, script: Any, file: str, scripts: Path) -> ScriptJob | None:
        """Describe a job of one of our scripts, unless it needs more than this very Python."""
        from snakemake.shell import shell

        try:
            if not script.is_local or Path(script.local_path).parent != scripts:
                return None
            if any(getattr(script, need) is not None for need in _SPECIAL_NEEDS):
                return None
            if shell._process_prefix or shell._process_suffix or script.resources.get("shell_exec"):
                return None  # the user's shell may set anything
            if not self._has_several_jobs():
                return None
            environment = dict(os.environ) | dict.fromkeys(_FOR_THREADS, str(script.threads))
            if folder := script.resources.get("tmpdir"):
                environment |= dict.fromkeys(_FOR_TEMPORARY_FILES, folder)
            function = str(script.params.get("function", ""))
            return ScriptJob(script.rulename, file, function, script.threads, environment)
        except (AttributeError, TypeError):
            return None

    def _has_several_jobs(self) -> bool:
        return len(self._workflow.dag) > 1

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
