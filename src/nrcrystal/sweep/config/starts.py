"""Initial states, as a config states them."""

import functools
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from nrcrystal.errors import InputError
from nrcrystal.initial import layout
from nrcrystal.initial.recipe import Overlaps, Source
from nrcrystal.model import Box
from nrcrystal.progress import log
from nrcrystal.simulation.parameters import Parameters
from nrcrystal.sweep.config.validation import find_file, suggestion

if TYPE_CHECKING:
    from nrcrystal.defects import Frame

PAPER_BOX = Parameters.box
_KINDS = ("pair", "perfect", "random", "polycrystal", "file")


class Start(NamedTuple):
    kind: str = "pair"
    grains: int = 0
    path: Path = Path()

    def __str__(self) -> str:
        return f"{self.kind} {self.grains}" if self.grains else self.kind


def _start(value: Any, info: ValidationInfo) -> Start:
    if isinstance(value, dict) and len(value) == 1:
        value = "{} {}".format(*next(iter(value.items())))
    kind, argument = [*str(value).split(maxsplit=1), "", ""][:2]
    if (kind := kind.lower()) not in _KINDS:
        raise ValueError(f"is unknown; {suggestion(kind, _KINDS)}")
    if kind == "file":
        return Start(kind, path=find_file(argument.strip(), info.context or ()).absolute())
    if kind == "polycrystal":
        if not argument.strip().isdecimal() or not int(argument):
            raise ValueError("needs its number of grains, as in `polycrystal 8`")
        return Start(kind, int(argument))
    if argument:
        raise ValueError(f"takes nothing after `{kind}`" + "; set `particles`" * (kind == "random"))
    return Start(kind)


Initial = Annotated[Start, PlainValidator(_start)]


def resolve_start(start: Start, given: Parameters) -> dict[str, Any]:
    """The fields of a `Run` that describe its initial state."""
    box, particles, spacing, overlaps = given.box, given.particles, given.spacing, given.overlaps
    if start.kind == "file":
        written = start.path.stat()
        return _of_file(start.path, (written.st_mtime_ns, written.st_size), box, spacing, overlaps)
    count = layout.lattice_count(box)
    if start.kind == "pair":
        count = layout.PairLayout(box).particles
    elif start.kind == "perfect":
        count = math.prod(layout.perfect_shape(box))
    elif start.kind == "random":
        layout.check_count(box, count := particles or count)
    elif start.grains > layout.most_grains(box):
        most = layout.most_grains(box)
        raise InputError(f"initial = {start} is too many grains; box = {list(box)} holds {most}")
    return {"initial": str(start), "box": box, "particles": count}


@functools.lru_cache(maxsize=1024)
def _of_file(
    path: Path, version: object, box: Box, spacing: float | None, overlaps: Overlaps
) -> dict[str, Any]:
    """Each `version` of a file is read once. Its own box, if it has one, replaces the config's."""
    from nrcrystal.dynamics.stepping.breakdown import closest_pair  # these are slow to import
    from nrcrystal.initial.files import last_frame, state_of

    frame = last_frame(path)
    own = all(frame.cell.periodic)
    unset = box == PAPER_BOX and not _fills(frame, box, spacing)
    state = state_of(frame, str(path), None if own or unset else box, spacing, overlaps)
    if own and box != PAPER_BOX and not np.allclose(box, state.box, rtol=1e-5):
        sides = ", ".join(f"{side:g}" for side in state.box)
        log.warning(f"Note: runs from {path} take its box, [{sides}], and not box = {list(box)}")
    source = Source(path, spacing, overlaps, closest_pair(state.positions, state.box.cell)[2], own)
    particles = len(state.positions)
    return {"initial": state.kind, "box": state.box, "particles": particles, "source": source}


def _fills(frame: "Frame", box: Box, spacing: float | None) -> bool:
    """Whether the particles span the box. If not, the default box is unlikely to be meant."""
    spans = np.ptp(frame.positions.real), np.ptp(frame.positions.imag)
    return np.allclose(np.divide(spans, spacing or 1), box, rtol=0.05)
