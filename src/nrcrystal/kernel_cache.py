"""Where compiled kernels are kept on disk.

The cache only saves time. If it is missing, full or damaged, a kernel is compiled anew and the run
goes on.
"""

import contextlib
import fcntl
import functools
import hashlib
import io
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from nrcrystal.machine import cache_root
from nrcrystal.progress import log

_PACKAGE = Path(__file__).parent
_PATIENCE = 120  # seconds to wait for another process to compile a kernel
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@functools.cache
def cache_folder(package: str) -> str | None:
    """Return a writable folder for this CPU and the kernels of `package`, such as "dynamics".

    Numba misses changes to a callee in another file, and processes that store different builds
    of one function at once can cross its index. Each kernel has one signature, so whatever is
    written to one of these folders is identical, with a lock or without.
    """
    digest = hashlib.sha256(llvmlite.binding.get_host_cpu_features().flatten().encode())
    digest.update(f"{numba.__version__} {llvmlite.binding.get_host_cpu_name()}".encode())
    for path in _sources_of(package):
        digest.update(path.read_bytes())
    try:
        folder = cache_root() / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return str(folder)


def _sources_of(package: str) -> list[Path]:
    """Return the files of a package that have kernels, and the files that those import from.

    A kernel may compile a function of such a file into itself, or a constant, or a tuple's fields.
    """
    sources = {Path(__file__), _PACKAGE / "jit.py"}
    for path in (_PACKAGE / package).rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if "import numba" in source or "nrcrystal.jit" in source:
            modules = re.findall(r"^from nrcrystal\.([\w.]+) import", source, re.MULTILINE)
            sources.add(path)
            sources.update(_PACKAGE / f"{module.replace('.', '/')}.py" for module in modules)
    return sorted(path for path in sources if path.is_file())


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


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Numba's files for one kernel, of which a damaged one counts as missing.

    Each file ends in a checksum, since damaged machine code would load and then crash, or give
    wrong numbers. Numba reads the files with `pickle`, which ignores what follows its own data.
    """

    @contextlib.contextmanager
    def _open_for_write(self, path: str) -> Iterator[IO[bytes]]:
        content = io.BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            file.write(content.getvalue())
            file.write(hashlib.sha256(content.getvalue()).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(Path(self._index_path)) else {}

    def whole_keys(self) -> list[Any]:
        """Return the keys of the index whose machine code is there, and undamaged."""
        index = self._load_index()
        return [key for key, name in index.items() if _is_whole(Path(self._data_path(name)))]

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(Path(self._data_path(name))) else None


def _is_whole(path: Path) -> bool:
    """Return whether a file can be read, and ends in the checksum of all that comes before."""
    try:
        stored = path.read_bytes()
    except OSError:
        return False
    return hashlib.sha256(stored[:-_CHECKSUM_BYTES]).digest() == stored[-_CHECKSUM_BYTES:]


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Of all the processes that miss a kernel at once, one compiles it and the others wait."""

    _turn: IO[str] | None = None

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        """Numba would keep a cache for each copy of the source. The folder's name covers that."""
        super().__init__(function)
        self._cache_path = folder
        self._cache_file = _CheckedFiles(folder, self._impl.filename_base, source_stamp=0)

    def stored_signatures(self) -> list[Any]:
        """Return the types of the arguments for which the kernel can be loaded, with no compile."""
        codegen = cpu_target.target_context.codegen()
        keys = self._cache_file.whole_keys()
        return [key[0] for key in keys if key == self._index_key(key[0], codegen)]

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
        except OSError as error:
            _say_once_that_nothing_is_stored(str(Path(self.cache_path).parent), error.strerror)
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


@functools.cache
def _say_once_that_nothing_is_stored(folder: str, cause: str | None) -> None:
    log.warning(
        "compiled kernels cannot be stored in %s (%s), so each process compiles its own. To save "
        "that time, set NUMBA_CACHE_DIR to a folder with room",
        folder,
        cause,
    )


def is_compiled(package: str) -> bool:
    """Whether the cache has any kernel of one of our folders, such as "dynamics"."""
    folder = cache_folder(package)
    return folder is not None and any(Path(folder).glob("*.nbc"))
