"""Numba decorators, with a disk cache that cannot go stale."""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numba
from numba.np.ufunc import parallel as thread_pool

from nrcrystal.kernel_cache import KernelCache, cache_folder

if TYPE_CHECKING:
    prange = range
else:
    prange = numba.prange

__all__ = [
    "helper",
    "inline",
    "kernel",
    "lean_helper",
    "load_stored_kernels",
    "parallel_helper",
    "parallel_kernel",
    "prange",
    "thread_count",
    "unlocked_kernel",
    "use_threads",
]

Function = TypeVar("Function", bound=Callable[..., Any])

_cached_kernels: list[Any] = []  # of all the modules that have been imported


def _only_explicit_loops() -> dict[str, bool]:
    """Let only `prange` loops run in parallel. Array expressions compile far faster without."""
    return dict.fromkeys(["comprehension", "reduction", "setitem", "numpy", "fusion"], False)


def _compile(function: Function, *, parallel: bool, nogil: bool = False) -> Function:
    folder = cache_folder(function.__module__.split(".")[1])
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    loops = _only_explicit_loops() if parallel else False
    try:
        compiled = numba.njit(parallel=loops, nogil=nogil, error_model="numpy")(function)
        if folder and not numba.config.DISABLE_JIT:
            compiled._cache = KernelCache(function, folder)
            _cached_kernels.append(compiled)
        return cast(Function, compiled)
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile an entry point. Always call it with the same argument types."""
    return _compile(function, parallel=False)


def unlocked_kernel(function: Function) -> Function:
    """Compile an entry point that lets Python's other threads work while it runs."""
    return _compile(function, parallel=False, nogil=True)


def parallel_kernel(function: Function) -> Function:
    """Compile an entry point with `prange` loops, whose results must not depend on threads.

    Numba drops such a loop's writes to an array that it has taken from a tuple. So write to an
    argument, or through an `inline` helper.
    """
    return _compile(function, parallel=True)


def inline(function: Function) -> Function:
    """Compile a `lean_helper` into its callers."""
    return cast(Function, _for_kernels(function, forceinline=True, _nrt=False))


def helper(function: Function) -> Function:
    """Compile a part of a kernel. Called from Python, it runs as the plain function that it is."""
    return cast(Function, _for_kernels(function, _nrt=True))


def lean_helper(function: Function) -> Function:
    """Compile a `helper` that counts no references to arrays, which saves 10 ns for each.

    So it must not make a new array, nor return an array in any form.
    """
    return cast(Function, _for_kernels(function, _nrt=False))


def parallel_helper(function: Function) -> Function:
    """Compile a part of a kernel that has a `prange` loop. See `parallel_kernel` for the rules."""
    return cast(Function, _for_kernels(function, parallel=_only_explicit_loops(), _nrt=True))


def _for_kernels(function: Any, **options: Any) -> Any:
    """Let kernels call a compiled copy. With no entry from Python, it compiles much sooner."""
    function.compiled = numba.njit(
        function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )
    function._numba_type_ = numba.typeof(function.compiled)
    return function


def load_stored_kernels() -> None:
    """Load the kernels that the cache holds, of all the imported modules. None is compiled or run.

    So no thread of OpenMP starts, and a process that is forked afterwards may still use several.
    """
    for compiled in _cached_kernels:
        if not compiled.overloads:
            for signature in compiled._cache.stored_signatures():
                compiled.compile(signature)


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
