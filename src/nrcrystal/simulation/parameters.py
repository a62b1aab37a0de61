"""The parameters of a run, each declared once.

All else derives from these declarations: the config's schema and its reference, the columns of the
results, a run's name, and the checks and the call of `Simulation`. `table_layouts.py` says where
its column goes.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, get_args

from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.initial.layout import MOST_PARTICLES, MOST_SEED
from nrcrystal.initial.recipe import Overlaps
from nrcrystal.model import Box
from nrcrystal.model.cell import Boundary
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.model.laws import Law
from nrcrystal.model.species import Species
from nrcrystal.units import DEGREE, ENERGY, LENGTH, NUMBER, RATE, TIME


class Between(NamedTuple):
    """A number from `least` to `most`; or if `strict`, more than `least`."""

    least: float = -math.inf
    most: float = math.inf
    strict: bool = False
    whole: bool = False

    def __call__(self, name: str, value: Any) -> float:
        if self.whole:
            return checked_integer(name, value, int(self.least), int(self.most))
        if checked_number(name, value, self.least, strict=self.strict) > self.most:
            raise InputError(f"{name} = {value:g} must be at most {self.most:g}")
        return float(value)


class OneOf(NamedTuple):
    words: Any  # a `Literal`

    def __call__(self, name: str, value: Any) -> Any:
        if value not in (choices := get_args(self.words)):
            raise InputError(f"{name} = {value!r} is unknown; choose from {', '.join(choices)}")
        return value


class Parameter(NamedTuple):
    """With a default of None, a parameter may be left out.

    `check` is a word if the config has a reader of that name for it. `in_name` is "if set" for any
    parameter that is added: at its default it then leaves the names of stored runs as they are.
    """

    default: Any
    check: Between | OneOf | str
    title: str  # of its column; empty if the results have none
    meaning: str  # for the reference
    units: str = NUMBER
    in_name: Literal["always", "if set", "never"] = "if set"
    argument: bool = False  # whether `Simulation` takes it by this name

    def checked(self, name: str, value: Any) -> Any:
        if isinstance(self.check, str) or (value is None and self.default is None):
            return value
        return self.check(name, value)


def declare(default: Any, check: Between | OneOf | str, title: str, **more: Any) -> Any:
    parameter = Parameter(default, check, title, **more)
    counts = parameter.in_name != "never"
    return field(default=default, compare=counts, repr=counts, metadata={"declared": parameter})


ANY, NOT_NEGATIVE, POSITIVE = Between(), Between(0), Between(0, strict=True)


# fmt: off
@dataclass(frozen=True)
class Parameters:
    force: str = declare(
        None, "force", "kind of force", in_name="always",
        meaning="A preset (`sedimentation`, `dipole`, `spinner`, `squirmer`), a list of modes, or "
        "`none` for a passive system.")
    n: int | None = declare(
        None, Between(-100, 100, whole=True), "angular order", in_name="always",
        meaning="In place of `force`: the single mode f(r) exp i(nθ − α) of this order.")
    radial: Law | None = declare(
        None, "law", "radial law", in_name="always",
        meaning="f(r) of that mode: `power S`, `gaussian WIDTH`, `exponential LENGTH`, `yukawa "
        "LENGTH`, `wca SIGMA`, `lj SIGMA`, `morse A` or [`table FILE`](#forces). If left out, the "
        "paper's: `gaussian 1` for n = 1, and `power n` above.")
    alpha_deg: float = declare(
        0.0, "angle", "phase", units=DEGREE, in_name="always",
        meaning="The phase α, added to that of every mode.")
    A_rep: float = declare(
        10.0, NOT_NEGATIVE, "strength of the repulsion", in_name="always",
        meaning="Strength of the repulsion.")
    strength: float = declare(
        1.0, ANY, "strength of the non-reciprocal force", in_name="always",
        meaning="Multiplies the non-reciprocal force.")
    direction_deg: float = declare(
        0.0, "angle", "rotation of the force field", units=DEGREE, in_name="always",
        meaning="Turns the whole force field anticlockwise against the lattice.")
    box: Box = declare(
        Box(91.8, 52.8), "box", "side of the box", units=LENGTH, in_name="always",
        meaning="Sides of the box, in lattice spacings.")
    particles: int = declare(
        None, Between(1, MOST_PARTICLES, whole=True), "number of particles",
        meaning="For `random`. If left out, the box's area over √3/2; at most twice that.")
    duration: float = declare(
        4.0, POSITIVE, "simulated time", units=TIME, in_name="always",
        meaning="Simulated time.")
    frame_interval: float = declare(
        0.04, POSITIVE, "time between frames", units=TIME, in_name="always",
        meaning="Time between stored frames.")
    method: Method = declare(
        "fast", OneOf(Method), "method", in_name="always", argument=True,
        meaning="`fast`, or `direct`: all pairs and forward Euler, as in the paper.")
    accuracy: Accuracy = declare(
        "standard", OneOf(Accuracy), "accuracy setting", in_name="always", argument=True,
        meaning="`draft`, `standard` or `high`; see [performance](performance.md).")
    time_step: float | None = declare(
        None, POSITIVE, "time step asked for", units=TIME, in_name="always", argument=True,
        meaning="The longest step. If left out, it comes from the forces.")
    temperature: float = declare(
        0.0, NOT_NEGATIVE, "kT", units=ENERGY, argument=True,
        meaning="kT: a free particle's variance grows by 2 kT t along each axis.")
    seed: int = declare(
        0, Between(0, MOST_SEED, whole=True), "seed of the noise and of a random initial state",
        argument=True, meaning="Of the noise, of a random state or a polycrystal, and of `pinned`.")
    initial: str = declare(
        "pair", "initial", "initial state",
        meaning="`pair`, `perfect`, `random`, `polycrystal GRAINS`, `disc RADIUS`, `notch LENGTH`, "
        "`dislocation` or `file PATH`; see [below](#initial-states).")
    repulsion: Law = declare(
        PAPER_REPULSION, "repulsion", "radial law of the repulsion",
        meaning="The law f of the central force −A_rep f(r) exp iθ: any that `radial` takes. No "
        "phase or direction turns it.")
    cutoff: float | None = declare(
        None, POSITIVE, "where every force is cut, if that was set", units=LENGTH, argument=True,
        meaning="Where every force is cut, without a shift. If left out, half the shorter periodic "
        "side; nowhere if there is none, or for powers of 2 or less.")
    # A run from a file is named by the positions that these two lead to.
    spacing: float | None = declare(
        None, POSITIVE, "", in_name="never",
        meaning="For `file`: the length in the file that counts as one lattice spacing.")
    overlaps: Overlaps = declare(
        "refuse", OneOf(Overlaps), "", in_name="never",
        meaning="For `file`: `refuse` particles that overlap, or `separate` them.")
    label: str = declare(
        "", "label", "", in_name="never",
        meaning="Your own note, copied to the results. It reruns nothing.")
    boundary: Boundary = declare(
        "periodic", OneOf(Boundary), "boundary", argument=True,
        meaning="`periodic`, `strip`, `channel`, `open` or `dish`; see [loads](loads.md).")
    shear_rate: float = declare(
        0.0, ANY, "rate of shear", units=RATE, argument=True,
        meaning="The medium flows as dx/dt = rate · y.")
    stretch_rate: float = declare(
        0.0, ANY, "rate of stretch", units=RATE, argument=True,
        meaning="The medium flows as dy/dt = rate · y, and Ly grows as exp(rate · t).")
    applied_stress: float | None = declare(
        None, ANY, "shear stress that is held", units=RATE, argument=True,
        meaning="In place of `shear_rate`: the cell tilts to hold `shear_stress` at this value.")
    pinned: float | None = declare(
        None, Between(0, 1), "share of pinned particles", argument=True,
        meaning="The share of particles that exert forces, but move with the flow alone.")
    species: Species | None = declare(
        None, "species", "species", argument=True,
        meaning="`{NAME: {share: …, size: …, mobility: …, mass: …}, …}`; see "
        "[mixtures](mixtures.md).")
    external: str = declare(
        "", "field", "external field",
        meaning="The name of a field of force in the study's [own code](own_code.md).")
    mass: float = declare(
        0.0, NOT_NEGATIVE, "mass", units=TIME, argument=True,
        meaning="Gives the particles [inertia](inertia.md). At 0 their motion is overdamped.")
    friction: float = declare(
        1.0, NOT_NEGATIVE, "friction", argument=True,
        meaning="γ, for a run with a `mass`. At 0 there is no bath.")
# fmt: on


DECLARED: dict[str, Parameter] = {f.name: f.metadata["declared"] for f in fields(Parameters)}
ARGUMENTS = [name for name, parameter in DECLARED.items() if parameter.argument]


def checked(**values: Any) -> dict[str, Any]:
    return {name: DECLARED[name].checked(name, value) for name, value in values.items()}


def _columns() -> dict[str, Parameter]:
    columns: dict[str, Parameter] = {}
    for name, parameter in DECLARED.items():
        if name == "box":
            columns |= {
                f"l{a}": parameter._replace(title=f"side of the box along {a}") for a in "xy"
            }
        elif parameter.title:
            columns[name] = parameter
    own = Parameter("", "text", "parameters of the study's own functions", meaning="")
    return columns | {"own_parameters": own}


COLUMNS = _columns()
