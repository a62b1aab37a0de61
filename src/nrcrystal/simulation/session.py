"""One call of `Simulation.run`: its progress bar, its Ctrl-C, and where its frames go."""

import contextlib
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from tqdm import tqdm

from nrcrystal.dynamics.stepping.integrate import Instant
from nrcrystal.errors import InputError
from nrcrystal.io.atomic import WriteError, atomic, named_errors
from nrcrystal.io.course import Course
from nrcrystal.io.results import labelled, open_positions
from nrcrystal.io.trajectory_file import Header, Outcome, TrajectoryWriter, times_of
from nrcrystal.machine import memory_bytes
from nrcrystal.model.flow import Strain
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.trajectory import Trajectory

if TYPE_CHECKING:
    from nrcrystal.simulation.engine import Simulation

_BAR = "t = {n:.4g} of {total:g} {bar} {percentage:3.0f}%, {remaining} left"


def run_and_keep(
    simulation: "Simulation", run: Run, path: Path | None, progress: bool
) -> Trajectory:
    begun, (pairs, header) = simulation.time, simulation.prepare(run)
    store = _InFile(header, path) if path else _InMemory(run)
    with _interrupts_between_steps() as check, _bar(begun, run.duration, progress) as bar:

        def report(now: float) -> None:
            check()
            bar.update(min(now, begun + run.duration) - bar.n)

        try:
            outcome = simulation.record(run, store, report)
        except KeyboardInterrupt:
            outcome = Outcome("interrupted", f"interrupted after t = {simulation.time:.12g}")
        except OSError as error:
            if not store.draws:
                raise
            cause = f"{error}. It holds the frames up to t = {simulation.time:.12g}"
            store.finish(Outcome("interrupted", cause))
            raise WriteError(f"{cause}, where the simulation now stands") from error
        positions = store.finish(outcome)
    if outcome.status != "ok":
        warnings.warn(f"{outcome.message}. The frames until then are kept.", stacklevel=3)
    for doubt in outcome.doubts:
        warnings.warn(doubt, stacklevel=3)
    course = Course(
        times_of(positions.time), pairs.cell, store.strains, header.pinned, header.species
    )
    return Trajectory(run, pairs, header, positions, course, outcome, store.draws)


class _InMemory:
    def __init__(self, run: Run) -> None:
        needed = 16 * run.frames * run.particles
        if needed > 0.8 * memory_bytes():
            raise InputError(
                f"{run.frames:,} frames need {needed / 1e9:,.0f} GB of memory; raise "
                'frame_interval, or stream them to a file with path="run.nc"'
            )
        self._times, self._frames = list[float](), np.empty((run.frames, run.particles), complex)
        self.draws: list[int] = []  # of noise, by each frame
        self.strains: list[Strain] = []

    def begin(self, first: Instant) -> tuple[int, Instant]:
        self.append(first)
        return 1, first

    def append(self, now: Instant) -> None:
        self._frames[len(self._times)] = now.positions
        self._times.append(now.time)
        self.strains.append(now.strain)
        self.draws.append(now.draws)

    def finish(self, outcome: Outcome) -> xr.DataArray:
        count = len(self._times)
        return labelled(self._times, self._frames[:count].view(float).reshape(count, -1, 2))


class _InFile:
    def __init__(self, about: Header, path: Path) -> None:
        self._about, self._path, self.draws = about, path, list[int]()
        self.strains: list[Strain] = []

    def begin(self, first: Instant) -> tuple[int, Instant]:
        """An older file of this name stays until the new one has its first frame."""
        with atomic(self._path) as partial:
            self._writer = TrajectoryWriter(partial, self._about)
            self._writer.append(first.time, first.positions, first.strain, first.draws)
        self._writer.path = self._path
        self.strains.append(first.strain)
        self.draws.append(first.draws)
        return 1, first

    def append(self, now: Instant) -> None:
        with named_errors(self._path):
            self._writer.append(now.time, now.positions, now.strain, now.draws)
        self.strains.append(now.strain)
        self.draws.append(now.draws)

    def finish(self, outcome: Outcome) -> xr.DataArray:
        with named_errors(self._path):
            self._writer.close(outcome)
        return open_positions(self._path)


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


@contextlib.contextmanager
def _interrupts_between_steps() -> Iterator[Callable[[], None]]:
    """Hold back Ctrl-C until the function given is called, so that it tears no frame or file."""
    pressed: list[int] = []

    def check() -> None:
        if pressed:
            raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield check
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
