"""Who holds the lock on a study's folder, and whether that workflow is still alive.

Snakemake locks the files of a running workflow, but does not say who did it. After a power cut its
lock stays for ever. So each workflow leaves a *signature* beside the lock: an empty file that is
named after its host and its process. The workflow holds an `flock` on that file, which the
operating system lets go when the process ends, however it ends.
"""

import contextlib
import fcntl
import os
import socket
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from nrcrystal.workflow.adapter import LOCKS

# A process's number may come again after a reboot, so the name has a random part too.
_OWN_SIGNATURE = LOCKS / f"{socket.gethostname()} {os.getpid()} {uuid.uuid4().hex[:8]}.owner"


@contextlib.contextmanager
def signed() -> Iterator[None]:
    """Keep this workflow's signature in the folder. Where that fails, the workflow runs without."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            LOCKS.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(_OWN_SIGNATURE.open("w"))
            stack.callback(_OWN_SIGNATURE.absolute().unlink, missing_ok=True)
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def is_locked() -> bool:
    return any(LOCKS.glob("*.lock"))


def clear_abandoned() -> bool:
    """Remove the lock if every workflow that signed it is known to be dead. Return whether it did.

    A lock with no signature is left alone, since nobody can tell whose it is.
    """
    signatures = _other_signatures()
    if not signatures or any(_state_of(signature) != "dead" for signature in signatures):
        return False
    locks = list(LOCKS.glob("*.lock"))
    for path in [*locks, *signatures]:
        path.unlink(missing_ok=True)
    return bool(locks)


def explanation(command_to_unlock: str) -> str:
    """Tell the user who holds the lock, and what to do about it."""
    holder = "this folder is locked by another workflow. Make sure that it has ended"
    for signature in _other_signatures():
        host, process = _owner_of(signature)
        state = _state_of(signature)
        if state == "alive":
            holder = f"a workflow is running here, as process {process}. Wait for it, or stop it"
            break
        if state == "unknown":
            holder = f"process {process} on {host} has locked this folder. See that it has ended"
    return f"{holder}. If the lock is still there after that, type\n  {command_to_unlock}"


def _other_signatures() -> list[Path]:
    return sorted(path for path in LOCKS.glob("* * *.owner") if path != _OWN_SIGNATURE)


def _owner_of(signature: Path) -> tuple[str, str]:
    """Return the name of its host, and the number of its process."""
    host, process, _ = signature.stem.rsplit(" ", 2)
    return host, process


def _state_of(signature: Path) -> Literal["alive", "dead", "unknown"]:
    host, _ = _owner_of(signature)
    if host != socket.gethostname():
        return "unknown"  # not every shared file system passes an flock on to other hosts
    try:
        with signature.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return "alive"
    except OSError:
        return "unknown"
    return "dead"
