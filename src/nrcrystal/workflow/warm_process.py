"""The warm process, which imports the package and loads its kernels once, and forks each job.

`forking.py` starts it, with one end of a pair of sockets. The pair has no name, so no other process
can connect to it. Each request on it comes with a second socket, for the answers about that job:
first `BEGUN`, and at the end its exit code.

The warm process itself runs no job and no code of a study, so every job starts from the same state.
It ends when Snakemake's end of the pair closes, however Snakemake ends, and its jobs end with it.
"""

import atexit
import contextlib
import ctypes
import gc
import json
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
import warnings
from typing import IO, NamedTuple

import psutil

from nrcrystal.workflow.preloading import are_all_known, preload

BEGUN = b"begun"
STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM)
LONGEST_MESSAGE = 1 << 16  # bytes

# Options of Linux's prctl.
_SET_SIGNAL_ON_PARENTS_DEATH = 1
_SET_NAME = 15
_SET_CHILD_SUBREAPER = 36


class Request(NamedTuple):
    rule: str
    script: str  # the file that Snakemake has written for the job
    function: str  # the one that the script will call, such as "nrcrystal.studies.video.render"
    threads: int


class Job(NamedTuple):
    request: Request
    answers: socket.socket
    imports: IO[str]  # a file with no name, where the job lists what it has had to import


class WarmProcess:
    """It waits for requests, for jobs that end and for signals, all on one thread."""

    def __init__(self, requests: socket.socket) -> None:
        self._requests = requests
        self._jobs: dict[int, Job] = {}  # those that are running, by the number of their process
        self._imports: dict[str, list[str]] = {}  # by function, what its jobs have had to import
        self._stopped_by = 0  # the number of a signal
        # Python writes the number of each signal to this pair, which wakes up `select`.
        self._signals, self._signal_writer = socket.socketpair()
        self._signal_writer.setblocking(False)
        signal.set_wakeup_fd(self._signal_writer.fileno())
        self._inherited_handlers = {}
        for number in (signal.SIGCHLD, *STOPPING_SIGNALS):
            # A shell's background job ignores Ctrl-C, and so should we.
            if number == signal.SIGCHLD or signal.getsignal(number) != signal.SIG_IGN:
                self._inherited_handlers[number] = signal.signal(number, lambda *_: None)

    def serve(self) -> Job:
        """Fork a job for each request. Only the new jobs return from here."""
        while self._jobs or not self._stopped_by:
            ready, _, _ = select.select([self._signals, self._requests], [], [])
            if self._signals in ready:
                self._heed_signals()
                continue
            message, descriptors, _, _ = socket.recv_fds(self._requests, LONGEST_MESSAGE, 1)
            if not message:
                break  # Snakemake has ended
            request = Request(*json.loads(message))
            preload(request.function, self._imports.pop(request.function, []))
            answers = socket.socket(fileno=descriptors[0])
            imports = tempfile.TemporaryFile("w+")  # noqa: SIM115, as it lasts as long as the job
            job = Job(request, answers, imports)
            if self._fork(job):
                return job
        self._jobs.clear()  # nobody waits for those that are left
        self._kill_all_but_jobs()
        sys.exit(128 + self._stopped_by if self._stopped_by else 0)

    def _fork(self, job: Job) -> bool:
        """Return whether this process is the new job. A stopped warm process forks no more."""
        parent = os.getpid()
        # A signal that comes now waits until the job has handlers of its own.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, self._inherited_handlers)
        try:
            self._heed_signals()
            if self._stopped_by:
                job.answers.close()
                return False
            # Python warns of other threads, but ours are idle, in libraries that expect forks.
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                process = os.fork()
            if process:
                self._jobs[process] = job
                return False
            _die_with(parent)
            self._leave_to_the_parent()
            with job.answers:
                job.answers.send(BEGUN)
            return True
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _leave_to_the_parent(self) -> None:
        """Close the sockets in a new job, and let it take signals as any script does."""
        signal.set_wakeup_fd(-1)
        for each in (self._requests, self._signals, self._signal_writer):
            each.close()
        for other in self._jobs.values():
            other.answers.close()
            other.imports.close()
        for number, handler in self._inherited_handlers.items():
            signal.signal(number, handler)
        if signal.SIGINT in self._inherited_handlers:
            signal.signal(signal.SIGINT, _interrupt_once)

    def _heed_signals(self) -> None:
        """Pass a signal to stop on to the jobs, and report those that have ended."""
        self._reap()
        try:
            numbers = self._signals.recv(LONGEST_MESSAGE, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return
        for number in set(numbers) & set(STOPPING_SIGNALS):
            self._stopped_by = number
            for process in self._jobs:
                os.kill(process, number)
        self._reap()

    def _reap(self) -> None:
        while True:
            try:
                process, status = os.waitpid(-1, os.WNOHANG)
            except ChildProcessError:
                return
            if not process:
                return
            if process in self._jobs:
                self._report(process, os.waitstatus_to_exitcode(status))

    def _report(self, process: int, exit_code: int) -> None:
        job = self._jobs.pop(process)
        with job.imports:
            job.imports.seek(0)
            self._imports.setdefault(job.request.function, []).extend(job.imports.read().split())
        if exit_code:
            self._kill_all_but_jobs()
        with job.answers, contextlib.suppress(OSError):
            job.answers.send(str(exit_code).encode())

    def _kill_all_but_jobs(self) -> None:
        """What a dead job had started, such as a movie's encoder, is now a child of ours."""
        while True:
            children = {child.pid for child in psutil.Process().children()}
            orphans = children - set(self._jobs)
            if not orphans:
                return
            for process in orphans:
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)


def _prctl(option: int, value: int | bytes) -> None:
    argument = ctypes.c_ulong(value) if isinstance(value, int) else value
    if ctypes.CDLL(None, use_errno=True).prctl(option, argument, 0, 0, 0):
        raise OSError(ctypes.get_errno(), f"prctl has refused option {option}")


def _die_with(parent: int) -> None:
    _prctl(_SET_SIGNAL_ON_PARENTS_DEATH, signal.SIGKILL)
    if os.getppid() != parent:  # it has died just before that
        os._exit(1)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes from the terminal, and again from the warm process. Let the job clean up."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _run(job: Job) -> None:
    """Run a job's script, as `python SCRIPT` would."""
    request = job.request
    _prctl(_SET_NAME, request.rule.encode())  # for `top` and `ps -e`
    gc.enable()
    if "numpy.random" in sys.modules:
        sys.modules["numpy.random"].seed()  # or all jobs would draw the same unseeded numbers
    if "nrcrystal.jit" in sys.modules:
        from nrcrystal.jit import use_threads

        use_threads(request.threads)  # a fork has left it one
    sys.argv = [request.script]
    preloaded = set(sys.modules)
    runpy.run_path(request.script, run_name="__main__")
    imported = [name for name in list(sys.modules) if name not in preloaded]
    with contextlib.suppress(OSError), job.imports:
        job.imports.write(" ".join(imported))
    if are_all_known(imported):
        _exit_at_once()


def _exit_at_once() -> None:
    """Exit without taking every module apart, which is most of the time of a tiny job.

    That is not for a job with a study's own code, which may count on Python to close its files.
    """
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def main() -> None:
    gc.disable()  # imports make next to no garbage
    _prctl(_SET_NAME, b"nrcrystal-warm")
    _prctl(_SET_CHILD_SUBREAPER, 1)
    requests = socket.socket(fileno=int(sys.argv[1]))
    _run(WarmProcess(requests).serve())


if __name__ == "__main__":
    main()
