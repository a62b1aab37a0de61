"""Trajectories as inference needs them: each frame, with its particles' steps to the next."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.neighbours import find_neighbours
from nrcrystal.defects.geometry.proximity import close_pairs
from nrcrystal.defects.tracking.clock import timed
from nrcrystal.defects.tracking.linking import nearest_partners
from nrcrystal.defects.tracking.matching import in_both
from nrcrystal.defects.tracking.rounding import unrounded
from nrcrystal.errors import InputError
from nrcrystal.model.cell import Cell
from nrcrystal.model.frames import Frame
from nrcrystal.model.lattice import CELL_AREA
from nrcrystal.model.species import checked_name

Note = Callable[[str], None]

AS_ONE_KIND = "To take all for one kind, say --one-kind (species=False in Python)"
_MOST_SPECIES = 3
_NEARLY_ONE = 0.03  # a spacing this near to 1 is taken to be 1
_OUTLIER = 5.0  # times the usual step, which Gaussian steps pass once in 3 × 10⁷
_SAMPLED = 10  # frames, in which the density is measured


class Shot(NamedTuple):
    """One frame. Each array is (N,)."""

    positions: ComplexArray
    cell: Cell
    inner: BoolArray  # all whose neighbours within the cutoff are in view
    onward: IntArray  # its place in the next frame, or −1 if it has no step
    steps: ComplexArray
    kinds: IntArray  # the place of its species among the movie's; all zero for one kind
    kicks: ComplexArray | None = None  # the noise within those steps, which only a twin knows

    @property
    def used(self) -> IntArray:
        return np.flatnonzero(self.inner & (self.onward >= 0))

    def used_of(self, kind: int) -> IntArray:
        return np.flatnonzero(self.inner & (self.onward >= 0) & (self.kinds == kind))


class Movie(NamedTuple):
    shots: list[Shot]
    density: float  # with the particles that were not seen
    loss: float  # the share of those
    names: tuple[str, ...] = ()  # of its species, if it has several

    @property
    def kinds(self) -> range:
        return range(len(self.names) or 1)

    def steps_of(self, kind: int) -> int:
        return sum(len(shot.used_of(kind)) for shot in self.shots)

    @property
    def steps(self) -> int:
        return sum(len(shot.used) for shot in self.shots)


class Units(NamedTuple):
    spacing: float  # in the file's unit of length
    frame_time: float


def movie_of(
    frames: Iterable[Frame],
    frame_time: float | None,
    spacing: float | None,
    cutoff: float,
    note: Note,
) -> tuple[Movie, Units]:
    times, kept, has_times = [], [], False
    for moment, frame in timed(frames, frame_time, note):
        if np.isinf(frame.positions).any():
            raise InputError(f"frame {moment.number} holds a position that is not a finite number")
        times.append(moment.time)
        kept.append(frame)
        has_times = frame.time is not None
    if len(kept) < 2:
        raise InputError("one frame shows no motion; a force needs a movie of some hundred frames")
    if not has_times and frame_time is None:
        note(
            "the frames have no times, so the unit of time is one frame; set frame_time for another"
        )
    intervals = np.diff(unrounded(np.array(times), None, note))
    interval = float(f"{np.median(intervals):.12g}")  # without the rounding of differences
    even = np.abs(intervals / interval - 1) < 0.05
    if not even.all():
        note(f"{np.sum(~even):,} steps are left out, since their frames are not {interval:g} apart")
    apart = _mean_spacing(kept)
    onward = _links(kept, even, apart, note)
    loss = _loss(kept, onward, even, apart)
    apart *= math.sqrt(1 - loss)
    if spacing is None:
        spacing = 1.0 if abs(apart - 1) < _NEARLY_ONE else apart
        if abs(apart - spacing) > 1e-3 or spacing != 1:
            note(
                f"the unit of length is {spacing:.5g} of the file's, since the particles are "
                f"{apart:.4g} apart on average; set spacing for another"
            )
    names = _names(kept)
    shots = _without_outliers(_shots(kept, onward, spacing, cutoff, names), note)
    _without_changelings(shots, note)
    density = (spacing / apart) ** 2 / CELL_AREA
    return Movie(shots, density, loss, names), Units(spacing, interval)


def _names(frames: list[Frame]) -> tuple[str, ...]:
    """Those of the species, if there are several."""
    if any(frame.types is None for frame in frames):
        return ()
    present = (np.asarray(frame.types, str)[~np.isnan(frame.positions)] for frame in frames)
    names = sorted(set[str]().union(*(np.unique(each).tolist() for each in present)))
    if len(names) > 1 and "" in names:
        raise InputError(
            "some particles have no type. To count them as lost detections, say "
            f"--types {' '.join(names[1 : _MOST_SPECIES + 1])} (types in Python). {AS_ONE_KIND}"
        )
    if len(names) > _MOST_SPECIES:
        raise InputError(
            f"the movie has {len(names):,} types, and forces can be found among {_MOST_SPECIES} at "
            f"most. {AS_ONE_KIND}"
        )
    return tuple(map(checked_name, names)) if len(names) > 1 else ()


def _without_changelings(shots: list[Shot], note: Note) -> None:
    count = 0
    for shot, following in itertools.pairwise(shots):
        changed = (shot.onward >= 0) & (np.append(following.kinds, 0)[shot.onward] != shot.kinds)
        shot.onward[changed], count = -1, count + int(changed.sum())
    if count:
        note(f"{count:,} steps are left out, in which a particle changes its type")


def _present(frame: Frame) -> ComplexArray:
    return frame.positions[~np.isnan(frame.positions)]


def _mean_spacing(frames: list[Frame]) -> float:
    """That of a lattice which is as dense as the particles that are seen, away from any edge."""
    areas = []
    for frame in frames[:: len(frames) // _SAMPLED + 1]:
        if len(z := _present(frame)) < 10:
            continue
        if all(frame.cell.periodic):
            areas.append(frame.cell.area / len(z))
            continue
        neighbours = find_neighbours(z, frame.cell)
        deep = _depths(neighbours.positions, frame.cell) > 2 * neighbours.spacing
        if (deep := deep & np.isfinite(neighbours.cells.reach)).any():
            areas.append(float(neighbours.cells.areas[deep].mean()))
    if not areas:
        raise InputError("too few particles are in view; a force needs at least a hundred")
    return math.sqrt(float(np.mean(areas)) / CELL_AREA)


def _depths(z: ComplexArray, cell: Cell) -> np.ndarray:
    """How far each particle is from the edge of the view, which is their convex hull."""
    if all(cell.periodic) or not len(z):
        return np.full(len(z), math.inf)
    if any(cell.periodic):
        along = cell.a if cell.periodic[0] else cell.b
        across = (z * abs(along) / along).imag
        return np.asarray(np.minimum(across - across.min(), across.max() - across))
    try:
        sides = ConvexHull(points := np.column_stack([z.real, z.imag])).equations
    except QhullError:
        return np.zeros(len(z))
    return np.asarray(-(points @ sides[:, :2].T + sides[:, 2]).max(axis=1))


def _links(frames: list[Frame], even: BoolArray, spacing: float, note: Note) -> list[IntArray]:
    """For each frame, where its particles are in the next: by their ids, order or places."""
    links, drift = [], 0j
    for old, new, usable in zip(frames, frames[1:], even, strict=False):
        onward, seen = np.full(len(old.positions), -1), ~np.isnan(old.positions)
        if usable and old.ids is not None and new.ids is not None:
            before, after = in_both(np.asarray(old.ids), np.asarray(new.ids))
            onward[before] = after
        elif usable and _in_order(old, new, spacing):
            onward = np.arange(len(onward))
        elif usable:
            note(
                "nothing names the particles from frame to frame, so each is linked to the nearest"
            )
            there = np.flatnonzero(~np.isnan(new.positions))
            partners, drift = nearest_partners(
                old.positions[seen], new.positions[there], new.cell, spacing, drift
            )
            onward[seen] = np.append(there, -1)[partners]
        links.append(
            np.where(seen & ~np.isnan(np.append(new.positions, np.nan)[onward]), onward, -1)
        )
    return [*links, np.full(len(frames[-1].positions), -1)]


def _in_order(old: Frame, new: Frame, spacing: float) -> bool:
    if len(old.positions) != len(new.positions):
        return False
    moves = new.cell.nearest_image(new.positions - old.positions)
    if not len(moves := moves[~np.isnan(moves)]):
        return True
    return bool(np.mean(np.abs(moves - moves.mean()) < 3 * spacing) > 0.98)


def _loss(frames: list[Frame], onward: list[IntArray], even: BoolArray, spacing: float) -> float:
    """The share of detections that are missing. A track that only changes its id loses none."""
    lost = count = 0
    for index in np.flatnonzero(even)[:: len(frames) // 2000 + 1]:
        old, new = frames[index], frames[index + 1]
        seen = np.flatnonzero(~np.isnan(old.positions))
        deep = seen[_depths(old.positions[seen], old.cell) > 2 * spacing]
        ended = old.positions[deep[onward[index][deep] < 0]]
        unclaimed = np.delete(new.positions, onward[index][onward[index] >= 0])
        found, _, _ = close_pairs(new.cell, ended, unclaimed[~np.isnan(unclaimed)], spacing / 2)
        lost, count = lost + len(ended) - len(set(found.tolist())), count + len(deep)
    return min(lost / max(count, 1), 0.5)


def _shots(
    frames: list[Frame],
    links: list[IntArray],
    spacing: float,
    cutoff: float,
    names: tuple[str, ...],
) -> list[Shot]:
    """In spacings, and without the particles that have no position."""
    shots = []
    for frame, new, onward in zip(frames, [*frames[1:], frames[-1]], links, strict=True):
        seen, old = ~np.isnan(frame.positions), frame.cell
        cell = replace(old, a=old.a / spacing, b=old.b / spacing, origin=old.origin / spacing)
        if cutoff > cell.half_width:
            raise InputError(
                f"cutoff = {cutoff:g} passes half the box, {cell.half_width:.3g}; lower it"
            )
        z, onward = np.asarray(frame.positions[seen] / spacing, complex), onward[seen]
        moves = new.cell.nearest_image(np.append(new.positions, 0)[onward] - frame.positions[seen])
        place = np.append(np.cumsum(~np.isnan(new.positions)) - 1, -1)[onward]
        kinds = np.zeros(len(z), int)
        if names:
            kinds = np.searchsorted(names, np.asarray(frame.types, str)[seen])
        shots.append(Shot(z, cell, _depths(z, cell) > cutoff, place, moves / spacing, kinds))
    return shots


def own_steps(shot: Shot) -> ComplexArray:
    """Those that are used, less the drift that all share."""
    steps = shot.steps[shot.used]
    return steps - complex(np.median(steps.real), np.median(steps.imag)) if len(steps) else steps


def _without_outliers(shots: list[Shot], note: Note) -> list[Shot]:
    sizes = [np.abs(own_steps(shot)) for shot in shots]
    if not len(every := np.concatenate(sizes)):
        return shots
    kinds = np.concatenate([shot.kinds[shot.used] for shot in shots])
    longest = _OUTLIER * max(float(np.median(every[kinds == k])) for k in np.unique(kinds))
    for shot, size in zip(shots, sizes, strict=True):
        shot.onward[shot.used[size > longest]] = -1
    if (share := np.mean(every > longest)) > 1e-3:
        note(
            f"{share:.2%} of the steps are far longer than the others, and are left out as wrong "
            "links"
        )
    return shots
