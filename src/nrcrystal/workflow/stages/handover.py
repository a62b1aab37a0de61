"""Tracks that a short simulation works out for the job after it.

That job would spend longer on loading the kernels than on running them. It stays a job of its own,
so that a change to the defect finder repeats no simulation, and it does the work itself unless it
finds tracks from the very same frames and `code`, the fingerprint of its stage.
"""

import contextlib
import hashlib
import os
from pathlib import Path

_TAIL = 1 << 16  # bytes of a trajectory's last frame, which stand for all of it


def _waiting(trajectory: Path, folder: Path, code: str) -> Path:
    digest = hashlib.sha256(code.encode())
    with trajectory.open("rb") as file:
        file.seek(max((size := file.seek(0, os.SEEK_END)) - _TAIL, 0))
        digest.update(f"{size}".encode() + file.read())
    return folder / f"{trajectory.stem}.{digest.hexdigest()[:16]}.tracks"


def leave_tracks(trajectory: Path, folder: Path, code: str) -> None:
    """Any trouble is left to the next job, to meet and report: the trajectory must not be lost."""
    from nrcrystal.workflow.stages.defects import extract_tracks

    with contextlib.suppress(Exception):
        extract_tracks(trajectory, _waiting(trajectory, folder, code), only_if_whole=True)


def take_tracks(trajectory: Path, folder: Path, code: str, output: Path) -> bool:
    """Whether there were any."""
    try:
        _waiting(trajectory, folder, code).replace(output)
    except OSError:
        return False
    return True
