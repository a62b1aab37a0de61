"""Writing that leaves a whole file or none."""

import contextlib
import glob
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path


class WriteError(OSError):
    """A file could not be written. The message names it, and the cause."""


@contextlib.contextmanager
def named_errors(path: Path) -> Iterator[None]:
    """Report a failure of the disk as a failure to write `path`."""
    try:
        yield
    except WriteError:
        raise
    except OSError as error:
        raise WriteError(f"cannot write {path}: {error.strerror or error}") from error


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a hidden path to write to, which takes the place of `path` if all goes well."""
    started = time.time()
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    with named_errors(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
        with contextlib.suppress(OSError):  # a killed writer's; a live one's is newer
            if leftover.stat().st_mtime < started - 1:
                leftover.unlink()


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)
