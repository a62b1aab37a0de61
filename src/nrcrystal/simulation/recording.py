"""One call of `Simulation.run`: its progress bar, its Ctrl-C, and where its frames go."""

import contextlib
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import xarray as xr
from tqdm import tqdm

from nrcrystal.dynamics.stepping import integrate
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.errors import InputError
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import WriteError, atomic, named_errors
from nrcrystal.io.results import labelled, open_positions
from nrcrystal.io.trajectory_file import Outcome, TrajectoryWriter
from nrcrystal.machine import memory_bytes
from nrcrystal.model import Force
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.simulation.run import PASSIVE, SINGLE_MODE, Run, describe_mode
from nrcrystal.simulation.trajectory import Trajectory

_BAR = "t = {n:.4g} of {total:g} {bar} {percentage:3.0f}%, {remaining} left"


class Engine(Protocol):
    state: integrate.State

    def advance(self, interval: float, until: float, report: Callable[[float], None]) -> None: ...


def describe(start: State, time: float, force: Force, **settings: Any) -> Run:
    """The run as a config would state it, as far as a sum of modes tells."""
    modes = [mode for mode in force.modes if mode.amplitude or not mode.reciprocal]
    if held := force.repulsion_mode:
        modes.remove(held)
    name, alpha_deg, strength = " + ".join(sorted(map(describe_mode, modes))) or PASSIVE, 0.0, 1.0
    if len(modes) == 1:
        name, alpha_deg, strength = SINGLE_MODE, modes[0].alpha_deg % 360.0, modes[0].amplitude
        modes = [replace(modes[0], alpha_deg=0.0, amplitude=1.0)]
    return Run(
        name,
        Force(tuple(modes)),
        alpha_deg,
        direction_deg=0.0,
        A_rep=float(abs(held.amplitude)) if held else 0.0,
        repulsion=held.law if held else PAPER_REPULSION,
        strength=float(strength),
        box=start.box,
        initial=f"{start.kind} from t = {time:.12g}" if time else start.kind,
        particles=len(start.positions),
        **settings,
    )


def record(
    engine: Engine, run: Run, began_as: str, path: Path | None, progress: bool
) -> Trajectory:
    kept, outcome, draws = engine.state, Outcome(), [engine.state.draws]
    begun = kept.time
    with _interrupts_between_steps() as check, _bar(begun, run.duration, progress) as bar:

        def report(now: float) -> None:
            check()
            bar.update(min(now, begun + run.duration) - bar.n)

        frames = _InFile(run, began_as, kept, path) if path else _InMemory(run, kept)
        try:
            for frame in range(1, run.frames):
                engine.advance(run.interval(frame), begun + run.time(frame), report)
                frames.append(engine.state)
                kept = engine.state
                draws.append(kept.draws)
        except Breakdown as breakdown:
            outcome = Outcome(breakdown.status, str(breakdown))
        except KeyboardInterrupt:
            outcome = Outcome("interrupted", f"interrupted after t = {kept.time:.12g}")
        except OSError as error:
            engine.state, cause = kept, f"{error}. It holds the frames up to t = {kept.time:.12g}"
            frames.close(Outcome("interrupted", cause))
            raise WriteError(f"{cause}, where the simulation now stands") from error
        frames.close(outcome)
    if outcome.status != "ok":
        warnings.warn(f"{outcome.message}. The frames until then are kept.", stacklevel=3)
    return Trajectory(run, frames.positions(), outcome, began_as, draws)


class _InMemory:
    def __init__(self, run: Run, first: integrate.State) -> None:
        needed = 16 * run.frames * run.particles
        if needed > 0.8 * memory_bytes():
            raise InputError(
                f"{run.frames:,} frames need {needed / 1e9:,.0f} GB of memory; raise "
                'frame_interval, or stream them to a file with path="run.nc"'
            )
        self._times, self._frames = list[float](), np.empty((run.frames, run.particles), complex)
        self.append(first)

    def append(self, state: integrate.State) -> None:
        self._frames[len(self._times)] = state.positions
        self._times.append(state.time)

    def close(self, outcome: Outcome) -> None:
        """There is nothing to close."""

    def positions(self) -> xr.DataArray:
        count = len(self._times)
        return labelled(self._times, self._frames[:count].view(float).reshape(count, -1, 2))


class _InFile:
    """An older file of this name stays until the new one has its first frame."""

    def __init__(self, run: Run, began_as: str, first: integrate.State, path: Path) -> None:
        self._path = path
        with atomic(path) as partial:
            self._writer = TrajectoryWriter(
                partial, run.parameters, run.box, run.particles, began_as=began_as
            )
            self.append(first)

    def append(self, state: integrate.State) -> None:
        with named_errors(self._path):
            self._writer.append(state.time, state.positions, state.draws)

    def close(self, outcome: Outcome) -> None:
        with named_errors(self._path):
            self._writer.close(outcome)

    def positions(self) -> xr.DataArray:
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
