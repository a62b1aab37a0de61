"""`nrcrystal` commands in forks of one server, which has imported Snakemake but none of our code.

Most of a dry run goes to those imports. Workflows that run jobs are started as a user starts them.
"""

import atexit
import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "nbformat",
        "netCDF4",
        "pytest",
        "scipy.io",
        "scipy.special",
        "smart_open",
        "snakemake.cli",
        "snakemake.report.html_reporter",
    ]
)


def run_forked(arguments, folder, environment):
    """Return the exit code of `nrcrystal` with these arguments, and what it has printed."""
    with tempfile.NamedTemporaryFile() as output:
        process = _FORKS.Process(target=_run, args=(arguments, folder, environment, output.name))
        process.start()
        process.join()
        return process.exitcode, Path(output.name).read_text("utf-8")


def _run(arguments, folder, environment, output):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[:0] = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    with Path(output).open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    assert "nrcrystal" not in sys.modules  # a test may point PYTHONPATH at an edited copy
    from nrcrystal.cli import main

    try:
        sys.exit(main(arguments))
    finally:
        atexit._run_exitfuncs()  # which multiprocessing would skip
