"""What every job of the workflow does around its stage."""

import contextlib
import gc
import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.errors import InputError
from nrcrystal.io.atomic import named_errors
from nrcrystal.progress import log


@contextlib.contextmanager
def job(log_file: str, threads: int) -> Iterator[None]:
    """Log to a file, and progress and failures to the terminal too. Plain failures end plainly.

    The file is appended to, so that it tells of a killed attempt and of the one that resumes it.
    Import the stage inside this block: numba reads its number of threads once, on import.
    """
    os.environ["NUMBA_NUM_THREADS"] = str(min(threads, os.cpu_count() or 1))
    os.environ["MPLBACKEND"] = "agg"
    gc.set_threshold(500_000)  # a third of a short job would go to collecting during imports
    path, started = Path(log_file), time.monotonic()
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter(f"{path.parent.name}/{path.stem}: %(message)s"))
    log.addHandler(terminal)
    log.setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
    logging.raiseExceptions = False  # a log on a full disk must not bury the real message
    try:
        with named_errors(path):
            file = logging.FileHandler(path, encoding="utf-8")
        file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        log.addHandler(file)
        yield
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.exception("failed")
        sys.exit(1)
    log.info("done in %.1f s", time.monotonic() - started)
    gc.freeze()  # and more on exit
