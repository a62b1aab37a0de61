"""What every load declares, and the parts of the equation of motion that it may add to.

A config is checked against the loads before any job starts, which has to be quick. So a load
imports the modules that hold kernels only within the methods that use them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.dynamics.stepping.terms import Stress, Term
from nrcrystal.model.flow import Flow
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.simulation.run import Run

if TYPE_CHECKING:
    from nrcrystal.dynamics.loads.external import Field
    from nrcrystal.dynamics.loads.servo import Servo


class Supplied(NamedTuple):
    """What a simulation is given that no parameter can state."""

    pinned: BoolArray | None = None
    pinned_by_mask: bool = False  # if not, a share of the particles was drawn with the seed
    external: "Field | None" = None


@dataclass
class Motion:
    """The equation of motion, dR = (flow + mobility × Σ terms) dt + noise, as it is put together.

    With a mass, the same parts make up the equation of `dynamics/stepping/inertial.py`.
    A load reads the first six fields, and changes the others.
    """

    run: Run
    supplied: Supplied
    pairs: Interaction
    positions: ComplexArray  # at the start
    stress: Callable[[], Stress]  # makes what computes the stress of all loads together
    checks_start: bool  # not if the motion is only put together to measure a finished run
    mobility: FloatArray  # of each particle (N,)
    terms: list[Term] = field(default_factory=list)
    flow: Flow = field(default_factory=Flow)
    servo: "Servo | None" = None
    mass: FloatArray | float = 0.0  # of each particle (N,), or of all
    friction: float = 1.0


class Load:
    """Something that acts on a sample. It overrides those methods that concern it."""

    parameters: tuple[str, ...] = ()  # the names of those that set it

    def applies(self, run: Run) -> bool:
        """Tell whether the run has this load. If not, no other method is called."""
        return any(getattr(run, name) != DECLARED[name].default for name in self.parameters)

    def check(self, run: Run, pairs: Interaction) -> None:
        """Raise an `InputError` if the run has anything that this load cannot go with."""

    def add_to(self, motion: Motion) -> None:
        """Do its part. A force is a `Term`, which also tells its stiffness."""
        raise NotImplementedError

    def stress(self, run: Run, pairs: Interaction, start: ComplexArray) -> Stress | None:
        """Return its part of the stress within the sample. A force from outside has none."""
        return None

    def identity(self, supplied: Supplied) -> dict[str, str]:
        """Return fields of `Run` that tell what was `supplied`, for the run's name and file.

        Its `parameters` are in both already.
        """
        return {}
