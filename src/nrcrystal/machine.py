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
