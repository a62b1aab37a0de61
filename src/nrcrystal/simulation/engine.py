"""The one way to run a simulation, from Python and in the workflow."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.limits import check_overlaps, check_size
from nrcrystal.dynamics.pair_terms import pair_terms
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.dynamics.stepping.integrate import Instant, Integrator
from nrcrystal.dynamics.stepping.step import Stepping
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import user_path
from nrcrystal.io.trajectory_file import Outcome, Past
from nrcrystal.model import Box, Force
from nrcrystal.model.functions import Function
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.parameters import ARGUMENTS, checked
from nrcrystal.simulation.run import Run

if TYPE_CHECKING:
    from nrcrystal.simulation.trajectory import Trajectory


class Store(Protocol):
    """Where the frames of a run go."""

    def begin(self, first: Instant) -> tuple[int, Instant]:
        """Take the first frame, unless it has some already. Returns their number, and the last."""

    def append(self, now: Instant) -> None: ...


class Simulation:
    """Particles in a periodic box that move as dR_i = Σ_j F(R_j − R_i) dt + √(2 kT) dW_i.

    Lengths are in lattice spacings, and friction is 1.

    - `start`: a state from `nrcrystal.initial`. A pair is first relaxed under this repulsion.
    - `force`: the whole of F, such as `repulsion(10) + paper_force(2, 20)`.
    - `temperature`: kT, in spacing²/time. A free particle's variance grows by 2 kT t per axis.
    - `seed`: of the noise. It gives the same bits on any number of threads.
    - `cutoff`: where every force is cut. By default that is half the shorter side of the box, and
      nowhere for a `Power` of 2 or less.
    - `method`: "fast", or "direct" for all pairs in double precision.
    - `accuracy`: "draft", "standard" or "high".
    - `time_step`: the longest step. By default it follows the forces and the temperature.

    Assign to `force` or `temperature` between runs to go on under other conditions.
    """

    _now: Instant
    _integrator: Integrator

    def __init__(
        self,
        start: State,
        force: Force,
        temperature: float = Run.temperature,
        seed: int = Run.seed,
        *,
        cutoff: float | None = Run.cutoff,
        method: Method = Run.method,
        accuracy: Accuracy = Run.accuracy,
        time_step: float | None = Run.time_step,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in ARGUMENTS}
        if not isinstance(start, State):
            raise InputError(
                "start must be a state, such as initial.pair((47.6, 32.1)) or "
                "initial.State(positions, box)"
            )
        settings = Run(box=start.box, particles=len(start.positions), **checked(**given))
        check_size(start.box, settings.particles)
        self._start = _held_by(start, _interaction(force, settings).force)
        self._streamed: set[Path] = set()
        self._set(force, settings, (self._start.positions, 0.0, start.past.draws))

    @property
    def box(self) -> Box:
        return self._start.box

    @property
    def time(self) -> float:
        """Where the next run begins."""
        return self._now.time

    @property
    def past(self) -> Past:
        """Internal: what a state that is taken from here has to remember."""
        return self._start.past._replace(draws=self._now.draws)

    @property
    def step(self) -> float:
        """The longest step that it would take now. Frames may ask for shorter ones."""
        return self._integrator.rule.longest(self._now.survey, self._now.closest)

    @property
    def force(self) -> Force:
        return self._force

    @force.setter
    def force(self, force: Force) -> None:
        self._set(force, self._settings)

    @property
    def temperature(self) -> float:
        return self._settings.temperature

    @temperature.setter
    def temperature(self, temperature: float) -> None:
        self._set(self._force, replace(self._settings, **checked(temperature=temperature)))

    def run(
        self,
        duration: float,
        frame_interval: float = 0.04,
        *,
        path: str | Path | None = None,
        progress: bool = True,
    ) -> "Trajectory":
        """Go on for `duration`, and return a frame every `frame_interval`, the present one first.

        With a `path`, frames go to that NetCDF file as they come, and memory stays constant.
        The file keeps them if the process is killed, or the disk fills up.
        After Ctrl-C or a breakdown it warns, and returns the frames so far with that `status`;
        the simulation then stands at the last of them. Runs of over two seconds show a `progress`
        bar.
        """
        from nrcrystal.simulation.session import run_and_keep  # the workflow's jobs do without it

        run = replace(self._settings, **checked(duration=duration, frame_interval=frame_interval))
        begun, kind = self.time, self._start.kind
        run = replace(run, initial=f"{kind} from t = {begun:.12g}" if begun else kind)
        file = None if path is None else user_path(path).resolve()
        if file in self._streamed:
            raise InputError(f"{path} holds this simulation's earlier frames; choose another path")
        try:
            return run_and_keep(self, run.under(self._force), file, progress)
        finally:
            if file and self.time > begun:
                self._streamed.add(file)

    def record(self, run: Run, store: Store, report: Callable[[float], None]) -> Outcome:
        """Internal: put the frames of `run` in a `store`, after any that it has already.

        `report` is told the time after each step. Whatever goes wrong, the simulation then stands
        at the last frame that was stored.
        """
        begun = self.time
        stored, self._now = store.begin(self._now)
        try:
            for frame in range(stored, run.frames):
                now = self._integrator.advance(self._now, run.interval(frame), report)
                now = now._replace(time=begun + run.time(frame))  # spares the clock from rounding
                store.append(now)
                self._now = now
        except Breakdown as breakdown:
            return Outcome(breakdown.status, str(breakdown))
        return Outcome()

    def __repr__(self) -> str:
        start, count = self._start.kind, len(self._start.positions)
        now = f"kT = {self.temperature:g}, t = {self.time:g}"
        return f"<Simulation: {count:,} particles from {start}, {now}>"

    def _set(
        self, force: Force, settings: Run, start: tuple[ComplexArray, float, int] | None = None
    ) -> None:
        """Go on from now, or from the positions, time and draws of a `start`, if all is well."""
        positions, time, draws = start or (self._now.positions, self._now.time, self._now.draws)
        pairs = _interaction(force, settings)
        pairs = pairs.under(*(mode for mode in pairs.force.modes if mode.amplitude))
        stepping = Stepping(*(getattr(settings, name) for name in Stepping._fields))
        terms = pair_terms(
            pairs, positions, settings.method, settings.accuracy, settings.temperature > 0
        )
        integrator = Integrator(terms, np.ones(len(positions)), pairs, stepping)
        now = integrator.begin(positions, time, draws)
        check_overlaps(self._start.kind, now.closest, integrator.collision)
        for doubt in _slow_laws(pairs) + integrator.rule.doubts(now.survey):
            warnings.warn(doubt, stacklevel=3)
        self._force, self._settings, self._integrator, self._now = force, settings, integrator, now


def _interaction(force: Force, settings: Run) -> Interaction:
    return Interaction.of(checked_force(force), settings.box.cell, settings.cutoff)


def checked_force(force: Force) -> Force:
    if not isinstance(force, Force):
        raise InputError(
            f"force = {force!r} must be a Force, such as repulsion(10) + paper_force(2). A "
            "function f of r becomes one as repulsion(A_rep, f) or Force([Mode(n, f)])"
        )
    for mode in force.modes:
        checked_integer("n of a mode", mode.n, -1000, 1000)
        checked_number("the amplitude of a mode", mode.amplitude, -np.inf)
        checked_number("alpha_deg of a mode", mode.alpha_deg, -np.inf)
    return force


def _held_by(start: State, force: Force) -> State:
    """A pair comes to rest under the repulsion that it is about to feel."""
    held = force.repulsion_mode
    if start.relaxed_under is None or held is None or held.law == start.relaxed_under:
        return start
    from nrcrystal.initial.crystals import pair

    return pair(start.box, held.law)


def _slow_laws(pairs: Interaction) -> list[str]:
    """Only a `Power` is summed over periodic images, and for a slow law that matters."""
    r = pairs.cutoff * np.array([0.5, 1])
    return [
        f"the law {mode.law} falls as slowly as 1/r², and is cut at half the box; use a Power to "
        "sum it over all periodic images, or set a cutoff"
        for mode in pairs.force.modes
        if isinstance(mode.law, Function)
        and 0 < abs((values := mode.law(r))[0]) <= 4.01 * abs(values[1])
    ]
