"""One call of `Simulation.run`: its progress bar, its Ctrl-C, and where its frames go."""

import signal
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr
from tqdm import tqdm

from nrcrystal.dynamics.loads.external import Field
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.io.atomic import WriteError, atomic, named_errors
from nrcrystal.io.course import Course
from nrcrystal.io.results import labelled, open_vectors
from nrcrystal.io.trajectory_file import Header, Outcome, TrajectoryWriter, times_of
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.signals import held_back
from nrcrystal.simulation.store import Stamp, Store
from nrcrystal.simulation.trajectory import Trajectory

_BAR = "t = {n:.4g} of {total:g} {bar} {percentage:3.0f}%, {remaining} left"


class Recorder(Protocol):
    """The parts of `Simulation` that a run needs."""

    @property
    def time(self) -> float: ...

    def prepare(self, run: Run) -> tuple[Interaction, Header]: ...

    def record(self, run: Run, store: Store, report: Callable[[float], None]) -> Outcome: ...


def run_and_keep(
    simulation: Recorder, run: Run, path: Path | None, progress: bool, field: Field | None
) -> Trajectory:
    """Make the run. Its trajectory keeps any external `field`, to measure the power."""
    begun, (pairs, header) = simulation.time, simulation.prepare(run)
    store = _InFile(header, path) if path else _InMemory(run, header)
    # A program that handles Ctrl-C in a way of its own is left to do so.
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    signals = [signal.SIGINT] if is_ours else []
    with held_back(signals) as stop_if_asked, _bar(begun, run.duration, progress) as bar:

        def report(now: float) -> None:
            stop_if_asked()
            bar.update(min(now, begun + run.duration) - bar.n)

        try:
            outcome = simulation.record(run, store, report)
        except KeyboardInterrupt:
            outcome = Outcome("interrupted", f"interrupted after t = {simulation.time:.12g}")
        except OSError as error:
            if not store.count:
                raise
            cause = f"{error}. It holds the frames up to t = {simulation.time:.12g}"
            store.finish(Outcome("interrupted", cause))
            raise WriteError(f"{cause}, where the simulation now stands") from error
        vectors = store.finish(outcome)
    if outcome.status != "ok":
        warnings.warn(f"{outcome.message}. The frames until then are kept.", stacklevel=3)
    for doubt in outcome.doubts:
        warnings.warn(doubt, stacklevel=3)
    course = Course(
        times=times_of(vectors["positions"].time),
        cell=pairs.cell,
        strains=[stamp.strain for stamp in store.stamps()],
        constants=header.constants,
        conditions=header.conditions,
    )
    draws = [stamp.draws for stamp in store.stamps()]
    return Trajectory(run, pairs, header, vectors, course, outcome, draws, field)


class _InMemory(Store):
    def __init__(self, run: Run, about: Header) -> None:
        super().__init__()
        shape = run.frames, run.particles
        self._frames = {name: np.empty(shape, complex) for name in about.vectors}

    def _write(self, stamp: Stamp, now: Instant) -> None:
        for name, frames in self._frames.items():
            frames[self.count] = now.particles[name]

    def finish(self, outcome: Outcome) -> dict[str, xr.DataArray]:
        times = [stamp.time for stamp in self.stamps()]
        return {
            name: labelled(times, frames[: self.count].view(float).reshape(self.count, -1, 2), name)
            for name, frames in self._frames.items()
        }


class _InFile(Store):
    def __init__(self, about: Header, path: Path) -> None:
        super().__init__()
        self._about = about
        self._path = path

    def _write(self, stamp: Stamp, now: Instant) -> None:
        frame = stamp.time, now.particles, stamp.strain, stamp.draws
        if self.count:
            with named_errors(self._path):
                self._writer.append(*frame)
            return
        # An older file of this name stays until the new one has its first frame.
        with atomic(self._path) as partial:
            self._writer: TrajectoryWriter = TrajectoryWriter(partial, self._about)
            self._writer.append(*frame)
        self._writer.path = self._path

    def finish(self, outcome: Outcome) -> dict[str, xr.DataArray]:
        with named_errors(self._path):
            self._writer.close(outcome)
        return open_vectors(self._path, self._about.vectors)


def _bar(begun: float, duration: float, shown: bool) -> "tqdm[Any]":
    """In a log file, which cannot redraw it, the bar comes seldom."""
    redrawn = sys.stderr.isatty() or "ipykernel" in sys.modules
    return tqdm(
        total=begun + duration,
        initial=begun,
        bar_format=_BAR,
        delay=2,
        mininterval=0.2 if redrawn else 10,
        miniters=0,
        disable=not shown,
    )
