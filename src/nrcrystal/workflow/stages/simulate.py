"""Stage 2: one trajectory, with checkpoints."""

import contextlib
import hashlib
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.initial.state import State
from nrcrystal.io.checkpoint import Checkpoint
from nrcrystal.io.crystal import read_crystal, read_past
from nrcrystal.io.trajectory_file import Outcome, write_trajectory
from nrcrystal.jit import thread_count
from nrcrystal.progress import Progress, log
from nrcrystal.simulation.engine import Simulation
from nrcrystal.simulation.run import Run


def simulate(
    run: Run,
    lattice: Path,
    output: Path,
    checkpoints: Path,
    code: str = "",
    checkpoint_seconds: float = 300,
    shares_fate: bool = False,
) -> None:
    """A run that breaks down keeps its frames so far, and the cause as its `status`.

    `code` is the fingerprint of the code, so that no checkpoint outlives a change to it. A job that
    `shares_fate` with others loses its output if any of them fails, so it keeps a second link.
    """
    start = State(read_crystal(lattice), run.box, run.initial, past=read_past(lattice))
    identity = hashlib.sha256(f"{run.columns} {code}".encode() + start.positions.tobytes())
    finished = checkpoints / f"{run.name}.{identity.hexdigest()[:16]}.finished"
    with contextlib.suppress(OSError):
        output.hardlink_to(finished)
        output.touch()
        log.info("taken from the earlier attempt, which had finished")
        return
    settings = ("temperature", "seed", "method", "accuracy", "time_step")
    simulation = Simulation(start, run.total_force, **{key: getattr(run, key) for key in settings})
    with Checkpoint(checkpoints / run.name, identity.hexdigest(), simulation.state) as checkpoint:
        log.info(checkpoint.resume())
        step, outcome = min(simulation.step, run.frame_interval), Outcome()
        log.info(
            "%d particles, a first step of %.3g, threads: %d", run.particles, step, thread_count()
        )
        with _saving_if_stopped(checkpoint):
            try:
                _advance(run, simulation, checkpoint, checkpoint_seconds)
            except Breakdown as breakdown:
                outcome = Outcome(breakdown.status, str(breakdown))
                log.warning("%s", breakdown)
            frames = ((run.time(k), positions) for k, positions in enumerate(checkpoint.frames()))
            write_trajectory(
                output,
                run.parameters,
                run.box,
                run.particles,
                frames,
                outcome,
                start.past._replace(draws=checkpoint.reached.state.draws),
                longest_step=step,
            )
    checkpoint.remove()
    if shares_fate:
        with contextlib.suppress(OSError):
            finished.hardlink_to(output)


def _advance(run: Run, simulation: Simulation, checkpoint: Checkpoint, seconds: float) -> None:
    simulation.state, saved = checkpoint.reached.state, time.monotonic()
    if not checkpoint.reached.frames:
        checkpoint.append(simulation.state)
    progress = Progress(simulation.time / run.duration)

    def report(now: float) -> None:
        progress.update(now / run.duration, f"t = {now:.3g} of {run.duration:g}")

    for frame in range(checkpoint.reached.frames, run.frames):
        simulation.advance(run.interval(frame), run.time(frame), report)
        checkpoint.append(simulation.state)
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
