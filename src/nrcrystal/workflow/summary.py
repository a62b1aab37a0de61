"""The closing lines of a workflow: how its runs fared, what went wrong, and where results are."""

import csv
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from nrcrystal.progress import counted
from nrcrystal.sweep.runs import Sweep
from nrcrystal.sweep.status import RESULTS, files_by_run, status_of
from nrcrystal.workflow.adapter import PlannedJob
from nrcrystal.workflow.job import STARTED
from nrcrystal.workflow.terminal import JOB_OUTPUT

_MOST_LISTED = 6
_SOUND = ("ok", "no pair", "simulated", "unfinished", "not started")


def summary(sweep: Sweep, jobs: Sequence[PlannedJob], failures: Mapping[Path, str]) -> list[str]:
    """`failures` has what the executor said of each job that failed, by the job's log."""
    files = files_by_run()
    statuses = {run.name: status_of(run.name, files.get(run.name, [])) for run in sweep.runs}
    words = Counter(status.replace("no pair", "ok without a pair") for status in statuses.values())
    counts = ", ".join(f"{n:,} {word}" for word, n in words.most_common())
    troubled = {name: status for name, status in statuses.items() if status not in _SOUND}
    lines = [f"Runs: {counts}."] if set(statuses.values()) != {"not started"} else []
    lines += _listed([f"{name}: {_why(name, status)}" for name, status in troubled.items()])
    if troubled:
        lines.append(f"  To see one: nrcrystal run --cores 1 results/snapshots/{min(troubled)}.png")
    others = (job for job in jobs if job.run not in troubled)
    warned = {text: log for job in others for log in job.logs for text in _said(log, "warning")}
    if warned:
        lines += ["Warnings:", *_listed([f"{log}: {text}" for text, log in warned.items()])]
    unfinished = [log for job in jobs if not job.finished() for log in job.logs]
    failed = [f"{log}: {cause}" for log in unfinished if (cause := _cause(log, failures))]
    if failed:
        lines += [f"{counted(len(failed), 'job')} failed:", *_listed(failed)]
    return [*lines, *_where([path for job in jobs if not job.finished() for path in job.outputs])]


def _said(log: Path, level: str) -> list[str]:
    """In the last attempt."""
    try:
        text = log.read_text("utf-8", "replace").rpartition(STARTED)[2]
    except OSError:
        return []
    return re.findall(rf"^\S+ \S+ {level}: (.*)", text, re.MULTILINE)


def _why(run: str, status: str) -> str:
    logs = [Path(f"logs/{rule}/{run}.log") for rule in ("defects", "simulate")]
    said = [text for log in logs for text in _said(log, "warning")]
    return f"{status}; {said[-1]}" if said else status


def _cause(log: Path, failures: Mapping[Path, str]) -> str:
    if log not in failures:
        return ""
    stops = [text for text in _said(log, "warning") if text.startswith("stopped by a signal")]
    if errors := _said(log, "error") or stops:
        return errors[-1]
    if log.exists() and re.search(r"done in \S+ s\s*$", log.read_text("utf-8", "replace")):
        return ""  # another job of its group is to blame
    plain = f"it was killed, or could not start; see {JOB_OUTPUT}"
    return textwrap.shorten(failures[log], 300) or plain


def _listed(items: list[str]) -> list[str]:
    more = len(items) - _MOST_LISTED
    return [f"  {item}" for item in items[:_MOST_LISTED] + [f"and {more:,} more"] * (more > 0)]


def _has_a_fit(curves: Path) -> bool:
    """A sweep without a gliding core at several phases has that table too, but it says nothing."""
    try:
        with curves.open(encoding="utf-8", newline="") as file:
            return any(row.get("r2") for row in csv.DictReader(file))
    except (OSError, ValueError, csv.Error):
        return False


def _where(stale: list[Path]) -> Iterator[str]:
    """Files that a failed or unstarted job should have renewed are left out."""
    if not _has_a_fit(RESULTS / "curves.csv"):
        stale = [*stale, RESULTS / "curves.csv"]
    shown = {"Tables": ["*.csv"], "Figures": ["figures/*.png", "figures/*.mp4", "movies/*"]}
    for title, patterns in shown.items():
        paths = sorted({path for p in patterns for path in RESULTS.glob(p)} - set(stale))
        if names := [str(path) for path in paths[:12]] + ["and more"] * (len(paths) > 12):
            yield textwrap.fill(
                f"{title}: {', '.join(names)}", 100, subsequent_indent="  ", break_on_hyphens=False
            )
