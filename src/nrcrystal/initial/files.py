"""The last frame of a file, as a state."""

import contextlib
import math
import unicodedata
import warnings
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nrcrystal.arrays import ComplexArray, TextArray
from nrcrystal.defects import Frame
from nrcrystal.defects.geometry.doubts import box_doubt, stretch_doubt
from nrcrystal.errors import InputError, checked_number
from nrcrystal.initial.disorder import separated
from nrcrystal.initial.layout import DENSEST
from nrcrystal.initial.recipe import Overlaps
from nrcrystal.initial.state import Sides, State, as_box, digest, further_digests, state_with
from nrcrystal.io.netcdf import open_netcdf
from nrcrystal.io.readers import read_warning
from nrcrystal.io.readers.choices import Choices
from nrcrystal.io.readers.series import series
from nrcrystal.io.trajectory_file import Past, past_of
from nrcrystal.model import Box
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.model.species import checked_names

_THINNEST, _SLACK = 0.1, 1.1  # of the densities that we take for a sign of our own unit


def file(
    path: str | Path,
    box: Sides | None = None,
    spacing: float | None = None,
    overlaps: Overlaps = "refuse",
    *,
    types: str | int | Sequence[str | int] | None = None,
    aspect: float = 1.0,
    scaled: bool | None = None,
) -> State:
    """The last frame of any file that `nrcrystal analyze` reads.

    - `path`: the file.
    - `box`: sides (lx, ly) in spacings, which replace the file's own. A movie that has none gets
      the rectangle that it fills, and a warning.
    - `spacing`: the length, in the file's unit, that counts as one spacing.
    - `overlaps`: "refuse" particles that overlap, or "separate" them as `random` does.
    - `types`, `aspect`, `scaled`: as for `read_frames`.

    Returns a `State`. It keeps the tilt of a sheared box, and has the file's types as its
    `species`. A run that starts from one of our own trajectories goes on with fresh noise,
    and with the velocities if that run had a mass. Other programs' velocities are not read.
    """
    choices = Choices(types=types, aspect=aspect, scaled=scaled, keeps_types=True)
    frames = deque(read_warning(path, choices), maxlen=2)
    frame, past = _whole(frames[-1], path), past_in(path)
    if box is None and past is None and len(frames) > 1 and not any(frame.cell.periodic):
        frame = _boxed(frame, path)
    return state_of(frame, str(path), box, spacing, overlaps, past)


def _boxed(frame: Frame, path: str | Path) -> Frame:
    """A movie is a view of a larger sample. So its edges are joined, with room for one bond."""
    z, covered = frame.positions, _covered(frame.positions)
    warnings.warn(
        f"{path} has no box, so its view of {covered.lx:.4g} × {covered.ly:.4g} is taken for a "
        "periodic one. Its edges will not fit each other at first; set box for another",
        stacklevel=3,
    )
    corner = complex(z.real.max() + z.real.min(), z.imag.max() + z.imag.min()) - complex(*covered)
    return replace(frame, cell=replace(covered.cell, origin=corner / 2))


def _covered(positions: ComplexArray) -> Box:
    width, height = float(np.ptp(positions.real)), float(np.ptp(positions.imag))
    rim = math.sqrt(width * height / len(positions))
    return Box(width + rim, height + rim)


def past_in(path: str | Path) -> Past | None:
    """None, unless it is one of our own trajectories."""
    last, _ = series([path], lambda note: None)[-1]
    with contextlib.suppress(InputError), open_netcdf(last) as file:
        if getattr(file, "program", "") == "nrcrystal":
            return past_of(file)
    return None


def last_frame(path: str | Path) -> Frame:
    return _whole(deque(read_warning(path, Choices(keeps_types=True)), maxlen=1)[0], path)


def _whole(frame: Frame, path: str | Path) -> Frame:
    """Without the particles that were lost."""
    if (lost := np.isnan(frame.positions)).any():
        warnings.warn(
            f"{lost.sum()} particles of {path} have no position, and are left out", stacklevel=3
        )
        frame = frame.only(~lost)
    if len(frame.positions) < 2:
        raise InputError(f"the last frame of {path} has fewer than two particles")
    return frame


def state_of(
    frame: Frame,
    name: str,
    box: Sides | None,
    spacing: float | None,
    overlaps: Overlaps,
    past: Past | None = None,
) -> State:
    if overlaps not in ("refuse", "separate"):
        raise InputError(f"overlaps = {overlaps!r} is unknown; choose from refuse, separate")
    unit = 1.0 if spacing is None else checked_number("spacing", spacing, 0, strict=True)
    positions = np.asarray((frame.positions - frame.cell.origin) / unit, complex)
    more = frame.more.for_state
    more = more.replace(**{name: vectors / unit for name, vectors in more.vectors.items()})
    further = further_digests(more)
    tilt, periodic = 0.0, all(frame.cell.periodic)
    if box is None and (periodic or past):
        box, tilt = _own_box(frame, name, unit)
    if overlaps == "separate" and (tilt or (past and not periodic)):
        raise InputError(
            f"overlaps = separate needs a periodic rectangle, and {name} has a tilt or an edge. In "
            "Python, set box to force a tilted cell into a rectangle"
        )
    if past and not periodic and box is not None:  # its particles need not fill the box
        kind = f"file {digest(positions, tuple(box), overlaps, *further)}"
        particles = more.replace(positions=positions, species=_species(frame, name))
        return state_with(particles, box, kind, past, tilt=0.0)
    # Without a box of its own, the area that the particles cover tells the unit.
    covered = _covered(positions)
    area = (as_box(box) if box is not None and all(frame.cell.periodic) else covered).area
    _check_unit(name, area / len(positions), spacing)
    if box is None:
        raise InputError(
            f"{name} has no periodic box; set box, in spacings. Its particles fill about "
            f"[{covered.lx:.4g}, {covered.ly:.4g}]"
        )
    if len(positions) * CELL_AREA > _SLACK * DENSEST * (box := as_box(box)).area:
        raise InputError(
            f"box = {list(box)} is too small for the {len(positions):,} particles of {name}, "
            f"which fill about [{covered.lx:.4g}, {covered.ly:.4g}]"
        )
    if doubt := box_doubt(positions, Cell.of(box, tilt=tilt)):
        warnings.warn(f"{name}: {doubt}. Check box and spacing", stacklevel=3)
    elif not any(frame.cell.periodic) and (doubt := stretch_doubt(positions)):
        warnings.warn(f"{name}: {doubt}", stacklevel=3)
    kind = f"file {digest(positions, tuple(box), overlaps, *([tilt] if tilt else []), *further)}"
    positions = separated(positions, box) if overlaps == "separate" else positions
    past = past or Past(boundary="periodic" if periodic else "")
    particles = more.replace(positions=positions, species=_species(frame, name))
    return state_with(particles, box, kind, past, tilt)


def _species(frame: Frame, name: str) -> TextArray | None:
    if frame.types is None:
        return None
    try:
        species = checked_names(frame.types, len(frame.positions))
    except InputError as error:
        warnings.warn(f"the types of {name} are not kept: {error}", stacklevel=4)
        return None
    for alike in _alike_names(np.unique(species).tolist()):
        warnings.warn(
            f"the types {' and '.join(map(repr, alike))} of {name} differ only in case or "
            "punctuation. They count as different species; if they are one, mend the file",
            stacklevel=4,
        )
    return species


def _alike_names(names: list[str]) -> list[list[str]]:
    """Return the groups of names that have the same letters and digits."""
    groups: dict[str, list[str]] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold()  # an accent can be stored two ways
        letters = "".join(filter(str.isalnum, plain))
        groups.setdefault(letters, []).append(name)
    return [group for group in groups.values() if len(group) > 1]


def _own_box(frame: Frame, name: str, unit: float) -> tuple[Box, float]:
    """Its sides and its tilt."""
    a, b = complex(frame.cell.a), complex(frame.cell.b)
    if abs(a.imag) > 1e-6 * abs(a):
        raise InputError(
            f"{name} has a box whose first edge does not lie along x. In Python, set box and "
            'overlaps="separate" to force it into a rectangle'
        )
    tilt = math.remainder(b.real * math.copysign(1, b.imag), a.real)
    box = Box(abs(a.real) / unit, abs(b.imag) / unit)
    return box, tilt / unit if abs(tilt) > 1e-6 * abs(a) else 0.0


def _check_unit(name: str, area_each: float, spacing: float | None) -> None:
    """A file that is said to be in spacings may be as dilute as it likes."""
    density = CELL_AREA / area_each if area_each else math.inf
    if density > _SLACK * DENSEST or (spacing is None and density < _THINNEST / _SLACK):
        mean = math.sqrt(area_each / CELL_AREA) * (spacing or 1)
        raise InputError(
            f"{name} has {density:.3g} times the lattice's density, so its unit of length is not "
            f"{'the spacing' if spacing is None else 'as given'}. Set spacing to the length that "
            f"is to count as one lattice spacing: its particles are {mean:.4g} apart on average"
        )
