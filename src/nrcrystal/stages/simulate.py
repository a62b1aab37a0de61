"""Stage 2: one trajectory, with checkpoints."""

import contextlib
import hashlib
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.dynamics.integrate import Breakdown, Integrator
from nrcrystal.io.checkpoint import Checkpoint
from nrcrystal.io.crystal import read_crystal
from nrcrystal.io.trajectory import write_trajectory
from nrcrystal.jit import thread_count
from nrcrystal.progress import Progress, log
from nrcrystal.study.run import Run


def simulate(
    run: Run,
    lattice: Path,
    output: Path,
    checkpoints: Path,
    code: str = "",
    checkpoint_seconds: float = 300,
) -> None:
    """A run that breaks down keeps its frames so far, and the cause as its `status`.

    `code` is the fingerprint of the code, so that no checkpoint outlives a change to it.
    """
    start = read_crystal(lattice)
    integrator = Integrator(
        run.total_force, run.box, start, run.method, run.accuracy, run.time_step
    )
    identity = hashlib.sha256(f"{run.columns} {code}".encode() + start.tobytes()).hexdigest()
    with Checkpoint(checkpoints / run.name, identity, start) as checkpoint:
        log.info(checkpoint.resume())
        step = min(integrator.step, run.frame_interval)
        log.info("%d particles, steps up to %.3g, threads: %d", len(start), step, thread_count())
        with _saving_if_stopped(checkpoint):
            try:
                _advance(run, integrator, checkpoint, checkpoint_seconds)
                status = "ok"
            except Breakdown as breakdown:
                status = breakdown.status
                log.warning(
                    "stopped after t = %g: %s", run.time(checkpoint.reached.frames - 1), status
                )
            frames = ((run.time(k), positions) for k, positions in enumerate(checkpoint.frames()))
            write_trajectory(
                output,
                run.parameters,
                run.box,
                len(start),
                frames,
                status=status,
                longest_step=step,
            )
    checkpoint.remove()


def _advance(run: Run, integrator: Integrator, checkpoint: Checkpoint, seconds: float) -> None:
    state, saved = checkpoint.reached.state, time.monotonic()
    if not checkpoint.reached.frames:
        checkpoint.append(state)
    progress = Progress((checkpoint.reached.frames - 1) / (run.frames - 1))

    def report(left: float) -> None:
        now = run.time(checkpoint.reached.frames) - left
        progress.update(now / run.duration, f"t = {now:.3g} of {run.duration:g}")

    for frame in range(checkpoint.reached.frames, run.frames):
        state = integrator.advance(state, run.time(frame) - run.time(frame - 1), report)
        checkpoint.append(state)
        if time.monotonic() - saved >= seconds:
            checkpoint.save()
            saved = time.monotonic()


@contextlib.contextmanager
def _saving_if_stopped(checkpoint: Checkpoint) -> Iterator[None]:
    """On SIGTERM or Ctrl-C, save the last whole frame and exit."""

    def stop(number: int, _: object) -> None:
        checkpoint.save()
        log.warning("stopped by a signal; saved at frame %d", checkpoint.reached.frames - 1)
        sys.exit(128 + number)

    previous = {number: signal.signal(number, stop) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
