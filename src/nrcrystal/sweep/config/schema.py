"""The config model: the one source of defaults, checks and the config reference."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.initial.layout import MOST_SEED, SHORTEST_SIDE, PairLayout
from nrcrystal.initial.recipe import Overlaps
from nrcrystal.io.text import parse_number
from nrcrystal.model import Box
from nrcrystal.model.forces import PAPER_REPULSION
from nrcrystal.sweep.config.forces import NamedForce, Order, Radial, Repulsion
from nrcrystal.sweep.config.starts import PAPER_BOX, Initial, Start
from nrcrystal.sweep.config.validation import (
    Angle,
    Integer,
    Number,
    Settings,
    automatic,
    lowered,
    rounded,
    suggestion,
)
from nrcrystal.sweep.plots import PARAMETERS, TABLE_OF, Plot

MOST_PARTICLES, MOST_LABEL = 20_000_000, 500

FigureName = Literal[
    "sweep",
    "figure1",
    "figure2",
    "figure3",
    "force_fields",
    "stability",
    "response",
    "video",
    "claims",
    "weak_drive",
    "finite_size",
    "contact_sheet",
    "melting",
]


def _box(value: Any) -> Box:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    sides = (
        re.split(r"\s*[x×X;]\s*|,\s+|\s+", value.strip("[]() "))
        if isinstance(value, str)
        else value
    )
    if not isinstance(sides, list | tuple) or len(sides) != 2:
        raise ValueError("must be two sides with decimal points, such as [91.8, 52.8]")
    box = Box(*(rounded(parse_number(str(side))) for side in sides))
    if not all(map(math.isfinite, box)):
        raise ValueError("must be finite")
    if min(box) < SHORTEST_SIDE:
        raise ValueError(
            f"is too small for two dislocations; make each side at least {SHORTEST_SIDE:g}"
        )
    if box.area > 2 * MOST_PARTICLES or PairLayout(box).particles > MOST_PARTICLES:
        raise ValueError(f"holds more than the limit of {MOST_PARTICLES:,} particles")
    return box


def _names(value: Any) -> Any:
    if automatic(value) is None:
        return None
    return [lowered(name) for name in (value if isinstance(value, list) else [value])]


def _among(names: Collection[str]) -> BeforeValidator:
    spelling = {name.lower(): name for name in names}

    def spelt(value: Any) -> str:
        if (name := spelling.get(str(value).strip().lower())) is None:
            raise ValueError(f"is unknown; {suggestion(str(value), names)}")
        return name

    return BeforeValidator(spelt)


Positive = Annotated[Number, Field(gt=0)]
Auto = BeforeValidator(automatic)


class Parameters(Settings):
    """Of one run. Each can be set under `defaults`, in an entry of `sweep`, or in a table."""

    n: Annotated[Order | None, Auto] = Field(
        None, description="The force is the single mode f(r) exp i(nθ − α) of this order."
    )
    radial: Radial = Field(
        None,
        description="f(r) of that mode: `power S`, `gaussian WIDTH`, `exponential LENGTH`, "
        "`yukawa LENGTH`, `wca SIGMA` or [`table FILE`](#forces). If left out, the paper's: "
        "`gaussian 1` for n = 1, and `power n` above.",
    )
    force: NamedForce = Field(
        None,
        description="In place of `n`: a preset (`sedimentation`, `dipole`, `spinner`, `squirmer`), "
        "a list of modes, or `none` for a passive system.",
    )
    alpha_deg: Angle = Field(0.0, description="The phase α, added to that of every mode.")
    direction_deg: Angle = Field(
        0.0, description="Turns the whole force field anticlockwise against the lattice."
    )
    A_rep: Number = Field(10.0, ge=0, description="Strength of the repulsion.")
    repulsion: Repulsion = Field(
        PAPER_REPULSION,
        description="The law f of the central force −A_rep f(r) exp iθ: any that `radial` takes. "
        "No phase or direction turns it.",
    )
    cutoff: Annotated[Positive | None, Auto] = Field(
        None,
        description="Where every force is cut, without a shift. If left out, half the shorter side "
        "of the box, and nowhere for powers of 2 or less.",
    )
    strength: Number = Field(1.0, description="Multiplies the non-reciprocal force.")
    temperature: Number = Field(
        0.0, ge=0, description="kT: a free particle's variance grows by 2 kT t along each axis."
    )
    seed: Integer = Field(
        0, ge=0, le=MOST_SEED, description="Of the noise, and of a random state or a polycrystal."
    )
    initial: Initial = Field(
        Start(),
        description="`pair`, `perfect`, `random`, `polycrystal GRAINS` or `file PATH`; see "
        "[below](#initial-states).",
    )
    particles: Annotated[Annotated[Integer, Field(ge=1, le=MOST_PARTICLES)] | None, Auto] = Field(
        None, description="For `random`. If left out, the box's area over √3/2; at most twice that."
    )
    spacing: Annotated[Positive | None, Auto] = Field(
        None, description="For `file`: the length in the file that counts as one lattice spacing."
    )
    overlaps: Annotated[Overlaps, BeforeValidator(lowered)] = Field(
        "refuse", description="For `file`: `refuse` particles that overlap, or `separate` them."
    )
    box: Annotated[Box, PlainValidator(_box)] = Field(
        PAPER_BOX, description="Sides of the periodic box, in lattice spacings."
    )
    duration: Positive = Field(4.0, description="Simulated time.")
    frame_interval: Positive = Field(0.04, description="Time between stored frames.")
    method: Annotated[Method, BeforeValidator(lowered)] = Field(
        "fast", description="`fast`, or `direct`: all pairs and forward Euler, as in the paper."
    )
    accuracy: Annotated[Accuracy, BeforeValidator(lowered)] = Field(
        "standard", description="`draft`, `standard` or `high`; see [performance](performance.md)."
    )
    time_step: Annotated[Positive | None, Auto] = Field(
        None, description="The longest step. If left out, it comes from the forces."
    )
    label: Annotated[str, BeforeValidator(lambda text: "" if text is None else str(text))] = Field(
        "",
        max_length=MOST_LABEL,
        description="Your own note, copied to the results. It reruns nothing.",
    )


class Range(Settings):
    start: Number = Field(description="The first value.")
    stop: Number = Field(description="The end, which is excluded.")
    step: Number = Field(1.0, description="The distance between values; negative to count down.")


class FitSettings(Settings):
    """How speeds are fitted. Changing these simulates nothing."""

    start: Number = Field(0.0, ge=0, description="Frames before this time are left out.")
    late_share: Positive = Field(
        0.5, le=1, description="The last share of a run, for `late_speed` and the means of order."
    )
    blocks: Integer = Field(
        5, ge=2, le=1000, description="An error is the standard error over this many stretches."
    )
    along: Annotated[Literal["alpha_deg", "direction_deg"], BeforeValidator(lowered)] = Field(
        "alpha_deg",
        description="The angle that the [curves](outputs.md#curves) are fitted against.",
    )


class PlotSettings(Settings):
    value: Annotated[str, _among(TABLE_OF)] = Field(
        description="A column of `order.csv`, `glide.csv`, `prediction.csv` or `curves.csv`."
    )
    x: Annotated[str, _among(PARAMETERS)] = Field(
        description="A parameter. Runs that differ in others make curves or panels of their own."
    )
    y: Annotated[str | None, _among(PARAMETERS)] = Field(
        None, description="A second parameter, for a heat map."
    )


def _plots(value: Any) -> list[Plot] | None:
    if automatic(value) is None:
        return None
    items = value if isinstance(value, list) else [value]
    plots = [
        Plot(**dict(PlotSettings.checked(item, f"plot {k}"))) for k, item in enumerate(items, 1)
    ]
    for plot in plots:
        if plot.x == plot.y:
            raise ValueError(f"has {plot.x} along both axes")
        if TABLE_OF[plot.value] == "curves" and {"alpha_deg", "seed"} & {plot.x, plot.y}:
            raise ValueError(f"has {plot.value}, which is fitted over all phases and seeds")
    return plots


class FigureSettings(Settings):
    """Which figures are built by default, and how."""

    include: Annotated[list[FigureName] | None, BeforeValidator(_names)] = Field(
        None,
        description="A list of [figure names](outputs.md#figures). If left out, those that suit "
        "the sweep.",
    )
    plots: Annotated[list[Plot] | None, PlainValidator(_plots)] = Field(
        None,
        description="A list such as `[{value: pressure, x: A_rep}]`. If left out, a study that has "
        "runs without a pair gets its share of defects.",
    )
    dpi: Integer = Field(250, ge=30, le=1200, description="Resolution of the PNG files.")


class JobSettings(Settings):
    """How jobs run. These never change a result."""

    threads: Annotated[Annotated[Integer, Field(ge=1, le=1024)] | None, Auto] = Field(
        None, description="Threads of a simulation. If left out, 1, or 4 from 200,000 particles."
    )
    checkpoint_seconds: Integer = Field(
        300, ge=0, le=10**7, description="Wall time between a simulation's checkpoints."
    )
    most_runs: Integer = Field(
        20_000,
        ge=1,
        description="A larger sweep is refused, since Snakemake would take minutes to plan it, and "
        "each job on a cluster seconds to read it. Raise it if you can wait.",
    )
    keep_frames: Annotated[Annotated[Integer, Field(ge=2)] | None, Auto] = Field(
        None,
        description="Delete each trajectory once its tracks and order are stored, and keep this "
        "many of its frames in `results/thinned`. If left out, all stay.",
    )
