"""The history of the two dislocations of a simulated crystal."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.detection.dislocations import Dislocations, find_dislocations
from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.defects.tracking.carry import shifted_by
from nrcrystal.defects.tracking.tracker import Moment, Settled, Tracker
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import BURGERS

# In spacings, how close opposite dislocations must be to cancel. Without noise every one counts;
# heat makes bound pairs that come and go.
_TIGHT, _BOUND = 2.0, 5.5
_LASTING = 5  # frames for which a warm crystal must have more or fewer than its pair
_LOST = complex(math.nan, math.nan)


class Pair(NamedTuple):
    """One frame. `status` is ok, melted, multiplied or annihilated."""

    status: str
    dislocations: int
    cores: ComplexArray  # (2,), in the order of BURGERS; NaN unless the status is ok


class History(NamedTuple):
    """Per frame, up to the one that has melted if there is one."""

    status: str
    dislocations: IntArray  # (frames,)
    cores: ComplexArray  # (frames, 2), unwrapped; NaN where a core is not seen, or no longer is
    crystal: ComplexArray  # (frames,), the mean displacement of the particles
    intact: int = 0  # the frames for which the pair is whole
    place: complex = _LOST  # where it then stops being so, if there is such a place


def _find(neighbours: Neighbours, cell: Cell, noisy: bool) -> Dislocations | None:
    """None if it has melted. Cores are located against the box's axes, which never turn."""
    if not neighbours.well_ordered or neighbours.edge.any():
        return None
    tight = min(_BOUND, 0.8 * cell.half_width / neighbours.spacing) if noisy else _TIGHT
    # A crystal from a file may be denser or thinner than ours.
    axis = 1 if abs(neighbours.spacing - 1) < 0.05 else neighbours.spacing
    return find_dislocations(neighbours, cell, axis, tight)


def _pieces(neighbours: Neighbours) -> list[ComplexArray]:
    """The places of the particles without six neighbours, in groups that touch."""
    left, pieces = set(np.flatnonzero(neighbours.counts != 6).tolist()), []
    start, across = neighbours.cells.start, neighbours.cells.across
    while left:
        piece = [left.pop()]
        for particle in piece:
            touching = left.intersection(across[start[particle] : start[particle + 1]].tolist())
            piece += touching
            left -= touching
        pieces.append(neighbours.positions[piece])
    return pieces


def _order(burgers: list[complex]) -> list[int] | None:
    """Where b = +1 and b = −1 are, if there are these two and no others."""
    order = sorted(range(len(burgers)), key=lambda index: -burgers[index].real)
    directions = [burgers[index] / abs(burgers[index]) for index in order]
    return order if len(order) == 2 and np.allclose(directions, BURGERS) else None


def _fault(dislocations: int) -> str:
    return "multiplied" if dislocations >= 2 else "annihilated"


def find_pair(positions: ComplexArray, cell: Cell, noisy: bool = False) -> Pair:
    if (found := _find(find_neighbours(positions, cell), cell, noisy)) is None:
        return Pair("melted", 0, np.full(2, _LOST))
    if order := _order(found.burgers.tolist()):
        return Pair("ok", 2, found.cores[order])
    return Pair(_fault(len(found.cores)), len(found.cores), np.full(2, _LOST))


def follow_pair(
    frames: Iterable[ComplexArray], cell: Cell, noisy: bool = False, expected: bool = True
) -> History:
    """Follow the pair through frames of unwrapped positions.

    The status is the first thing that went wrong, except that melting overrules its own first
    signs. It is "undersampled" if a core moves so far in a frame that it cannot be unwrapped. If no
    pair is `expected` and the first frame has none, the status is "no pair", and that frame is all.
    """
    first = next(frames := iter(frames))
    if not expected and (found := find_pair(first, cell, noisy=True)).status != "ok":
        return History(
            "no pair", np.array([found.dislocations]), found.cores[None], np.zeros(1, complex)
        )
    # In a cold crystal whose only defects are the cores, any further piece has come off a core.
    strict = not noisy and (expected or len(_pieces(find_neighbours(first, cell))) <= 2)
    settled, centres, melted, torn = _track(itertools.chain([first], frames), cell, noisy, strict)
    crystal = np.array(centres) - centres[0]
    counts = np.array([len(frame.lasting) for frame in settled] + [0] * melted)
    within, intact = _paths(settled, len(crystal), _LASTING if noisy else 0)
    place = _place_of_fault(settled, intact)
    if torn and min(torn) < intact:
        intact = min(torn)
        counts[list(torn)] = [len(pieces) for pieces in torn.values()]
        within[intact:], place = _LOST, complex(cell.wrap(min(torn[intact], key=len))[0])
    status = "melted" if melted else _fault(counts[intact]) if intact < len(counts) else "ok"
    if (lost := min(_first_jump(path, cell.lx / 4) for path in within.T)) < len(within):
        if status == "ok":
            status = "undersampled"
        else:
            within[lost:] = _LOST  # nor is it known to be whole from there on
    return History(status, counts, within + crystal[:, None], crystal, intact, place)


def _first_jump(path: ComplexArray, furthest: float) -> int:
    """The first frame in which a core is too far from where it was last seen, or else the end."""
    seen = np.flatnonzero(np.isfinite(path))
    return int(min(seen[1:][np.abs(np.diff(path[seen].real)) > furthest], default=len(path)))


def _place_of_fault(settled: list[Settled], intact: int) -> complex:
    """That of a core that has gone, or else of a new dislocation."""
    if not 0 < intact < len(settled):
        return _LOST
    frame = settled[intact]
    new = [seen.core for seen in frame.lasting if seen.track.first is seen]
    return [*(track.last.core for track in frame.ended), *new, _LOST][0]


def _track(
    frames: Iterable[ComplexArray], cell: Cell, noisy: bool, strict: bool
) -> tuple[list[Settled], list[complex], bool, dict[int, list[ComplexArray]]]:
    """The frames until it melts, the mean position in those and the next, and whether it has.

    If `strict`, also the pieces of each frame in which a core has come apart, however narrowly.
    """
    torn = {}
    tracker = Tracker(cell.lx, _LASTING, _LASTING - 1) if noisy else Tracker(cell.lx, 1, 0)
    settled, centres, melted = [], list[complex](), False
    for index, positions in enumerate(frames):
        centres.append(complex(positions.mean()))
        neighbours = find_neighbours(positions, cell)
        if (found := _find(neighbours, cell, noisy)) is None:
            melted = True
            break
        if strict and len(found.cores) == 2 and len(pieces := _pieces(neighbours)) > 2:
            torn[index] = pieces
        carry = shifted_by(centres[-1] - centres[-2]) if index else None
        settled += tracker.link(Moment(index, index, index, cell), found, carry)
    return settled + tracker.finish()[0], centres, melted, torn


def _paths(settled: list[Settled], frames: int, grace: int) -> tuple[ComplexArray, int]:
    """The cores (frames, 2) in the crystal's frame, and for how many frames the pair is whole.

    A core that is missing from fewer than `grace` frames at the end may yet have come back. And a
    run that continues another may begin amid a flicker, which gets as many frames to pass.
    """
    paths = np.full((frames, 2), _LOST)
    for start, frame in enumerate(settled[: grace + 1]):  # noqa: B007
        if order := _order([seen.burgers for seen in frame.lasting]):
            break
    else:
        return paths, 0
    pair = [frame.lasting[index].track for index in order]
    for index, frame in enumerate(settled[start:], start):
        gone = index > start and frame.ended and len(settled) - index >= grace
        if gone or any(seen.track not in pair for seen in frame.lasting):
            return paths, index
        for seen in frame.lasting:
            paths[index, pair.index(seen.track)] = seen.track.first.core + seen.travelled
    return paths, len(settled)
