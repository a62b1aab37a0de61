"""Snakemake's side of the warm process: see `warm_process.py`.

Most of a short job would go to starting Python, importing the package and loading kernels. So our
rules' scripts are forked from a process that has done all that.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

from nrcrystal.workflow.adapter import ScriptJob
from nrcrystal.workflow.job import settings_for
from nrcrystal.workflow.terminal import terminal
from nrcrystal.workflow.warm_process import BEGUN, LONGEST_MESSAGE, STOPPING_SIGNALS, Request

TURNED_OFF_BY = "NRCRYSTAL_NO_FORK"
# With -P, no file in the study's folder can take the place of a module.
_COMMAND = (sys.executable, "-P", "-m", "nrcrystal.workflow.warm_process")
_MOST_PROCESSES = 4
_PATIENCE = 10  # seconds for a warm process to end
# Such exit codes mean that somebody has stopped a warm process, and not that it is broken.
_STOPPED = {-signal.SIGKILL, *(code for n in STOPPING_SIGNALS for code in (-n, 128 + n))}


def can_fork() -> bool:
    """Only on Linux does a job die with its parent, and do all our libraries survive a fork."""
    return sys.platform == "linux" and not os.environ.get(TURNED_OFF_BY)


class _Connection:
    """One warm process, and our end of its pair of sockets."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._requests, theirs = _socket_pair()
        with theirs:
            self.process = subprocess.Popen(
                [*_COMMAND, str(theirs.fileno())], env=environment, pass_fds=[theirs.fileno()]
            )

    def run(self, request: Request) -> int | None:
        """Return the job's exit code, or None if it has not begun."""
        answers, theirs = _socket_pair()
        with answers:
            try:
                with theirs:
                    message = json.dumps(request).encode()
                    socket.send_fds(self._requests, [message], [theirs.fileno()])
                first = answers.recv(LONGEST_MESSAGE)
            except OSError:
                return None
            if not first:
                return None
            last = answers.recv(LONGEST_MESSAGE) if first == BEGUN else first
        # Without an answer the warm process has died, and the job with it.
        return int(last) if last else -signal.SIGKILL

    def close(self) -> None:
        """Wait for its end, which also adds the CPU time of all its jobs to that of Snakemake."""
        self._requests.close()
        try:
            self.process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _socket_pair() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)  # it keeps messages apart


class Forks:
    """Runs the jobs of one workflow in forks. Snakemake calls it from a thread for each job.

    Libraries read their settings once, on import, such as their number of threads. So jobs share a
    warm process only if they have the same environment and folder. Most workflows need just one.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._connections: dict[str, _Connection] = {}  # by their environment and folder
        self._is_broken = False
        self._stopped_by = 0  # the number of a signal

    def run(self, job: ScriptJob) -> bool:
        """Return False if the job must start a Python of its own. Raise an error if it fails."""
        exit_code = self._exit_code_of(job)
        if exit_code:
            raise subprocess.CalledProcessError(exit_code, f"{job.script}, forked")
        return exit_code is not None

    def _exit_code_of(self, job: ScriptJob) -> int | None:
        try:
            connection = self._connection_for(job.environment | settings_for(job.threads))
        except OSError as error:
            self._give_up(str(error))
            return None
        if self._stopped_by:
            return -self._stopped_by
        if connection is None:
            return None
        exit_code = connection.run(Request(job.rule, job.script, job.function, job.threads))
        if exit_code is not None:
            return exit_code
        with contextlib.suppress(subprocess.TimeoutExpired):
            connection.process.wait(_PATIENCE)
        ending = connection.process.returncode
        if ending in _STOPPED:
            return ending
        self._give_up("it does not answer" if ending is None else f"its exit code was {ending}")
        return None

    def _connection_for(self, environment: dict[str, str]) -> _Connection | None:
        key = json.dumps([str(Path.cwd()), environment], sort_keys=True)
        with self._lock:
            if self._is_broken or self._stopped_by:
                return None
            if key in self._connections and self._connections[key].process.poll() is not None:
                self._connections.pop(key).close()  # it was killed, so start another
            if key not in self._connections and len(self._connections) < _MOST_PROCESSES:
                self._connections[key] = _Connection(environment)
            return self._connections.get(key)

    def _give_up(self, cause: str) -> None:
        with self._lock:
            if not self._is_broken:
                terminal.say(
                    f"Warning: the warm process has failed ({cause}), so each job starts a Python "
                    "of its own. That is slower, and gives the same results."
                )
            self._is_broken = True

    def stop(self, number: int) -> None:
        """Send this signal to the jobs, and fork no more. A signal's handler may call this."""
        self._stopped_by = number
        for connection in list(self._connections.values()):
            connection.process.send_signal(number)

    def close(self) -> None:
        """End the warm processes, and any job that is left."""
        self._stopped_by = self._stopped_by or signal.SIGKILL
        with self._lock:
            for connection in self._connections.values():
                connection.close()
