"""The one way to run a simulation, from Python and in the workflow."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import BoolArray, TextArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.limits import check_size
from nrcrystal.dynamics.loads.external import Field
from nrcrystal.dynamics.stepping.breakdown import Breakdown
from nrcrystal.errors import InputError
from nrcrystal.initial.state import State
from nrcrystal.io.atomic import user_path
from nrcrystal.io.trajectory_file import Header, Outcome, Past
from nrcrystal.model import Box, Force
from nrcrystal.model.cell import Boundary
from nrcrystal.model.flow import Strain
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.species import as_species
from nrcrystal.simulation.conditions import (
    check_state,
    conditions_of,
    for_stretch,
    lowered_cutoff,
    pinned_mask,
)
from nrcrystal.simulation.effort import check_effort, check_memory
from nrcrystal.simulation.loads.listed import LOAD_PARAMETERS, identified
from nrcrystal.simulation.loads.load import Supplied
from nrcrystal.simulation.parameters import ARGUMENTS, checked
from nrcrystal.simulation.placing import carried, held_by, in_other_flow, placed, species_for
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.setup import Setup, Start, spreading, start_up
from nrcrystal.simulation.store import Store
from nrcrystal.simulation.stored_runs import beyond_parameters

if TYPE_CHECKING:
    from nrcrystal.simulation.trajectory import Trajectory


# Stands in a simulation's settings for a field. Each run has the field's identity in its place.
_SOME_FIELD = "a function"

Value = TypeVar("Value")


class _Assignable(Generic[Value]):
    """An argument of `Simulation` that may be given a new value between two runs."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, simulation: "Simulation | None", owner: type) -> Value:
        value = self if simulation is None else getattr(simulation._setup.settings, self._name)
        return value  # type: ignore[return-value]

    def __set__(self, simulation: "Simulation", value: Value) -> None:
        settings = replace(simulation._setup.settings, **checked(**{self._name: value}))
        simulation._change(settings=settings)


class Simulation:
    """Particles that move as dR_i = Σ_j F(R_j − R_i) dt + √(2 kT) dW_i, and with the medium.

    Lengths are in lattice spacings, and friction is 1. With a `mass` they have inertia instead.

    - `start`: a state from `nrcrystal.initial`. A pair is first relaxed under this repulsion.
    - `force`: the whole of F, such as `repulsion(10) + paper_force(2, 20)`.
    - `temperature`: kT, in spacing²/time. A free particle's variance grows by 2 kT t per axis.
    - `seed`: of the noise. It gives the same bits on any number of threads.
    - `cutoff`: where every force is cut. By default that is half the shorter periodic side of the
      box; and nowhere if it has none, or for a `Power` of 2 or less.
    - `method`: "fast", or "direct" for all pairs in double precision.
    - `accuracy`: "draft", "standard" or "high".
    - `time_step`: the longest step. By default it follows the forces and the temperature.
    - `boundary`: "periodic"; "strip", with free edges along x; "channel", with walls at y = 0 and
      Ly; "open"; or "dish", a round wall that is as wide as the box's shorter side.
    - `shear_rate`: the medium flows as dx/dt = rate · y.
    - `stretch_rate`: it flows as dy/dt = rate · y, and Ly grows as exp(rate · t).
    - `applied_stress`: in place of `shear_rate`, a shear stress that the cell tilts to hold.
    - `pinned`: a mask (N,), or a share that is drawn with the `seed`. These particles exert forces,
      and move with the flow alone.
    - `external`: a function of the unwrapped positions (N, 2) and the time, which gives a force
      (N, 2).
    - `species`: such as `{"A": {"share": 0.3, "size": 1.4}, "B": {"share": 0.7, "mobility": 2}}`.
      Size, mobility and mass are 1 unless given. Shares are drawn with the `seed`, unless the
      state has species of its own.
    - `mass`: m in m dv = (F − γ (v − u) / μ) dt + √(2 γ kT / μ) dW, where u is the flow and μ the
      mobility. At 0 the motion is overdamped. A species' mass multiplies it.
    - `friction`: γ, for a run with a mass. At 0 there is no bath, and kT sets only the first
      velocities.

    Between runs, assign to `force`, `temperature`, `shear_rate`, `stretch_rate`, `applied_stress`,
    `pinned`, `external`, `mass` or `friction`, to go on under other conditions.
    """

    temperature = _Assignable[float]()
    shear_rate = _Assignable[float]()
    stretch_rate = _Assignable[float]()
    applied_stress = _Assignable[float | None]()
    mass = _Assignable[float]()
    friction = _Assignable[float]()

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
        boundary: Boundary = Run.boundary,
        shear_rate: float = Run.shear_rate,
        stretch_rate: float = Run.stretch_rate,
        applied_stress: float | None = Run.applied_stress,
        pinned: ArrayLike | None = Run.pinned,
        external: Field | None = None,
        species: Mapping[str, Mapping[str, float]] | None = None,
        mass: float = Run.mass,
        friction: float = Run.friction,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in ARGUMENTS}
        if not isinstance(start, State):
            raise InputError(
                "start must be a state, such as initial.pair((47.6, 32.1)) or "
                "initial.State(positions, box)"
            )
        count, given = len(start.positions), checked(**given | {"pinned": None})
        mask = pinned_mask(pinned, count, given["seed"])
        given["pinned"] = _share(pinned, mask)
        given["species"] = as_species(species)
        settings = Run(
            box=start.box,
            particles=count,
            initial=start.kind,
            typed_as=start.typed_as,
            named_by_types=True,
            external="" if external is None else _SOME_FIELD,
            **given,
        )
        check_size(start.box, count)
        check_state(start.kind, boundary)
        mixture = species_for(start, settings.species, settings.seed)
        supplied = Supplied(pinned=mask, pinned_by_mask=_is_a_mask(pinned), external=external)
        self._setup = Setup(force, settings, supplied, settings.cell.longest_cutoff, *mixture)
        strain = Strain(start.tilt if settings.cell.periodic[1] else 0.0, start.box.ly)
        self._setup.pairs(strain)  # refuses a force that does not fit
        start = held_by(start, force.cut(settings.cutoff))
        self._began_as, self._streamed = start.past.began_as, set[Path]()
        particles = start.particles.replace(positions=placed(start, settings.cell), species=None)
        particles = particles.replace(velocities=carried(start, particles.positions, settings))
        first = Start(particles, 0.0, start.past.draws, strain)
        self._integrator, self._now = start_up(self._setup, first)
        self._set_up_at = first

    @property
    def box(self) -> Box:
        """Its sides now. A stretch changes the second."""
        return Box(self._setup.settings.box.lx, self._now.strain.height)

    @property
    def boundary(self) -> Boundary:
        """The name of its boundary, such as "periodic"."""
        return self._setup.settings.boundary

    @property
    def time(self) -> float:
        """Where the next run begins."""
        return self._now.time

    @property
    def step(self) -> float:
        """The longest step that it would take now. Frames may ask for shorter ones."""
        return self._integrator.rule.longest(self._now.survey, self._now.closest)

    @property
    def force(self) -> Force:
        """The whole pair force. Assign another to go on under that."""
        return self._setup.force

    @force.setter
    def force(self, force: Force) -> None:
        self._change(force=force)

    @property
    def pinned(self) -> BoolArray | None:
        """A copy of the mask (N,); None if no particle is pinned."""
        mask = self._setup.supplied.pinned
        return None if mask is None else mask.copy()

    @pinned.setter
    def pinned(self, pinned: ArrayLike | None) -> None:
        settings = self._setup.settings
        mask = pinned_mask(pinned, settings.particles, settings.seed)
        self._change(
            settings=replace(settings, pinned=_share(pinned, mask)),
            supplied=self._setup.supplied._replace(pinned=mask, pinned_by_mask=_is_a_mask(pinned)),
        )

    @property
    def species(self) -> TextArray | None:
        """The name of each particle's species (N,); None if they have none."""
        return None if self._setup.names is None else self._setup.names.copy()

    @property
    def external(self) -> Field | None:
        """The function that gives the external force, or None."""
        return self._setup.supplied.external

    @external.setter
    def external(self, external: Field | None) -> None:
        self._change(
            settings=replace(
                self._setup.settings, external="" if external is None else _SOME_FIELD
            ),
            supplied=self._setup.supplied._replace(external=external),
        )

    def run(
        self,
        duration: float,
        frame_interval: float = 0.04,
        *,
        path: str | Path | None = None,
        progress: bool = True,
    ) -> "Trajectory":
        """Go on from where the simulation stands.

        - `duration`: for how long, in units of time.
        - `frame_interval`: the time between two stored frames. The present one comes first.
        - `path`: a NetCDF file to which frames go as they come, so that memory stays constant. It
          keeps them if the process is killed, or the disk fills up.
        - `progress`: whether a run of over two seconds shows a bar.

        Returns a `Trajectory`. After Ctrl-C or a breakdown it warns, and returns the frames so far
        with that `status`. The simulation then stands at the last of them.
        """
        from nrcrystal.simulation.session import run_and_keep  # the workflow's jobs do without it

        run = replace(
            self._setup.settings, **checked(duration=duration, frame_interval=frame_interval)
        )
        begun, kind = self.time, run.initial
        run = replace(run, box=self.box, initial=f"{kind} from t = {begun:.12g}" if begun else kind)
        run = identified(run, self._setup.supplied).under(self.force)
        pairs = for_stretch(self._setup.pairs(self._now.strain), run)
        if path is None:
            check_memory(run)
        check_effort(run, pairs)
        file = None if path is None else user_path(path).resolve()
        if file in self._streamed:
            raise InputError(f"{path} holds this simulation's earlier frames; choose another path")
        try:
            return run_and_keep(self, run, file, progress, self.external)
        finally:
            if file and self.time > begun:
                self._streamed.add(file)

    def prepare(self, run: Run) -> tuple[Interaction, Header]:
        """Internal: make ready to `record` this run. Returns its forces, and its file's header."""
        now = self._now
        pairs = for_stretch(before := self._setup.pairs(now.strain), run)
        if pairs.cutoff < before.cutoff:
            self._change(default_cutoff=pairs.cutoff)
            for doubt in lowered_cutoff(before, pairs):
                warnings.warn(doubt, stacklevel=4)
        sized = run.species is not None and not all(kind.is_plain for kind in run.species.kinds)
        past = Past(self._began_as, now.draws, self.boundary, sized)
        if run.mass:
            past = past._replace(shear_rate=run.shear_rate, stretch_rate=run.stretch_rate)
        # Shear carries unwrapped positions ever further, and single precision would blur them.
        double = run.is_sheared or bool(now.strain.shear)
        header = Header(
            parameters=run.parameters,
            cell=pairs.cell,
            particles=run.particles,
            past=past,
            constants=now.particles.constants.replace(pinned=self.pinned, species=self.species),
            double=double,
            vectors=tuple(now.particles.vectors),
            beyond_parameters=beyond_parameters(run, pairs),
            conditions=conditions_of(run),
        )
        return pairs, header

    def record(self, run: Run, store: Store, report: Callable[[float], None]) -> Outcome:
        """Internal: put the frames of `run` in a `store`, after any that it has already.

        `report` is told the time after each step. Whatever goes wrong, the simulation then stands
        at the last frame that was stored.
        """
        first, outcome = self._now, Outcome()
        self._now = store.begin(first)
        try:
            for frame in range(store.count, run.frames):
                now = self._integrator.advance(self._now, run.interval(frame), report)
                now = now._replace(time=first.time + run.time(frame))  # spares it from rounding
                store.append(now)
                self._now = now
        except Breakdown as breakdown:
            outcome = Outcome(breakdown.status, str(breakdown))
        doubts = spreading(first, self._now, run.cell)
        if outcome.status != "overheated":
            doubts += self._integrator.doubts(first, self._now)
        return outcome._replace(doubts=tuple(doubts))

    def __repr__(self) -> str:
        settings = self._setup.settings
        now = f"kT = {self.temperature:g}, t = {self.time:g}"
        if self.external is not None:
            now += f", external = {identified(settings, self._setup.supplied).external}"
        return f"<Simulation: {settings.particles:,} particles from {settings.initial}, {now}>"

    def __getstate__(self) -> dict[str, Any]:
        """Leave the integrator out of a copy, since it holds the addresses of compiled code."""
        return {name: value for name, value in vars(self).items() if name != "_integrator"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._streamed = set(self._streamed)
        with warnings.catch_warnings(action="ignore"):  # the original has given them
            self._integrator, _ = start_up(self._setup, self._set_up_at)

    def _change(self, **parts: Any) -> None:
        """Go on from now with other `parts` of the setup. If those are refused, nothing changes."""
        setup, now = self._setup._replace(**parts), self._now
        velocities = now.particles.velocities if setup.settings.mass else None
        if velocities is not None:
            velocities = in_other_flow(velocities, now.positions, now.flow, setup.settings)
        start = Start(now.particles.replace(velocities=velocities), now.time, now.draws, now.strain)
        self._integrator, self._now = start_up(setup, start)
        self._setup = setup
        self._set_up_at = start


def _make_loads_assignable() -> None:
    """Else a value that is assigned to a new load's parameter would be ignored."""
    for name in LOAD_PARAMETERS:
        if not hasattr(Simulation, name):
            argument = _Assignable[Any]()
            argument.__set_name__(Simulation, name)
            setattr(Simulation, name, argument)


_make_loads_assignable()


def _is_a_mask(pinned: Any) -> bool:
    return np.ndim(pinned) > 0


def _share(pinned: Any, mask: BoolArray | None) -> float | None:
    """For the results: as it was given, or else that of the mask."""
    if mask is None:
        return None
    return float(mask.mean() if _is_a_mask(pinned) else pinned)
