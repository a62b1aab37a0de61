"""The history of the two dislocations of a simulated crystal, or of the one in a strip."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.detection.dislocations import Dislocations, find_dislocations
from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.defects.tracking.carry import Carried, Carry, shifted_by
from nrcrystal.defects.tracking.reference import ReferenceLattice
from nrcrystal.defects.tracking.tracker import Moment, Settled, Tracker
from nrcrystal.model.cell import Cell
from nrcrystal.model.lattice import BURGERS

# In spacings, how close opposite dislocations must be to cancel. Without noise every one counts;
# heat makes bound pairs that come and go.
_TIGHT, _BOUND = 2.0, 5.5
_LASTING = 5  # frames for which a warm crystal must have more or fewer than its pair
_ALONG_X = 0.25  # radians, by which a load may have turned a Burgers vector
_BAND = 2.0  # spacings: the width of the Gaussian that picks the rows round a core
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
    crystal: (
        ComplexArray  # (frames,), the mean displacement of the particles, less that of the flow
    )
    intact: int = 0  # the frames for which the pair is whole
    place: complex = _LOST  # where it then stops being so, if there is such a place


def _reference_for(neighbours: Neighbours) -> ReferenceLattice:
    """Start from rows along x. A crystal from a file may be denser or thinner than ours."""
    return ReferenceLattice(1 if abs(neighbours.spacing - 1) < 0.05 else neighbours.spacing)


def _find(
    neighbours: Neighbours, cell: Cell, noisy: bool, lattice: ReferenceLattice
) -> Dislocations | None:
    """Find the dislocations of the next frame. Return None if it has melted."""
    if not neighbours.well_ordered or (all(cell.periodic) and neighbours.edge.any()):
        return None
    tight = min(_BOUND, 0.8 * cell.half_width / neighbours.spacing) if noisy else _TIGHT
    axis, strain = lattice.follow(neighbours, cell)
    return find_dislocations(neighbours, cell, axis, tight, strain)


def _pieces(neighbours: Neighbours) -> list[ComplexArray]:
    """The places of the particles without six neighbours, in groups that touch.

    A group at an edge is left out.
    """
    left, pieces = set(np.flatnonzero((neighbours.counts != 6) | neighbours.edge).tolist()), []
    start, across = neighbours.cells.start, neighbours.cells.across
    while left:
        piece = [left.pop()]
        for particle in piece:
            touching = left.intersection(across[start[particle] : start[particle + 1]].tolist())
            piece += touching
            left -= touching
        if not neighbours.edge[piece].any():
            pieces.append(neighbours.positions[piece])
    return pieces


def _order(burgers: list[complex], wanted: Sequence[int] = BURGERS) -> list[int] | None:
    """Where each of the `wanted` is, if there are these and no others."""
    order = sorted(range(len(burgers)), key=lambda index: -burgers[index].real)
    directions = [burgers[index] / abs(burgers[index]) for index in order]
    if len(order) == len(wanted) and np.allclose(directions, wanted, atol=_ALONG_X):
        return order
    return None


def _fault(dislocations: int, wanted: Sequence[int] = BURGERS) -> str:
    return "multiplied" if dislocations >= len(wanted) else "annihilated"


def find_pair(positions: ComplexArray, cell: Cell, noisy: bool = False) -> Pair:
    """Between two edges one core may stand alone. It is ok, and the other is NaN."""
    cores = np.full(2, _LOST)
    neighbours = find_neighbours(positions, cell)
    found = _find(neighbours, cell, noisy, _reference_for(neighbours))
    if found is None:
        return Pair("melted", 0, cores)
    for wanted in [BURGERS] if all(cell.periodic) else [BURGERS, [1], [-1]]:
        if order := _order(found.burgers.tolist(), wanted):
            cores[np.isin(BURGERS, wanted)] = found.cores[order]
            return Pair("ok", len(order), cores)
    return Pair(_fault(len(found.cores)), len(found.cores), cores)


def follow_pair(
    frames: Iterable[ComplexArray],
    cell: Cell | Iterable[Cell],
    noisy: bool = False,
    expected: bool = True,
) -> History:
    """Follow the pair through frames of unwrapped positions.

    If a flow changes the `cell`, give that of each frame, with its tilt never flipped. The cores
    are then followed relative to the flow. Between edges a crystal need not go with the flow, so
    they are followed relative to the rows round them.

    The status is the first thing that went wrong, except that melting overrules its own first
    signs. It is "undersampled" if a core moves so far in a frame that it cannot be unwrapped. If no
    pair is `expected` and the first frame has none, the status is "no pair", and that frame is all.
    So it is in a sample that is free to turn, since cores are followed along x.
    """
    cells = itertools.repeat(cell) if isinstance(cell, Cell) else cell
    first, cell = next(in_cells := zip(frames, cells, strict=False))
    wanted: Sequence[int] = BURGERS
    expected = expected and all(cell.periodic)
    if not expected:
        found = find_pair(first, cell.flipped, noisy=True)
        if found.status != "ok" or not cell.periodic[0]:
            lost = np.full((1, 2), _LOST)
            return History("no pair", np.array([found.dislocations]), lost, np.zeros(1, complex))
        wanted = [b for b, core in zip(BURGERS, found.cores, strict=True) if np.isfinite(core)]
    # In a cold crystal whose only defects are the cores, any further piece has come off a core.
    strict = not noisy and (
        expected or len(_pieces(find_neighbours(first, cell.flipped))) <= len(wanted)
    )
    every = itertools.chain([(first, cell)], in_cells)
    settled, crystal, melted, torn = _track(every, noisy, len(wanted) if strict else None)
    counts = np.array([len(frame.lasting) for frame in settled] + [0] * melted)
    within, intact = _paths(settled, len(crystal), _LASTING if noisy else 0, wanted)
    place = _place_of_fault(settled, intact)
    if torn and min(torn) < intact:
        intact = min(torn)
        counts[list(torn)] = [len(pieces) for pieces in torn.values()]
        within[intact:], place = _LOST, complex(min(torn[intact], key=len)[0])
    status = "ok" if intact >= len(counts) else _fault(counts[intact], wanted)
    status = "melted" if melted else status
    if (lost_at := min(_first_jump(path, cell.lx / 4) for path in within.T)) < len(within):
        if status == "ok":
            status = "undersampled"
        else:
            within[lost_at:] = _LOST  # nor is it known to be whole from there on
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
    frames: Iterable[tuple[ComplexArray, Cell]], noisy: bool, whole: int | None
) -> tuple[list[Settled], ComplexArray, bool, dict[int, list[ComplexArray]]]:
    """The frames until it melts, the crystal's drift in those and the next, and whether it has.

    If the number of pieces of `whole` cores is given, also the pieces of each frame in which a core
    has come apart, however narrowly.
    """
    torn = {}
    settled = []
    drifts = [0j]
    melted = False
    before = None
    for index, (positions, carried) in enumerate(frames):
        cell = carried.flipped
        neighbours = find_neighbours(positions, cell)
        if before is None:
            tracker = Tracker(cell.lx, _LASTING, _LASTING - 1) if noisy else Tracker(cell.lx, 1, 0)
            lattice = _reference_for(neighbours)
            carry = None
        else:
            old, earlier = before
            flow = carried.flow_since(earlier, old).mean()
            drifts.append(complex(positions.mean() - old.mean() - flow))
            if all(cell.periodic):
                carry = _with_the_flow(earlier, carried, drifts[-1])
            else:
                carry = _with_the_rows(old, positions - old, neighbours.spacing)
        before = positions, carried
        found = _find(neighbours, cell, noisy, lattice)
        if found is None:
            melted = True
            break
        if len(found.cores) == whole and len(pieces := _pieces(neighbours)) > len(found.cores):
            torn[index] = [cell.wrap(piece) for piece in pieces]
        settled += tracker.link(Moment(index, index, index, cell), found, carry)
    return settled + tracker.finish()[0], np.cumsum(drifts), melted, torn


def _with_the_flow(earlier: Cell, cell: Cell, drift: complex) -> Carry:
    return lambda points: shifted_by(drift)(points + cell.flow_since(earlier, points))


def _with_the_rows(positions: ComplexArray, moves: ComplexArray, spacing: float) -> Carry:
    """Carry each point as the particles at about its height have moved, by a line through those."""

    def move_at(height: float) -> complex:
        offsets = positions.imag - height
        root_weights = np.exp(-((offsets / (2 * _BAND * spacing)) ** 2))
        _, intercept = np.polyfit(offsets, moves, 1, w=root_weights)
        return complex(intercept)

    def carry(points: ComplexArray) -> Carried:
        shifts = np.array([move_at(height) for height in points.imag])
        return Carried(points + shifts, np.ones_like(points), np.ones(len(points), bool))

    return carry


def _paths(
    settled: list[Settled], frames: int, grace: int, wanted: Sequence[int]
) -> tuple[ComplexArray, int]:
    """The cores (frames, 2) in the crystal's frame, and for how many frames the pair is whole.

    A core that is missing from fewer than `grace` frames at the end may yet have come back. And a
    run that continues another may begin amid a flicker, which gets as many frames to pass.
    """
    paths = np.full((frames, 2), _LOST)
    for start, frame in enumerate(settled[: grace + 1]):  # noqa: B007
        if order := _order([seen.burgers for seen in frame.lasting], wanted):
            break
    else:
        return paths, 0
    pair = {frame.lasting[k].track: BURGERS.index(b) for k, b in zip(order, wanted, strict=True)}
    for index, frame in enumerate(settled[start:], start):
        gone = index > start and frame.ended and len(settled) - index >= grace
        if gone or any(seen.track not in pair for seen in frame.lasting):
            return paths, index
        for seen in frame.lasting:
            paths[index, pair[seen.track]] = seen.track.first.core + seen.travelled
    return paths, len(settled)
