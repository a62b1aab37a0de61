"""Writing that leaves a whole file or none."""

import contextlib
import glob
import hashlib
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

_LONGEST_STEM = 200  # bytes, so that the hidden name is still a legal one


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
    stem = path.name
    if len(name := os.fsencode(stem)) > _LONGEST_STEM:
        stem = hashlib.sha256(name).hexdigest()
    partial = path.with_name(f".{stem}.{secrets.token_hex(4)}.partial")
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
    for leftover in path.parent.glob(f".{glob.escape(stem)}.*.partial"):
        with contextlib.suppress(OSError):  # a killed writer's; a live one's is newer
            if leftover.stat().st_mtime < started - 1:
                leftover.unlink()


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with atomic(path) as partial:
        partial.write_bytes(content)


def write_at(file: int, content: bytes, offset: int) -> None:
    """Write all of `content` to an open file. The system may take only part of it at a time."""
    while content:
        written = os.pwrite(file, content, offset)
        content, offset = content[written:], offset + written


def user_path(path: str | Path) -> Path:
    """With ~ for the home folder. Unlike `Path.expanduser`, it takes ~run.nc for a file's name."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
