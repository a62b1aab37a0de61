"""Stage 2: one trajectory, with checkpoints."""

import contextlib
import hashlib
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from nrcrystal.initial.own import digest_of_state
from nrcrystal.initial.state import state_with
from nrcrystal.io.crystal import read_particles, read_past, read_tilt
from nrcrystal.io.trajectory_file import Frames, write_trajectory
from nrcrystal.jit import thread_count
from nrcrystal.progress import Progress, log
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.simulation.engine import Simulation
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.signals import Stopped, held_back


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
    particles = read_particles(lattice)
    start = state_with(particles, run.box, run.initial, read_past(lattice), read_tilt(lattice))
    about = f"{run.columns} {run.own_digests} {code} {digest_of_state(start)}"
    identity = hashlib.sha256(about.encode()).hexdigest()[:16]
    finished = checkpoints / f"{run.name}.{identity}.finished"
    # An observable that has failed leaves such a link too.
    for link in [finished, *checkpoints.glob(f"{run.name}.{identity}.*.kept")]:
        with contextlib.suppress(OSError):
            output.hardlink_to(link)
            output.touch()
            log.info("taken from the earlier attempt, which had finished")
            return
    simulation = Simulation(start, run.total_force, **run.arguments)
    _, header = simulation.prepare(run)
    step = min(simulation.step, run.frame_interval)
    log.info("%d particles, a first step of %.3g, threads: %d", run.particles, step, thread_count())
    checkpoint = Checkpoint(checkpoints / run.name, identity, checkpoint_seconds, header.double)
    with checkpoint, _saving_if_stopped(checkpoint) as stop_if_asked:
        outcome = simulation.record(run, checkpoint, _reporter(run.duration, stop_if_asked))
        for message in filter(None, [outcome.message, *outcome.doubts]):
            log.warning("%s", message)
        assert checkpoint.reached
        header = header._replace(past=header.past._replace(draws=checkpoint.reached.state.draws))
        frames = _frames_in(checkpoint, stop_if_asked)
        write_trajectory(output, header, frames, outcome, longest_step=step, identity=identity)
    checkpoint.remove()
    if shares_fate:
        with contextlib.suppress(OSError):
            finished.hardlink_to(output)


def _reporter(duration: float, stop_if_asked: Callable[[], None]) -> Callable[[float], None]:
    progress = Progress()

    def report(now: float) -> None:
        stop_if_asked()
        progress.update(now / duration, f"t = {now:.3g} of {duration:g}")

    return report


def _frames_in(checkpoint: Checkpoint, stop_if_asked: Callable[[], None]) -> Frames:
    for vectors, stamp in checkpoint.frames():
        stop_if_asked()
        yield stamp.time, vectors, stamp.strain


@contextlib.contextmanager
def _saving_if_stopped(checkpoint: Checkpoint) -> Iterator[Callable[[], None]]:
    """Give a function that, after SIGTERM or Ctrl-C, saves the last whole frame and exits."""
    with held_back([signal.SIGTERM, signal.SIGINT]) as stop_if_asked:
        try:
            yield stop_if_asked
            stop_if_asked()
        except Stopped as stopped:
            checkpoint.save()
            log.warning("stopped by a signal; saved at frame %d", checkpoint.count - 1)
            sys.exit(128 + stopped.number)
