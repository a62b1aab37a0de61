"""The state of a run while it is stepped: arrays that Python and the compiled loop share.

The loop makes no new arrays. Each quantity has two rows: one for the present instant, and one for
the end of the step that is being tried. Accepting a step only swaps their roles.
"""

from typing import Any, NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.loads.servo import Held
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.jit import inline
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.particles import Particles

strain_after = inline(Strain.after)

_TUPLES: dict[str, Any] = {"survey": Survey, "strain": Strain, "flow": Flow}
_NUMBERS = {
    "closest": float,
    "time": float,
    "last_step": float,
    "next_step": float,
    "since_survey": int,
    "draws": int,
}
_NOW = np.dtype(
    [
        *((name, [(field, float) for field in kind._fields]) for name, kind in _TUPLES.items()),
        *_NUMBERS.items(),
        ("left", float),  # the time until the next frame, less the step that is being tried
        ("step", float),  # the length of that step
        ("row", int),  # of the present instant: 0 or 1
        ("lost_row", int),  # of the positions that have stopped being finite, if any have
    ],
    align=True,
)


class Workspace(NamedTuple):
    """An `Instant`, and room for a step. The methods are for Python, and kernels use the fields."""

    now: np.ndarray  # (1,): a record of all that is no array
    positions: ComplexArray  # (4, N). The last two rows are for the stages within a step.
    velocities: ComplexArray  # (2, N), or (2, 0) if the motion is overdamped
    fast: ComplexArray  # (2, N)
    slow: ComplexArray  # (2, N), or (2, 0) if there are no slow terms
    kick: ComplexArray  # (N,), or empty if there is no noise

    @classmethod
    def of(cls, particles: int, has_mass: bool, has_slow: bool, noisy: bool) -> "Workspace":
        """Return an empty one."""
        return cls(
            now=np.zeros(1, _NOW),
            positions=np.zeros((4, particles), complex),
            velocities=np.zeros((2, particles * has_mass), complex),
            fast=np.zeros((2, particles), complex),
            slow=np.zeros((2, particles * has_slow), complex),
            kick=np.zeros(particles * noisy, complex),
        )

    def load(self, now: Instant) -> None:
        """Make this instant the present one."""
        for name in *_TUPLES, *_NUMBERS:
            self.now[name] = getattr(now, name)
        self.now["row"] = 0
        self.positions[0] = now.positions
        if self.velocities.size:
            self.velocities[0] = now.particles.velocities
        self.fast[0] = now.fast
        self.slow[0] = now.slow

    def instant(self, earlier: Particles, held: Held) -> Instant:
        """Return a copy of the present instant. Arrays that no step changes stay as `earlier`."""
        row = self.now["row"].item()
        velocities = self.velocities[row].copy() if self.velocities.size else None
        return Instant(
            particles=earlier.replace(positions=self.positions[row].copy(), velocities=velocities),
            fast=self.fast[row].copy(),
            slow=self.slow[row].copy(),
            survey=self.survey,
            strain=self.strain,
            flow=self.flow,
            held=held,
            **{name: self.now[name].item() for name in _NUMBERS},
        )

    @property
    def places(self) -> ComplexArray:
        """The present positions. The next steps write over them."""
        return np.asarray(self.positions[self.now["row"].item()])

    @property
    def peculiar_velocities(self) -> ComplexArray:
        """The present velocities of particles with a mass, less the flow of the medium."""
        velocities = self.velocities[self.now["row"].item()]
        flow = self.flow
        return np.asarray(velocities - flow.at(self.places) if any(flow) else velocities)

    @property
    def forces(self) -> ComplexArray:
        """The present forces on particles with a mass."""
        return np.asarray(self.fast[self.now["row"].item()])

    @property
    def lost_places(self) -> ComplexArray:
        """The positions of the stage at which some have stopped being finite."""
        return np.asarray(self.positions[self.now["lost_row"].item()])

    @property
    def survey(self) -> Survey:
        return Survey(*self.now["survey"].item())

    @property
    def strain(self) -> Strain:
        return Strain(*self.now["strain"].item())

    @property
    def flow(self) -> Flow:
        return Flow(*self.now["flow"].item())

    @property
    def time(self) -> float:
        return float(self.now["time"].item())

    @property
    def left(self) -> float:
        return float(self.now["left"].item())

    @property
    def step(self) -> float:
        return float(self.now["step"].item())

    def change_shear_rate(self, rate: float) -> None:
        """Let the medium flow at another rate from now on."""
        flow = self.flow
        self.fast[self.now["row"].item()].real += (rate - flow.shear_rate) * self.places.imag
        self.now["flow"] = flow._replace(shear_rate=rate)


@inline
def accept(work: Workspace, step: float, closest: float) -> None:
    """Make the end of this `step` the present instant."""
    now = work.now[0]
    strain = strain_after(now.strain, now.flow, step)
    now.strain.tilt = strain.tilt
    now.strain.height = strain.height
    now.strain.shear = strain.shear
    now.strain.stretch = strain.stretch
    now.row = 1 - now.row
    now.time += step
    now.last_step = step
    now.closest = closest
    now.since_survey += 1
