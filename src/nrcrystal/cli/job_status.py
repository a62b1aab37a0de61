"""`nrcrystal job-status`: whether a cluster's job is running, or has ended in success or failed."""

import re
import subprocess
import time

_TRIES, _PAUSE = 6, 10  # seconds: accounting lags behind, and a busy server may not answer


def _ask(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return "" if done.returncode else done.stdout


def _field(name: str, text: str) -> str | None:
    """Its last value, since a job's number may have been used before."""
    found = re.findall(rf"^\s*{name}\s+(?:=\s+)?(\S+)", text, re.MULTILINE | re.IGNORECASE)
    return found[-1] if found else None


def _pbs(job: str) -> str | None:
    """PBS Pro shows a finished job only with -x, which means XML to Torque."""
    text = _ask("qstat", "-f", job) or _ask("qstat", "-f", "-x", job)
    if (state := _field("job_state", text)) not in ("F", "C", "X"):
        return state and "running"
    return "success" if _field("exit_status", text) == "0" else "failed"


def _sge(job: str) -> str | None:
    if text := _ask("qstat", "-j", job):
        return "failed" if re.search(r"^error reason", text, re.MULTILINE) else "running"
    if not (text := _ask("qacct", "-j", job)):
        return None
    return "success" if _field("failed", text) == _field("exit_status", text) == "0" else "failed"


SCHEDULERS = {"pbs": _pbs, "sge": _sge}


def job_status(scheduler: str, job: str) -> str:
    """A job of which the scheduler knows nothing for a minute has failed."""
    for _ in range(_TRIES):
        if status := SCHEDULERS[scheduler](job.strip()):
            return status
        time.sleep(_PAUSE)
    return "failed"
