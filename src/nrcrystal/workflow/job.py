"""What every job of the workflow does around its stage."""

import contextlib
import gc
import logging
import os
import pkgutil
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import named_errors
from nrcrystal.progress import log

STARTED = "job started"


class _LogFormat(logging.Formatter):
    """Marks warnings and errors, for the summary to find. Reports of progress are neither."""

    def formatMessage(self, record: logging.LogRecord) -> str:
        if record.levelno >= logging.WARNING and not hasattr(record, "progress"):
            return f"{record.asctime} {record.levelname.lower()}: {record.message}"
        return super().formatMessage(record)


def settings_for(threads: int) -> dict[str, str]:
    """Return the variables of the environment that a job's libraries read as they are imported."""
    return {"NUMBA_NUM_THREADS": str(min(threads, os.cpu_count() or 1)), "MPLBACKEND": "agg"}


@contextlib.contextmanager
def job(log_file: str, threads: int) -> Iterator[None]:
    """Log to a file, and progress and failures to the terminal too. Plain failures end plainly.

    Snakemake deletes a log before it tries a job again. A hidden link keeps the file until the job
    has succeeded, so that it tells of a killed attempt and of the one that resumes it.
    Import the stage inside this block: numba reads its number of threads once, on import.
    """
    os.environ.update(settings_for(threads))
    gc.set_threshold(500_000)  # a third of a short job would go to collecting during imports
    path, started = Path(log_file), time.monotonic()
    kept = path.with_name(f".{path.name}.unfinished")
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter(f"{path.parent.name}/{path.stem}: %(message)s"))
    log.addHandler(terminal)
    log.setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
    logging.raiseExceptions = False  # a log on a full disk must not bury the real message
    try:
        with contextlib.suppress(OSError):
            path.hardlink_to(kept)
        with named_errors(path):
            file = logging.FileHandler(path, encoding="utf-8")
        with contextlib.suppress(OSError):
            kept.hardlink_to(path)
        file.setFormatter(_LogFormat("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        log.addHandler(file)
        log.info(STARTED)
        yield
    except KeyboardInterrupt:
        log.info("interrupted")
        sys.exit(128 + signal.SIGINT)
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception as error:
        log.exception("failed with %r", error)
        sys.exit(1)
    log.info("done in %.1f s", time.monotonic() - started)
    kept.unlink(missing_ok=True)
    gc.freeze()  # and more on exit


def call(snakemake: Any) -> Any:
    """Call a rule's `function`, with its named inputs and outputs and its `arguments`."""
    arguments = dict(snakemake.params.get("arguments") or {})
    for name, files in [*snakemake.input.items(), *snakemake.output.items()]:
        arguments[name] = Path(files) if isinstance(files, str) else [Path(file) for file in files]
    return pkgutil.resolve_name(snakemake.params.function)(**arguments)
