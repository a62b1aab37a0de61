"""The config model: the one source of defaults, checks and the config reference."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, create_model

from nrcrystal.initial.layout import MOST_PARTICLES, SHORTEST_SIDE, PairLayout
from nrcrystal.io.text import parse_number
from nrcrystal.model import Box
from nrcrystal.simulation.parameters import DECLARED, OneOf, Parameter
from nrcrystal.sweep.config.fields import OwnField
from nrcrystal.sweep.config.forces import NamedForce, Radial, Repulsion
from nrcrystal.sweep.config.mixtures import Mixture
from nrcrystal.sweep.config.starts import Initial
from nrcrystal.sweep.config.validation import (
    Angle,
    Integer,
    Number,
    Settings,
    automatic,
    lowered,
    rounded,
    suggestion,
    surroundings_of,
)
from nrcrystal.sweep.plots import TABLE_OF, Plot, axes_of, tables_of_values

MOST_LABEL = 500


def _box(value: Any) -> Box:
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    sides = value
    if isinstance(value, str):
        sides = re.split(r"\s*[x×X;]\s*|,\s+|\s+", value.strip("[]() "))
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
    return [str(name).strip() for name in (value if isinstance(value, list) else [value])]


def _spelt(value: Any, names: Collection[str]) -> str:
    for name in names:
        if name.lower() == str(value).strip().lower():
            return name
    raise ValueError(f"is unknown; {suggestion(str(value), names)}")


def _plotted(value: Any, info: ValidationInfo) -> str:
    return _spelt(value, tables_of_values(surroundings_of(info).code))


def _axis(value: Any, info: ValidationInfo) -> str:
    """A key that varies in just one mode needs no number, so `amplitude` may stand for that."""
    axes = axes_of(surroundings_of(info).sweep)
    of_modes = [axis for axis in axes if re.fullmatch(rf"mode\d+_{re.escape(str(value))}", axis)]
    if len(of_modes) == 1 and value not in axes:
        return of_modes[0]
    return _spelt(value, axes)


Positive = Annotated[Number, Field(gt=0)]
Auto = BeforeValidator(automatic)


_READERS: dict[str, Any] = {
    "force": NamedForce,
    "law": Radial,
    "repulsion": Repulsion,
    "initial": Initial,
    "field": OwnField,
    "angle": Angle,
    "species": Mixture,
    "box": Annotated[Box, PlainValidator(_box)],
    "label": Annotated[
        str, Field(max_length=MOST_LABEL), BeforeValidator(lambda v: "" if v is None else str(v))
    ],
}


def _field(parameter: Parameter) -> tuple[Any, Any]:
    """A declared parameter, as pydantic wants it."""
    kind: Any
    if isinstance(check := parameter.check, str):
        kind = _READERS[check]
    elif isinstance(check, OneOf):
        kind = Annotated[check.words, BeforeValidator(lowered)]
    else:
        limits: dict[str, Any] = {"gt" if check.strict else "ge": check.least, "le": check.most}
        finite = {name: limit for name, limit in limits.items() if math.isfinite(limit)}
        kind = Annotated[Integer if check.whole else Number, Field(**finite)]
    if parameter.default is None and not isinstance(check, str):
        kind = Annotated[kind | None, Auto]
    return kind, Field(parameter.default, description=parameter.meaning)


_FIELDS: dict[str, Any] = {name: _field(parameter) for name, parameter in DECLARED.items()}
RunSettings = create_model("RunSettings", __base__=Settings, **_FIELDS)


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
    value: Annotated[str, BeforeValidator(_plotted)] = Field(
        description="A column of `order.csv`, `glide.csv`, `prediction.csv`, `curves.csv` or "
        "`observables.csv`."
    )
    x: Annotated[str, BeforeValidator(_axis)] = Field(
        description="A parameter. Runs that differ in others make curves or panels of their own."
    )
    y: Annotated[str | None, BeforeValidator(_axis)] = Field(
        None, description="A second parameter, for a heat map."
    )


def _plots(value: Any, info: ValidationInfo) -> list[Plot] | None:
    if automatic(value) is None:
        return None
    items = value if isinstance(value, list) else [value]
    plots = [
        Plot(**dict(PlotSettings.checked(item, f"plot {k}", surroundings_of(info))))
        for k, item in enumerate(items, 1)
    ]
    for plot in plots:
        if plot.x == plot.y:
            raise ValueError(f"has {plot.x} along both axes")
        if TABLE_OF.get(plot.value) == "curves" and {"alpha_deg", "seed"} & {plot.x, plot.y}:
            raise ValueError(f"has {plot.value}, which is fitted over all phases and seeds")
    return plots


class FigureSettings(Settings):
    """Which figures are built by default, and how."""

    include: Annotated[list[str] | None, BeforeValidator(_names)] = Field(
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
    spectrum_direction_deg: Number = Field(
        0.0, description="The direction of the waves in the [spectra](waves.md#in-a-sweep)."
    )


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
        description="Delete each trajectory once it has been measured, and keep this many of its "
        "frames in `results/thinned`, for pictures and movies. If left out, all stay.",
    )
