"""What happens in Snakemake's own process before it plans the jobs."""

import contextlib
import functools
import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import ParamSpec, TypeVar

from nrcrystal.errors import InputError
from nrcrystal.machine import memory_bytes
from nrcrystal.shipped_files import SCRIPTS
from nrcrystal.sweep import costs
from nrcrystal.sweep.cautions import stability_warning, turned_repulsion_warning
from nrcrystal.sweep.config.load import DEFAULT_CONFIG, Study, load_study
from nrcrystal.workflow import locks
from nrcrystal.workflow.adapter import FolderLocked, Snakemake
from nrcrystal.workflow.allocations import SHORT_RUNS
from nrcrystal.workflow.forking import Forks, can_fork
from nrcrystal.workflow.report import OWN_KEYS
from nrcrystal.workflow.terminal import terminal

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


def ending_plainly(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Make an `InputError` end Snakemake with its one sentence, and with no traceback."""

    @functools.wraps(function)
    def plainly(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        try:
            return function(*arguments, **keywords)
        except InputError as error:
            print(f"Error in the config: {error}", file=sys.stderr)
            sys.exit(1)

    return plainly


@ending_plainly
def launch(snakemake: Snakemake) -> Study:
    """Check the config, and tell the user what is ahead."""
    given = {k: v for k, v in (snakemake.module_config or {}).items() if k not in OWN_KEYS}
    if given:
        study = load_study((), given, alone=True)
    else:
        study = load_study(snakemake.config_files, snakemake.config_overrides)
    count = len(study.sweep.runs)
    if count > study.jobs.most_runs:
        raise InputError(
            f"{count:,} runs pass the limit of {study.jobs.most_runs:,}, beyond which planning "
            "takes minutes; split the sweep, or raise jobs: most_runs"
        )
    snakemake.ignore_dates_of(SCRIPTS)
    if can_fork():
        snakemake.run_scripts_with(Forks(), SCRIPTS)
    if snakemake.is_main_process:
        source = "the module's" if given else _source(study, bool(snakemake.config_overrides))
        estimate = costs.estimate(study.sweep, Path("results/trajectories"))
        warnings = stability_warning(study.sweep), turned_repulsion_warning(study.sweep)
        for message in filter(None, [f"Config: {source}", estimate, *warnings]):
            terminal.say(message)
        snakemake.before_planning(lambda: _set_limits(snakemake))
        snakemake.around_lock(_minding_the_lock)
    else:
        snakemake.before_planning(lambda: _keep_the_group_together(snakemake))
    return study


def _set_limits(snakemake: Snakemake) -> None:
    if snakemake.on_cluster:
        snakemake.limit("turns", 1)
    else:  # --cores may promise more than the machine has
        snakemake.limit("mem_mb", int(0.8 * memory_bytes() / 1e6))


def _keep_the_group_together(snakemake: Snakemake) -> None:
    """On a node, run the jobs of an allocation in turn, under one Snakemake and one warm process.

    Snakemake tells a node neither our limits nor the size of a group. SLURM's plugin would start a
    job step for each run, with a Snakemake of its own.
    """
    snakemake.limit("turns", 1)
    snakemake.join_group(SHORT_RUNS)


@contextlib.contextmanager
def _minding_the_lock() -> Iterator[None]:
    """Clear a lock whose owner is dead. If another lock is in the way, say what to type."""
    with locks.signed():
        if locks.clear_abandoned():
            terminal.say("The last workflow in this folder was cut off. Going on from there.")
        try:
            yield
        except FolderLocked:
            terminal.say(f"Error: {locks.explanation(_command_to_unlock())}")
            sys.exit(1)


def _command_to_unlock() -> str:
    """Return the command that the user typed, with --unlock."""
    typed = sys.orig_argv
    if Path(typed[1]).name in ("nrcrystal", "snakemake"):  # a script needs no interpreter before it
        typed = typed[1:]
    return shlex.join([*typed, "--unlock"])


def _source(study: Study, overridden: bool) -> str:
    if study.by_default:
        return (
            "none in this folder, so this is the paper's sweep. For a study of your own, stop with "
            "Ctrl-C and run `nrcrystal init`."
        )
    here = Path.cwd()
    names = [
        "the paper's"
        if path == DEFAULT_CONFIG
        else str(path.relative_to(here) if path.is_relative_to(here) else path)
        for path in study.files
    ]
    return ", then ".join([*dict.fromkeys(names), *["--config"] * overridden])
