"""Numba decorators, with a disk cache that cannot go stale."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import llvmlite.binding
import numba

if TYPE_CHECKING:
    prange = range
else:
    prange = numba.prange

__all__ = ["inline", "kernel", "parallel_kernel", "prange", "thread_count", "use_threads"]

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder private to this CPU and to the kernels of `package`, if there is one.

    Numba misses changes to a callee in another file, and processes that store different builds
    of one function at once can cross its index. Each kernel has one signature, so whatever is
    written to one of these folders is identical and no lock is needed.
    """
    digest = hashlib.sha256(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    for path in [Path(__file__), *sorted(package.glob("*.py"))]:
        if b"import numba" in (source := path.read_bytes()) or b"nrcrystal.jit" in source:
            digest.update(source)
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    try:
        folder = Path(root).expanduser() / "nrcrystal" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _compile(function: Function, *, parallel: bool) -> Function:
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    # Only explicit prange loops run in parallel: array expressions compile far faster without.
    loops = dict.fromkeys(["comprehension", "reduction", "setitem", "numpy", "fusion"], False)
    try:
        compiler = numba.njit(
            cache=folder is not None, parallel=loops if parallel else False, error_model="numpy"
        )
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile an entry point. Always call it with the same argument types."""
    return _compile(function, parallel=False)


def parallel_kernel(function: Function) -> Function:
    """Compile an entry point with `prange` loops, whose results must not depend on threads."""
    return _compile(function, parallel=True)


def inline(function: Function) -> Function:
    """Compile a helper into its callers. It counts no references, so it cannot allocate."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


def use_threads(threads: int) -> None:
    """Run kernels on `threads` threads, or on as many as the machine has."""
    numba.set_num_threads(max(1, min(threads, numba.config.NUMBA_NUM_THREADS)))


def thread_count() -> int:
    return int(numba.get_num_threads())
