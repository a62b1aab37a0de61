"""Numba decorators, with a disk cache that cannot go stale."""

import contextlib
import ctypes
import fcntl
import functools
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar, cast

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.np.ufunc import parallel as thread_pool

from nrcrystal.progress import log

if TYPE_CHECKING:
    prange = range
else:
    prange = numba.prange

__all__ = ["inline", "kernel", "parallel_kernel", "prange", "thread_count", "use_threads"]

_PATIENCE = 120  # seconds to wait for another process to compile a kernel

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _cache_folder(package: Path) -> str | None:
    """A writable folder private to this CPU and to the kernels of `package`, if there is one.

    Numba misses changes to a callee in another file, and processes that store different builds
    of one function at once can cross its index. Each kernel has one signature, so whatever is
    written to one of these folders is identical, with a lock or without.
    """
    digest = hashlib.sha256(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    digest.update((Path(__file__).parent / "model/lattice.py").read_bytes())  # constants
    for path in [Path(__file__), *sorted(package.rglob("*.py"))]:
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


class _LoadOnly:
    """Numba's context, less the `refresh` that loads its whole compiler.

    That takes a quarter of a short job, and code from the cache needs only the memory manager.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        rtsys.initialize(self._context)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Of all the processes that miss a kernel at once, one compiles it and the others wait."""

    _turn: IO[str] | None = None

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        """Numba would keep a cache for each copy of the source. The folder's name covers that."""
        super().__init__(function)
        self._cache_path = folder
        self._cache_file = IndexDataCacheFile(folder, self._impl.filename_base, source_stamp=0)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := super().load_overload(signature, _LoadOnly(context))) is None:
            self._take_turn(Path(self.cache_path, f"{self._impl.filename_base}.lock"))
            if (code := super().load_overload(signature, _LoadOnly(context))) is None:
                log.info("compiling %s", self._impl.filename_base.split("-")[0])
            else:
                self._end_turn()
        return code

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        finally:
            self._end_turn()

    def _take_turn(self, lock: Path) -> None:
        """The lock only saves work. So go on without it, if it is not to be had."""
        with contextlib.suppress(OSError):
            self._turn, deadline = lock.open("a"), time.monotonic() + _PATIENCE
            while time.monotonic() < deadline:
                try:
                    return fcntl.flock(self._turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    time.sleep(0.1)

    def _end_turn(self) -> None:
        if self._turn:
            self._turn.close()


def is_compiled(package: str) -> bool:
    """Whether the cache has any kernel of one of our folders, such as "dynamics"."""
    folder = _cache_folder(Path(__file__).parent / package)
    return folder is not None and any(Path(folder).glob("*.nbc"))


def _compile(function: Function, *, parallel: bool) -> Function:
    folder = _cache_folder(Path(__file__).with_name(function.__module__.split(".")[1]))
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    # Only explicit prange loops run in parallel: array expressions compile far faster without.
    loops = dict.fromkeys(["comprehension", "reduction", "setitem", "numpy", "fusion"], False)
    try:
        compiled = numba.njit(parallel=loops if parallel else False, error_model="numpy")(function)
        if folder and not numba.config.DISABLE_JIT:
            compiled._cache = _Cache(function, folder)
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile an entry point. Always call it with the same argument types."""
    return _compile(function, parallel=False)


def parallel_kernel(function: Function) -> Function:
    """Compile an entry point with `prange` loops, whose results must not depend on threads.

    Numba drops such a loop's writes to an array that it has taken from a tuple. So write to an
    argument, or through an `inline` helper.
    """
    return _compile(function, parallel=True)


def inline(function: Function) -> Function:
    """Compile a helper into its callers. It counts no references, so it cannot allocate."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))


def use_threads(threads: int) -> None:
    """Run kernels on `threads` threads, or on as many as the machine has."""
    numba.set_num_threads(max(1, min(threads, numba.config.NUMBA_NUM_THREADS)))


def thread_count() -> int:
    return int(numba.get_num_threads())


def _after_fork() -> None:
    """Let a forked process, such as a worker of `multiprocessing`, run kernels on one thread.

    GNU OpenMP's threads do not survive a fork, so numba ends a child that runs a kernel. But one
    thread needs none of them. Launching the pool again only tells numba who its owner now is.
    """
    if (pool := sys.modules.get("numba.np.ufunc.omppool")) and thread_pool._is_initialized:
        ctypes.CFUNCTYPE(None, ctypes.c_int)(pool.launch_threads)(numba.config.NUMBA_NUM_THREADS)
        numba.set_num_threads(1)


os.register_at_fork(after_in_child=_after_fork)
