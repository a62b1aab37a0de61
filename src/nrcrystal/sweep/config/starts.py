"""Initial states, as a config states them."""

import contextlib
import functools
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from nrcrystal.errors import InputError
from nrcrystal.initial import layout
from nrcrystal.initial.recipe import Overlaps, Source
from nrcrystal.io.text import parse_number
from nrcrystal.model import Box
from nrcrystal.model.cell import Boundary, Cell
from nrcrystal.progress import log
from nrcrystal.simulation.parameters import Parameters
from nrcrystal.sweep.config.validation import check_bare, find_file, suggestion, surroundings_of
from nrcrystal.user_code.calls import Call, UserFunction
from nrcrystal.user_code.parameters import Value

if TYPE_CHECKING:
    from nrcrystal.defects import Frame
    from nrcrystal.initial.state import State

PAPER_BOX = Parameters.box
KINDS = ("pair", "perfect", "random", "polycrystal", "disc", "notch", "dislocation", "file")
_SIZES = {"polycrystal": "its number of grains", "disc": "its radius", "notch": "its length"}


class Start(NamedTuple):
    kind: str = "pair"
    size: float = 0  # the number after the kind, if it takes one
    path: Path = Path()
    function: UserFunction | None = None  # if it is the study's own

    def __str__(self) -> str:
        return f"{self.kind} {self.size:.12g}" if self.size else self.kind


def _start(value: Any, info: ValidationInfo) -> Start:
    if isinstance(value, dict) and len(value) == 1:
        value = "{} {}".format(*next(iter(value.items())))
    kind, argument = [*str(value).split(maxsplit=1), "", ""][:2]
    around = surroundings_of(info)
    own = around.code.find("start", kind)
    if own is not None:
        check_bare(own, argument)
        return Start(own.name, function=own)
    kind = kind.lower()
    if kind not in KINDS:
        known = [*KINDS, *around.code.with_role("start")]
        raise ValueError(f"is unknown; {suggestion(kind, known)}")
    if kind == "file":
        return Start(kind, path=find_file(argument.strip(), around.folders).absolute())
    if kind in _SIZES:
        with contextlib.suppress(ValueError):
            if 0 < (size := parse_number(argument)) < math.inf and (kind == "disc" or not size % 1):
                return Start(kind, size)
        raise ValueError(f"needs {_SIZES[kind]}, as in `{kind} 8`")
    if argument:
        raise ValueError(f"takes nothing after `{kind}`" + "; set `particles`" * (kind == "random"))
    return Start(kind)


Initial = Annotated[Start, PlainValidator(_start)]


def resolve_start(start: Start, given: Parameters, own: Mapping[str, Value]) -> dict[str, Any]:
    """Return the fields of a `Run` that describe its initial state.

    `own` has the values of the study's own parameters.
    """
    if start.function is not None:
        return _of_function(start.function.with_values(own), given.box, given.seed, given.boundary)
    box, particles, spacing, overlaps = given.box, given.particles, given.spacing, given.overlaps
    if start.kind == "file":
        written = start.path.stat()
        version = written.st_mtime_ns, written.st_size
        return _of_file(start.path, version, box, spacing, overlaps, given.boundary)
    count = layout.lattice_count(box)
    if start.kind == "pair":
        count = layout.PairLayout(box).particles
    elif start.kind == "perfect":
        count = math.prod(layout.perfect_shape(box))
    elif start.kind == "random":
        layout.check_count(box, count := particles or count)
    elif start.kind == "disc":
        count = len(layout.disc_sites(box, start.size))
    elif start.kind == "notch":
        layout.notch_sites(box, int(start.size))
        count = math.prod(layout.perfect_shape(box)) - int(start.size)
    elif start.kind == "dislocation":
        count = layout.DislocationLayout(box).particles
    elif start.size > layout.most_grains(box):
        most = layout.most_grains(box)
        raise InputError(f"initial = {start} is too many grains; box = {list(box)} holds {most}")
    return {"initial": str(start), "box": box, "particles": count}


@functools.lru_cache(maxsize=1024)
def _of_file(
    path: Path,
    version: object,
    box: Box,
    spacing: float | None,
    overlaps: Overlaps,
    boundary: Boundary,
) -> dict[str, Any]:
    """Each `version` of a file is read once. Its own box, if it has one, replaces the config's."""
    from nrcrystal.initial.files import last_frame, past_in, state_of  # slow to import

    frame, past = last_frame(path), past_in(path)
    own = all(frame.cell.periodic) or past is not None
    unset = box == PAPER_BOX and not _fills(frame, box, spacing)
    state = state_of(frame, str(path), None if own or unset else box, spacing, overlaps, past)
    if own and box != PAPER_BOX and not np.allclose(box, state.box, rtol=1e-5):
        sides = ", ".join(f"{side:g}" for side in state.box)
        log.warning(f"Note: runs from {path} take its box, [{sides}], and not box = {list(box)}")
    source = _source_of(state, path, boundary)._replace(
        spacing=spacing, overlaps=overlaps, has_box=own
    )
    return {
        "initial": state.kind,
        "box": state.box,
        "particles": len(state.positions),
        "source": source,
        "typed_as": state.typed_as,
    }


@functools.lru_cache(maxsize=4096)
def _of_function(call: Call, box: Box, seed: int, boundary: Boundary) -> dict[str, Any]:
    """The state is made here, to be checked and counted, and once more by its own job."""
    from nrcrystal.initial.own import digest_of_state, own_state  # slow to import

    state = own_state(call, box, seed)
    digest = digest_of_state(state)
    if digest != digest_of_state(own_state(call, box, seed)):
        raise call.error(
            "gives another state each time that it is called; draw its random numbers from "
            "numpy.random.default_rng(seed)"
        )
    source = _source_of(state, call.function.path, boundary)
    return {
        "initial": call.function.name,
        "box": state.box,
        "particles": len(state.positions),
        "source": source._replace(call=call, asked_box=box, digest=digest),
    }


def _source_of(state: "State", path: Path, boundary: Boundary) -> Source:
    """Measure what the checks of a run need to know about its state."""
    from nrcrystal.dynamics.stepping.breakdown import closest_pair  # slow to import

    cell = Cell.of(state.box, state.past.boundary or boundary, state.tilt)
    inside = cell.flipped.wrap(state.positions) if state.past.boundary else state.positions
    walled = Cell.of(state.box, "channel"), Cell.of(state.box, "dish")
    channel, dish = (float(each.wall_gaps(inside)[0].min()) for each in walled)
    names = [] if state.species is None else state.species.tolist()
    return Source(
        path=path,
        spacing=None,
        overlaps="refuse",
        closest=closest_pair(state.positions, cell)[2],
        has_box=True,
        wall_gaps=(channel, dish),
        types=tuple(sorted(set(names))),
    )


def _fills(frame: "Frame", box: Box, spacing: float | None) -> bool:
    """Whether the particles span the box. If not, the default box is unlikely to be meant."""
    spans = np.ptp(frame.positions.real), np.ptp(frame.positions.imag)
    return np.allclose(np.divide(spans, spacing or 1), box, rtol=0.05)
