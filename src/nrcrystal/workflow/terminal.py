"""The terminal of `nrcrystal run`: a few lines and a progress bar, in place of Snakemake's log."""

import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from nrcrystal.progress import Progress

JOB_OUTPUT = Path("logs/terminal.log")
_BAR = "{desc} {bar} {percentage:3.0f}%, {remaining} left"
# What Snakemake says of a failed job. The summary has the job's own account.
_OF_FAILURES = ("CalledProcessError", "Exiting because", "At least one job", "Will exit after")


class Terminal:
    """It is `brief` once the logger plugin has taken the place of Snakemake's own output."""

    def __init__(self) -> None:
        self.brief = False
        self.failures: dict[Path, str] = {}  # by a job's log, what its executor said
        self.interrupted = False
        self.on_idle: Callable[[], None] = lambda: None  # called if no job has to run
        self._heard: set[str] = set()
        self._stream: TextIO = sys.stderr
        self._bar: tqdm[Any] | None = None
        self._lines = Progress(every=30, say=self.say, slowing=1.25)

    @property
    def is_watched(self) -> bool:
        return self._stream.isatty()

    def say(self, text: str) -> None:
        tqdm.write(text, self._stream)
        self._stream.flush()

    def divert_jobs(self) -> None:
        """Jobs inherit our standard error. Point that at a file, and keep the terminal for us."""
        try:
            JOB_OUTPUT.parent.mkdir(exist_ok=True)
            with JOB_OUTPUT.open("w") as file:
                self._stream = os.fdopen(os.dup(2), "w", errors="replace")
                os.dup2(file.fileno(), 2)
        except OSError as error:
            self.say(f"Warning: cannot write {JOB_OUTPUT}: {error.strerror}")

    def progress(self, share: float, what: str) -> None:
        if not (self.brief and self.is_watched):
            self._lines.update(share, what)
            return
        if self._bar is None:
            self._bar = tqdm(
                total=1, file=self._stream, bar_format=_BAR, leave=False, nrows=20,
                ncols=min(os.get_terminal_size(self._stream.fileno()).columns or 80, 100) - 1,
                miniters=0, smoothing=0,
            )  # fmt: skip
        self._bar.set_description_str(what, refresh=False)
        self._bar.update(share - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._stream is not sys.stderr:
            os.dup2(self._stream.fileno(), 2)

    def hear(self, record: logging.LogRecord) -> None:
        """Take in one of Snakemake's messages. Warnings and errors pass, but for those of jobs."""
        text, event = record.getMessage(), str(getattr(record, "event", ""))
        if event == "job_error":
            for path in vars(record)["log"][:1]:
                self.failures[Path(path)] = str(vars(record)["rule_msg"] or "")
        elif text.startswith("Nothing to be done"):
            self.say("Nothing to be done: all results are up to date.")
            self.on_idle()
        elif text.startswith("Terminating processes"):
            self.interrupted = True
            self.say("Stopping. Simulations save their last frame.")
        elif text.startswith(("Report created", "Unlocked")):
            self.say(text)
        elif self.interrupted or event == "group_error" or any(w in text for w in _OF_FAILURES):
            pass
        elif record.levelno >= logging.WARNING and text not in self._heard:
            self._heard.add(text)
            self.say(text)


terminal = Terminal()  # one for the process, since Snakemake creates the plugin
