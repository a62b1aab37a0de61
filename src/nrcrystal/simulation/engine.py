"""The one way to run a simulation, from Python and in the workflow."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.limits import check_cutoff, check_overlaps, check_size
from nrcrystal.dynamics.stepping import integrate
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.initial.layout import MOST_SEED
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import user_path
from nrcrystal.model import Box, Force
from nrcrystal.model.functions import Function

if TYPE_CHECKING:
    from nrcrystal.simulation.trajectory import Trajectory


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

    state: integrate.State  # internal

    def __init__(
        self,
        start: State,
        force: Force,
        temperature: float = 0.0,
        seed: int = 0,
        *,
        cutoff: float | None = None,
        method: Method = "fast",
        accuracy: Accuracy = "standard",
        time_step: float | None = None,
    ) -> None:
        if not isinstance(start, State):
            raise InputError(
                "start must be a state, such as initial.pair((47.6, 32.1)) or "
                "initial.State(positions, box)"
            )
        self._seed = checked_integer("seed", seed, 0, MOST_SEED)
        self._settings: dict[str, Any] = {
            "method": _one_of("method", method, get_args(Method)),
            "accuracy": _one_of("accuracy", accuracy, get_args(Accuracy)),
            "time_step": _positive_or_none("time_step", time_step),
        }
        self._cutoff = _positive_or_none("cutoff", cutoff)
        check_cutoff(self._cutoff, start.box)
        check_size(start.box, len(start.positions))
        checked_number("temperature", temperature, 0)
        self._start = _held_by(start, checked_force(force).cut(self._cutoff))
        self._streamed: set[Path] = set()
        self._set(force, temperature, self._start.positions, draws=start.past.draws)

    @property
    def box(self) -> Box:
        return self._start.box

    @property
    def time(self) -> float:
        """Where the next run begins."""
        return self.state.time

    @property
    def step(self) -> float:
        """The longest step that it would take now. Frames may ask for shorter ones."""
        return self._integrator.rule.longest(self.state.survey, self.state.closest)

    @property
    def force(self) -> Force:
        return self._force

    @force.setter
    def force(self, force: Force) -> None:
        self._set(force, self._temperature, self.state.positions, self.time, self.state.draws)

    @property
    def temperature(self) -> float:
        return self._temperature

    @temperature.setter
    def temperature(self, temperature: float) -> None:
        self._set(self._force, temperature, self.state.positions, self.time, self.state.draws)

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
        from nrcrystal.simulation.recording import describe, record  # jobs do without these

        run = describe(
            self._start, self.time, self._force, temperature=self._temperature, seed=self._seed,
            cutoff=self._cutoff, duration=checked_number("duration", duration, 0, strict=True),
            frame_interval=checked_number("frame_interval", frame_interval, 0, strict=True),
            **self._settings,
        )  # fmt: skip
        file = None if path is None else user_path(path).resolve()
        if file in self._streamed:
            raise InputError(f"{path} holds this simulation's earlier frames; choose another path")
        begun = self.time
        try:
            return record(self, run, self._start.past.began_as, file, progress)
        finally:
            if file and self.time > begun:
                self._streamed.add(file)

    def advance(self, interval: float, until: float, report: Callable[[float], None]) -> None:
        """Internal: move on by one frame, or not at all. `until` spares the clock from rounding."""
        self.state = self._integrator.advance(self.state, interval, report)._replace(time=until)

    def __repr__(self) -> str:
        start, count = self._start.kind, len(self._start.positions)
        now = f"kT = {self.temperature:g}, t = {self.time:g}"
        return f"<Simulation: {count:,} particles from {start}, {now}>"

    def _set(
        self,
        force: Force,
        temperature: float,
        positions: ComplexArray,
        time: float = 0.0,
        draws: int = 0,
    ) -> None:
        """Nothing changes unless all is well."""
        temperature = checked_number("temperature", temperature, 0)
        acting = checked_force(force).cut(self._cutoff)
        integrator = integrate.Integrator(
            acting, self.box, positions, temperature=temperature, seed=self._seed, **self._settings
        )
        state = integrator.begin(positions, time, draws)
        check_overlaps(self._start.kind, state.closest, integrator.collision)
        for doubt in _slow_laws(acting, self.box) + integrator.rule.doubts(state.survey):
            warnings.warn(doubt, stacklevel=3)
        self._force, self._temperature = force, temperature
        self._integrator, self.state = integrator, state


def _one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} = {value!r} is unknown; choose from {', '.join(choices)}")
    return value


def _positive_or_none(name: str, value: float | None) -> float | None:
    return None if value is None else checked_number(name, value, 0, strict=True)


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


def _slow_laws(force: Force, box: Box) -> list[str]:
    """Only a `Power` is summed over periodic images, and for a slow law that matters."""
    r = box.cutoff * np.array([0.5, 1])
    return [
        f"the law {mode.law} falls as slowly as 1/r², and is cut at half the box; use a Power to "
        "sum it over all periodic images, or set a cutoff"
        for mode in force.modes
        if isinstance(mode.law, Function)
        and 0 < abs((values := mode.law(r))[0]) <= 4.01 * abs(values[1])
    ]
