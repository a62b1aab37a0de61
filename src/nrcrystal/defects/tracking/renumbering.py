"""Ids that close up when a particle is deleted, as they do in LAMMPS and in OVITO.

If particle 5 of 100 goes, the ids that remain may be 1 to 99. Then the ids from 5 on name other
particles than before. In a crystal that is easy to miss, since each of those is just one site
further along its row. The positions tell where the gap has closed.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.frames import Frame
from nrcrystal.model.cell import Cell

_MOST_TRIED = 2e7  # pairs of an old and a new particle
_MOSTLY = 0.8  # the share of particles that must have a position
_STRAYS = 0.02  # the share of particles that may move by over half a spacing beyond the drift
_FAR = 4  # times the median move; of particles that diffuse, one in 65,000 goes so far


def with_lasting_ids(frames: Iterable[Frame], note: Callable[[str], None]) -> Iterator[Frame]:
    """Yield the frames, with ids that go on naming the same particles after a renumbering."""
    last: Frame | None = None
    names: _LastingNames | None = None
    for frame in frames:
        if last is not None and _may_be_renumbered(last, frame):
            origins = _origins(last, frame)
            if origins is not None:
                note(
                    "the ids were given anew where the number of particles changed. The positions "
                    "tell which particle is which, and each keeps the id that it had first"
                )
                names = names or _LastingNames(_as_numbers(last))
                names.follow(origins)
        last = frame
        yield names.given_to(frame) if names else frame


class _LastingNames:
    """Translates the ids of a file, as they now are, into those that its particles had first."""

    def __init__(self, ids: IntArray) -> None:
        self._least = int(ids.min())
        self._names = np.sort(ids)  # for each id of the file, from the least on
        self._next_new = int(ids.max()) + 1

    def follow(self, origins: IntArray) -> None:
        """Take in a renumbering, as `_origins` describes it."""
        self._names = self._names[origins]
        newcomers = origins < 0
        self._names[newcomers] = self._new_names(int(newcomers.sum()))

    def given_to(self, frame: Frame) -> Frame:
        places = _as_numbers(frame) - self._least
        if not len(places) or places.min() < 0:
            return frame
        added_at_the_end = max(int(places.max()) + 1 - len(self._names), 0)
        self._names = np.append(self._names, self._new_names(added_at_the_end))
        ids = self._names[places]
        is_text = np.asarray(frame.ids).dtype.kind in "UO"
        return replace(frame, ids=ids.astype(str) if is_text else ids)

    def _new_names(self, count: int) -> IntArray:
        self._next_new += count
        return np.arange(self._next_new - count, self._next_new)


def _may_be_renumbered(old: Frame, new: Frame) -> bool:
    return len(old.positions) != len(new.positions) and _count_up(old) and _count_up(new)


def _as_numbers(frame: Frame) -> IntArray:
    """Return its ids as whole numbers; or an empty array, if they are not all such numbers."""
    try:
        numbers = np.asarray([] if frame.ids is None else frame.ids).astype(float)
    except (TypeError, ValueError):
        return np.zeros(0, int)
    if numbers.shape != np.shape(frame.positions) or not (numbers == numbers.round()).all():
        return np.zeros(0, int)
    return numbers.astype(int)


def _count_up(frame: Frame) -> bool:
    """Return whether its ids count from 0 or 1 without a gap, in any order of the rows."""
    numbers = np.sort(_as_numbers(frame))
    return len(numbers) > 3 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _origins(old: Frame, new: Frame) -> IntArray | None:
    """Return where each new particle was in the order of the old ids, or −1 for a newcomer.

    Return None if the ids can be taken as they stand, or if the positions do not tell.
    """
    before, after = (np.asarray(f.positions)[np.argsort(_as_numbers(f))] for f in (old, new))
    if len(after) < len(before):
        return _survivors(before, after, new.cell)
    places = _survivors(after, before, new.cell)  # backwards in time, an insertion is a deletion
    if places is None:
        return None
    origins = np.full(len(after), -1)
    origins[places] = np.arange(len(before))
    return origins


def _survivors(more: ComplexArray, fewer: ComplexArray, cell: Cell) -> IntArray | None:
    """Return which of `more` particles are left in `fewer`, unless those are simply the first."""
    count = len(fewer)
    deleted = len(more) - count
    seen = np.isfinite(more)
    if count * deleted > _MOST_TRIED or min(seen.mean(), np.isfinite(fewer).mean()) < _MOSTLY:
        return None
    # moves[k, i] is the move of particle i, if k particles before it were deleted.
    moves = np.array([cell.nearest_image(fewer - more[k : k + count]) for k in range(deleted + 1)])
    skips, misfits = _best_skips(moves)
    as_named = _misfits(moves[0], _median(moves[0]))
    spacing = cell.spacing_of(more[seen])
    # The rows of a scan both lose and gain particles. Deletions then explain only some of them.
    too_far = max(spacing / 2, _FAR * float(np.median(misfits)))
    if np.mean(misfits > too_far) >= _STRAYS:
        return None
    fits_well = np.mean(misfits > spacing / 2) < _STRAYS
    gain = as_named.sum() - misfits.sum()
    if skips.any() and gain > (spacing / 2 if fits_well else as_named.sum() / 2):
        return np.arange(count) + skips
    return None


def _best_skips(moves: ComplexArray) -> tuple[IntArray, FloatArray]:
    """Choose a row of `moves` for each particle, so that all move most alike.

    Also return by how much each then differs from the drift. The drift is not known, so that of
    the first particles, that of the last and those of a few rows in between are tried.
    """
    rows, count = moves.shape
    few = max(count // (4 * rows), 3)
    drifts = [_median(moves[0, :few]), _median(moves[-1, -few:])]
    drifts += [_median(moves[row]) for row in {0, rows // 2, rows - 1}]
    tried = []
    for drift in drifts:
        skips = _cheapest_way(_misfits(moves, drift))
        chosen = moves[skips, np.arange(count)]
        tried.append((skips, _misfits(chosen, _median(chosen))))
    return min(tried, key=lambda each: float(each[1].sum()))


def _cheapest_way(costs: FloatArray) -> IntArray:
    """Return a row for each column, which never falls, so that their costs add up to the least."""
    rows, count = costs.shape
    sums = np.hstack([np.zeros((rows, 1)), np.cumsum(costs, axis=1)])
    # best[k, i] is the least cost of the first i columns, within the rows up to k.
    best = sums.copy()
    for row in range(1, rows):
        best[row] = sums[row] + np.minimum.accumulate(best[row - 1] - sums[row])
    way = np.zeros(count, int)
    end = count
    for row in range(rows - 1, 0, -1):
        start = int(np.argmin((best[row - 1] - sums[row])[: end + 1]))
        way[start:end] = row
        end = start
    return way


def _misfits(moves: ComplexArray, drift: complex) -> FloatArray:
    """Return how far each move is from the drift. A particle that was lost has no misfit."""
    return np.asarray(np.nan_to_num(np.abs(moves - drift)))


def _median(moves: ComplexArray) -> complex:
    known = moves[np.isfinite(moves)]
    return complex(np.median(known.real), np.median(known.imag)) if len(known) else 0j
