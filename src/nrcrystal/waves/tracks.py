"""The spectrum of anyone's tracks, in which particles come and go."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.analysis import as_frame
from nrcrystal.defects.tracking.clock import timed
from nrcrystal.defects.tracking.matching import in_both, median_move
from nrcrystal.errors import InputError, checked_number
from nrcrystal.model.allowed import FOR_MOTION, not_allowed
from nrcrystal.model.cell import OPEN, Cell
from nrcrystal.model.frames import Frame
from nrcrystal.waves.currents import Currents, Step
from nrcrystal.waves.power import Settings, power_of

_FEWEST = 4  # particles, from which a step counts
_FURTHEST = 0.5  # spacings beyond the drift; after a longer move it is probably another particle
_MOST_STRAYS = 0.1  # the share of such moves
_LEAST_FOLLOWED = 0.2  # the share of the particles that must be found again in the next frame


def spectrum(
    frames: Iterable[Frame | ArrayLike],
    box: Cell | tuple[float, float] | None = None,
    direction_deg: float = 0.0,
    frame_time: float | None = None,
    segments: int | None = None,
) -> xr.Dataset:
    """Measure the waves in anyone's tracks, as `Trajectory.spectrum` does in a run.

    - `frames`: each is a `Frame`, an array (N, 2), or a complex array (N,), in any unit. Particles
      are named by a frame's ids, or else by their order. One that was missed may be NaN.
    - `box`: for arrays, the periodic `Cell`, or the sides (lx, ly) of a rectangle. Without it the
      boundaries are open.
    - `direction_deg`: that of the wavevectors, from the x axis.
    - `frame_time`: the time between two frames, in place of their own times.
    - `segments`: the power is a mean over so many parts of the time. More give less noise, and
      coarser frequencies.

    Returns an `xarray.Dataset`. Whatever is guessed or left out comes as a warning.
    """
    if frame_time is not None:
        checked_number("frame_time", frame_time, 0, strict=True)
    cell = OPEN if box is None else box if isinstance(box, Cell) else Cell.of(box)
    tracks = Tracks(Settings(direction_deg, segments))
    of_the_clock: list[str] = []
    every_frame = (as_frame(frame, cell) for frame in frames)
    for moment, frame in timed(every_frame, frame_time, of_the_clock.append):
        tracks.add(frame, moment.time)
    result = tracks.spectrum()
    for note in dict.fromkeys([*of_the_clock, *result.notes.splitlines()]):
        warnings.warn(note, stacklevel=2)
    return result


class Tracks:
    """Feed it each frame in turn, and then ask for the `spectrum`."""

    def __init__(self, settings: Settings) -> None:
        settings.check()
        self._segments = settings.segments
        self._currents = Currents(settings.direction_deg)
        self._last: Frame | None = None
        self._spacing = 0.0
        self._seen = 0  # particles, in all frames but the first
        self._followed = 0  # those of them that were in the frame before
        self._strays = 0  # those of these that have moved too far

    def add(self, frame: Frame, time: float) -> None:
        unknown = not_allowed(frame.conditions, FOR_MOTION)
        if unknown:
            raise InputError(f"a spectrum is not known to hold with {unknown}")
        frame = replace(frame, positions=np.asarray(frame.positions, complex), time=time)
        if frame.ids is not None and np.shape(frame.ids) != frame.positions.shape:
            raise InputError(f"the frame at the time {time:g} has not as many ids as positions")
        last = self._last
        present = int(np.isfinite(frame.positions).sum())
        if present < _FEWEST:
            return
        if last is not None:
            self._seen += present
            self._follow(last, frame)
        self._last = frame

    def _follow(self, old: Frame, new: Frame) -> None:
        assert old.time is not None and new.time is not None
        before, after = _same_particles(old, new)
        self._followed += len(before)
        if len(before) < max(_FEWEST, _LEAST_FOLLOWED * np.isfinite(new.positions).sum()):
            return
        cell = _unflipped(new.cell, old.cell)
        before = old.cell.wrap(before)
        flow = _flow(before, old.cell, cell)
        moves = cell.nearest_image(after - before - flow)
        self._spacing = self._spacing or cell.spacing_of(after)
        sure = np.abs(moves - median_move(moves)) < _FURTHEST * self._spacing
        self._strays += int(np.sum(~sure))
        if sure.sum() < _FEWEST:
            return
        step = Step(
            start=old.time,
            end=new.time,
            earlier=old.cell,
            cell=cell,
            positions=after[sure],
            moves=moves[sure],
            flow=complex(flow.mean()),
            is_held=new.pinned is not None and bool(new.pinned.any()),
        )
        self._currents.add(step)

    def spectrum(self) -> xr.Dataset:
        """Return the dataset, or raise an `InputError` that says why there is none."""
        if self._followed < _LEAST_FOLLOWED * self._seen:
            raise InputError(
                "the particles have no identities: no ids or order of rows name the same ones "
                "from frame to frame. Link them first, as with trackpy"
            )
        if self._strays > _MOST_STRAYS * self._followed:
            raise InputError(
                f"{self._strays / self._followed:.0%} of the particles move by over half a spacing "
                "in a frame. Either the frames are too far apart, or the particles have no "
                "identities; then link them first, as with trackpy"
            )
        notes = []
        left_out = self._seen - self._followed + self._strays
        if left_out:
            notes.append(
                f"{100 * left_out / self._seen:.2g} % of the positions are left out: the particle "
                "is pinned, is not in the frame before, or has moved by over half a spacing"
            )
        result = power_of(self._currents, self._segments, notes, units=("length", "time"))
        return result.assign_attrs(notes="\n".join(notes), theory="none: the force is not known")


def _same_particles(old: Frame, new: Frame) -> tuple[ComplexArray, ComplexArray]:
    """Return the old and the new positions of the free particles that are in both frames."""
    if old.ids is not None and new.ids is not None:
        earlier, later = in_both(np.asarray(old.ids), np.asarray(new.ids))
    else:
        is_in_order = len(old.positions) == len(new.positions)
        earlier = later = np.arange(len(new.positions) if is_in_order else 0)
    before, after = old.positions[earlier], new.positions[later]
    kept = np.isfinite(before) & np.isfinite(after)
    if new.pinned is not None:
        kept &= ~new.pinned[later]
    return before[kept], after[kept]


def _unflipped(cell: Cell, earlier: Cell) -> Cell:
    """Undo the flip by which a simulator keeps a growing tilt small."""
    if not all(cell.periodic):
        return cell
    flips = round(((cell.b - earlier.b) / cell.a).real)
    return replace(cell, b=cell.b - flips * cell.a) if flips else cell


def _flow(positions: ComplexArray, earlier: Cell, cell: Cell) -> ComplexArray:
    """Return how far a periodic cell carries these points, as it changes from an `earlier` one."""
    if cell == earlier or not all(cell.periodic):
        return np.zeros_like(positions)
    u, v = earlier.fractions(positions - earlier.origin)
    return np.asarray(cell.origin + u * cell.a + v * cell.b - positions)
