"""What this machine has room for."""

import contextlib
import os
from pathlib import Path


def memory_bytes() -> int:
    """Its memory, or a container's share of it."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):
        memory = min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory


def cache_root() -> Path:
    """Return the folder for what is kept only to save time. It may not exist yet."""
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(root).expanduser() / "nrcrystal"
