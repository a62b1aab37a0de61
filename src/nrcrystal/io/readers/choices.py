"""What a file leaves open and the user can settle: its types, its box and its units of length."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nrcrystal.arrays import ComplexArray
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.io.atomic import user_path
from nrcrystal.io.readers.common import Camera, Crop
from nrcrystal.io.readers.pictures.picture import AXES
from nrcrystal.io.readers.pictures.stills import read_mask
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.model.frames import Frame

_MOST_LISTED = 6  # types, in a message

FrameRange = slice | range | tuple[int | None, int | None]
Mask = str | Path | ArrayLike


@dataclass(frozen=True)
class Choices:
    """The options of `read_frames`, and a `cell` that replaces the file's."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    types: str | int | Sequence[str | int] | None = None
    aspect: float = 1.0
    scaled: bool | None = None
    cell: Cell | None = None
    diameter: float | None = None
    crop: Crop | None = None
    dark: bool | None = None
    keeps_types: bool = False  # whether whoever reads the frames tells their types apart
    frames: FrameRange | None = None
    threshold: float | None = None
    mask: Mask | None = None
    channel: int | None = None
    z_slice: int | None = None
    position: int | None = None


def wanted_frames(frames: FrameRange | None) -> range:
    """Return the places in the file of the frames to read, counted from 0."""
    if frames is None:
        return range(sys.maxsize)
    if isinstance(frames, slice | range) and frames.step in (None, 1):
        frames = frames.start, frames.stop
    if not isinstance(frames, tuple | list) or len(frames) != 2:
        raise InputError(f"frames = {frames!r} must be a start and a stop, such as (10, 20)")
    start = checked_integer("the start of frames", frames[0] or 0, 0, sys.maxsize)
    if frames[1] is None:
        return range(start, sys.maxsize)
    return range(start, checked_integer("the stop of frames", frames[1], start + 1, sys.maxsize))


def check_no_picture_options(choices: Choices, path: Path) -> None:
    """Refuse the options that select within pictures, for a file that holds positions."""
    for name in "threshold", "mask", *AXES:
        if getattr(choices, name) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} is for pictures, and {path} holds positions")


def as_chosen(
    frames: Iterable[Frame], choices: Choices, note: Callable[[str], None]
) -> Iterator[Frame]:
    aspect, scaled = checked_number("aspect", choices.aspect, 0, strict=True), choices.scaled
    wanted = [] if choices.types is None else [str(name) for name in np.ravel(choices.types)]
    present = set[str]()
    for frame in frames:
        if choices.cell is not None:
            frame = replace(frame, cell=choices.cell, unwrapped=None)
        if scaled is None and np.isfinite(frame.positions).sum() > 1:
            scaled = _seems_scaled(frame, note)
        if scaled:
            frame = _in_lengths(frame)
        if choices.crop:
            frame = _cropped(frame, choices.crop)
        if aspect != 1:
            frame = _squeezed(frame, aspect)
        if frame.types is not None and not present.issuperset(names := set(frame.types.tolist())):
            if len(present) < 2 <= len(present | names) and not (wanted or choices.keeps_types):
                example = min((present | names) - {""})
                note(
                    f"the file has the types {_listed(present | names)}, and defects are found "
                    f"among all of them together. To keep only some, say --types {example} "
                    "(types in Python)"
                )
            present |= names
        if choices.types is not None:
            if frame.types is None:
                raise InputError(
                    "--types needs a file with types; name a table's as --columns type="
                )
            frame = frame.only(np.isin(frame.types, wanted))
        yield frame
    if missing := set(wanted) - present:
        raise InputError(f"no particle has the type {min(missing)}; there are {_listed(present)}")


def _listed(types: set[str]) -> str:
    more = f" and {len(types) - _MOST_LISTED:,} more" if len(types) > _MOST_LISTED else ""
    return ", ".join(name or "(empty)" for name in sorted(types)[:_MOST_LISTED]) + more


def _seems_scaled(frame: Frame, note: Callable[[str], None]) -> bool:
    """Whether the particles just fill a unit square, in a periodic box of quite another size."""
    z, cell = frame.positions[np.isfinite(frame.positions)], frame.cell
    if not all(cell.periodic) or len(z) < 16 or np.abs(z).max() > 1.6:
        return False
    spans, sides = np.array([np.ptp(z.real), np.ptp(z.imag)]), np.abs([cell.a, cell.b])
    if not (np.abs(spans - 0.95) < 0.2).all() or (np.abs(np.log(sides)) < 0.3).all():
        return False
    note(
        "the particles fill a unit square and not their box, so their coordinates are taken for "
        "fractions of the box. If they are lengths, say --no-scaled (scaled=False in Python)"
    )
    return True


def _in_lengths(frame: Frame) -> Frame:
    cell, z = frame.cell, frame.positions
    if not any(cell.periodic):
        raise InputError("--scaled needs a periodic box; give it as --box LX LY")
    positions = cell.origin + z.real * cell.a + z.imag * cell.b
    unwrapped = None if frame.unwrapped is None else positions + (frame.unwrapped - z)
    return replace(frame, positions=positions, unwrapped=unwrapped)


def camera_for(choices: Choices) -> Camera:
    if choices.diameter is not None:
        checked_number("diameter", choices.diameter, 3)
    if (crop := choices.crop) is not None:
        edges = [
            checked_number("an edge of crop", edge, -np.inf) for edge in np.ravel(crop).tolist()
        ]
        if len(edges) != 4 or edges[0] >= edges[1] or edges[2] >= edges[3]:
            raise InputError(
                f"crop = {crop} must be the least and the greatest x, then the same for y"
            )
    aspect = checked_number("aspect", choices.aspect, 0, strict=True)
    camera = Camera(choices.diameter, aspect, crop, choices.dark)
    if choices.threshold is not None:
        camera.threshold = checked_number("threshold", choices.threshold, 0, strict=True)
    if choices.mask is not None:
        camera.mask = _mask_of(choices.mask)
    for name in AXES:
        if getattr(choices, name) is not None:
            setattr(camera, name, checked_integer(name, getattr(choices, name), 0, sys.maxsize))
    return camera


def _mask_of(mask: Mask) -> NDArray[np.bool_]:
    if isinstance(mask, str | Path):
        return read_mask(user_path(mask))
    values = np.asarray(mask)
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError("mask must be a picture's file, or an array (rows, columns) of booleans")
    return np.asarray(values > 0)


def _cropped(frame: Frame, crop: Crop) -> Frame:
    """A window has no periodic side. Without ids, a particle outside it keeps its place as NaN."""
    z, (left, right, bottom, top) = frame.cell.wrap(frame.positions), crop
    inside = (left <= z.real) & (z.real <= right) & (bottom <= z.imag) & (z.imag <= top)
    window = replace(frame, positions=z, cell=OPEN, unwrapped=None)
    if frame.ids is None:
        return replace(window, positions=np.where(inside, z, np.nan))
    return window.only(inside)


def _squeezed(frame: Frame, aspect: float) -> Frame:
    """With every x divided by `aspect`, the cell's too."""

    def squeeze(z: ComplexArray) -> ComplexArray:
        return np.asarray(z.real / aspect + 1j * z.imag)

    a, b, origin = squeeze(np.array([frame.cell.a, frame.cell.b, frame.cell.origin])).tolist()
    cell = Cell(a, b, origin, frame.cell.periodic) if any(frame.cell.periodic) else frame.cell
    unwrapped = None if frame.unwrapped is None else squeeze(frame.unwrapped)
    return replace(frame, positions=squeeze(frame.positions), cell=cell, unwrapped=unwrapped)
