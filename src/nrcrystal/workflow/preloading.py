"""What the warm process loads before it forks a job.

It imports the module of the job's function. Much else is imported only on first use, so each job
notes what it has had to import, and the warm process has that ready for the next job of its kind.
"""

import contextlib
import gc
import importlib
import sys
from collections.abc import Iterable

# Only these are imported ahead of a job. Any other module may be a study's own, or start threads.
_PACKAGES = {
    "matplotlib",
    "netCDF4",
    "nrcrystal",
    "numba",
    "numpy",
    "pandas",
    "scipy",
    "seaborn",
    "snakemake",
    "xarray",
}
# What Snakemake's preamble and our scripts import.
_FOR_EVERY_JOB = ("snakemake.io", "snakemake.iocontainers", "nrcrystal.workflow.job")


def preload(function: str, modules: Iterable[str]) -> None:
    """Import the module of this function and these others, and load the kernels of them all."""
    # The job will meet any failure again, and tell it in its own log.
    for module in [*_FOR_EVERY_JOB, function.rpartition(".")[0], *modules]:
        if _package_of(module) in _PACKAGES:
            with contextlib.suppress(Exception):
                importlib.import_module(module)
    with contextlib.suppress(Exception):
        _fill_caches()
    gc.freeze()  # or the job's collector would touch all these objects, and so copy their memory


def _fill_caches() -> None:
    """A job that has no use for one of these modules is spared its import."""
    if "nrcrystal.io.netcdf" in sys.modules:
        from nrcrystal.io.netcdf import provenance

        provenance(kind="", parameters={})  # it looks up the versions of our libraries, once
    if "nrcrystal.jit" in sys.modules:
        from nrcrystal.jit import load_stored_kernels

        load_stored_kernels()


def are_all_known(modules: Iterable[str]) -> bool:
    """Return whether these belong to Python itself, to our package or to its main libraries."""
    return all(_package_of(name) in _PACKAGES | sys.stdlib_module_names for name in modules)


def _package_of(module: str) -> str:
    return module.partition(".")[0]
