"""A user's own function of r, as a value.

The function is called when the law is made, and never again. Its values are kept as polynomial
*pieces*, each through seven points. A piece that does not follow the function is halved until it
does, so a kink or a jump ends up in a piece that is too narrow to matter.
"""

import hashlib
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from nrcrystal.arrays import BoolArray, FloatArray
from nrcrystal.errors import InputError

_FIRST_EDGES = np.geomspace(1e-3, 2e6, 1401)  # each piece starts out 1.5 % wide
_NODES = chebyshev.chebpts2(7)  # from −1 to 1
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 6))
_TOLERANCE = 1e-6  # of a piece's last terms. A function in single precision still meets it.
_HALVINGS = 28  # which leave a piece 6e-11 of its distance wide
_SLACK = 1 + 1e-9  # by which an end that halving has found may be off
_HALVED_UP_TO, _MOST_HALVED = 300.0, 200_000  # a distance; and pieces in all
_NEGLIGIBLE = 1e-30  # so small that no amplitude makes a force of it


class _Caller:
    """Calls a function on an array of distances. Where it fails, the value is NaN."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self._function = function
        self._takes_arrays: bool | None = None
        self.failures: dict[float, str] = {}  # what it raised, by distance

    def __call__(self, r: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # we ask for distances that no pair will have
            values = None if self._takes_arrays is False else self._at_once(r.ravel())
            if values is not None and self._takes_arrays is None:
                self._takes_arrays = self._agree(r.ravel(), values)
            if values is None or not self._takes_arrays:
                values = np.array([self._at(one) for one in r.ravel()])
        return np.where(np.isfinite(values), values, np.nan).reshape(r.shape)

    def _at_once(self, r: FloatArray) -> FloatArray | None:
        try:
            values = np.asarray(self._function(r.copy()), complex)
        except Exception:  # then it is asked for one number at a time
            return None
        return np.where(values.imag == 0, values.real, np.nan) if values.shape == r.shape else None

    def _agree(self, r: FloatArray, values: FloatArray) -> bool:
        """A function of one number may take an array without an error, and yet mix its entries."""
        few = slice(None, None, len(r) // 60 + 1)
        alone = np.array([self._at(one) for one in r[few]])
        return bool(np.allclose(alone, values[few], rtol=1e-5, atol=0, equal_nan=True))

    def _at(self, r: Any) -> float:
        for argument in (r, np.array([r])):  # some functions take nothing but arrays
            try:
                value = complex(np.asarray(self._function(argument)).item())
            except Exception as error:
                self.failures.setdefault(float(r), f"{type(error).__name__}: {error}")
            else:
                self.failures.pop(float(r), None)
                return math.nan if value.imag else value.real
        return math.nan


class _Pieces(NamedTuple):
    left: FloatArray  # (pieces,), as is the next
    right: FloatArray
    values: FloatArray  # (pieces, 7), at the nodes. They hold a NaN where the law is not known.

    def only(self, chosen: Any) -> "_Pieces":
        return _Pieces(self.left[chosen], self.right[chosen], self.values[chosen])


def _sampled(call: _Caller, left: FloatArray, right: FloatArray) -> _Pieces:
    return _Pieces(left, right, call(left[:, None] + np.outer(right - left, (_NODES + 1) / 2)))


def _unit(pieces: _Pieces) -> float:
    """The size against which a value is negligible: 1, unless the law is smaller than that."""
    return min(float(np.nanmax(np.abs(pieces.values[pieces.right > 1]), initial=0)), 1.0) or 1.0


def _rough(pieces: _Pieces, floor: FloatArray) -> BoolArray:
    """The pieces that do not follow the function, or in which it stops being defined."""
    unknown = np.isnan(pieces.values)
    error = np.abs(pieces.values @ _TO_SERIES[-2:].T).sum(axis=1)
    allowed = _TOLERANCE * np.maximum(np.abs(pieces.values).max(axis=1), floor)
    return np.asarray((error > allowed) | (unknown.any(axis=1) & ~unknown.all(axis=1)))


def _tabulate(call: _Caller) -> tuple[_Pieces, float]:
    """The pieces in order, and the distance from which the function is too rough to follow."""
    pieces = _sampled(call, _FIRST_EDGES[:-1], _FIRST_EDGES[1:])
    # Where a law crosses zero, its rounding errors go by its size a little way to either side.
    sizes, unit = np.nan_to_num(np.abs(pieces.values).max(axis=1)), _unit(pieces)
    floor = np.maximum(np.minimum(np.roll(sizes, 6), np.roll(sizes, -6)), 1e-20 * unit)
    done, too_rough, spare = [], math.inf, _MOST_HALVED
    for _ in range(_HALVINGS):
        rough = _rough(pieces, floor)
        given_up = rough & ((pieces.left > _HALVED_UP_TO) | (np.cumsum(rough) > spare))
        felt = np.abs(pieces.values).max(axis=1) > 1e-9 * unit
        too_rough = min(too_rough, pieces.left[given_up & felt].min(initial=math.inf))
        halved = rough & ~given_up & (pieces.left < too_rough)
        spare -= int(halved.sum())
        done.append(pieces.only(~halved))
        left, right, _ = pieces = pieces.only(halved)
        if not halved.any():
            break
        edges = np.column_stack([left, (left + right) / 2, right])
        pieces = _sampled(call, edges[:, :2].ravel(), edges[:, 1:].ravel())
        floor = np.repeat(floor[halved], 2)
    # What is still rough holds a jump. It gets one value throughout, and so no slope.
    jumps = _rough(pieces, floor[: len(pieces.left)]) & np.isfinite(pieces.values).all(axis=1)
    pieces.values[jumps] = pieces.values[jumps, :1]
    whole = _Pieces(*map(np.concatenate, zip(*done, pieces, strict=True)))
    return whole.only(np.argsort(whole.left)), float(too_rough)


def _last_pole(pieces: _Pieces) -> float:
    """The greatest distance at which the law grows without bound, as 1/(r − 1) does; or 0."""
    sizes = np.abs(pieces.values).max(axis=1)
    narrowest = pieces.only(pieces.right < _SLACK * pieces.left)
    nearby = np.searchsorted(pieces.left, np.outer(narrowest.left, [0.999, 1.001]))
    around = sizes[np.minimum(nearby, len(sizes) - 1)].max(axis=1, initial=0)
    poles = np.abs(narrowest.values).max(axis=1, initial=0) > 100 * around
    return float(narrowest.right[poles].max(initial=0))


class Function:
    """The values of any function of r > 0, as they were when this was made.

    The function may take an array, or one number at a time, and need not be defined everywhere:

    - Below `core` it is undefined or infinite. Particles that come so close have collided.
    - Beyond `known` it is undefined. `check` refuses a use that reaches further.
    """

    PLAIN_FIELDS = ("name", "core", "known", "reach", "_fault", "_digest")  # beside its `pieces`

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.name: str = getattr(function, "__name__", type(function).__name__)
        call = _Caller(function)
        pieces, too_rough = _tabulate(call)
        defined = np.isfinite(pieces.values).all(axis=1) & (pieces.left < too_rough)
        first = int(np.argmax(defined))
        count = int(np.argmin(np.append(defined[first:], False)))
        self.known = float(pieces.right[first + count - 1] if count else pieces.left[0])
        self._fault = _fault(call, self.known, too_rough)
        if not count:
            raise InputError(f"the law {self.name} {self._fault}, and gives no number further out")
        pieces = pieces.only(slice(first, first + count))
        self.core = max(float(pieces.left[0]) if first else 0.0, _last_pole(pieces))
        pieces = pieces.only(pieces.left >= self.core)
        self.reach = _reach(pieces)
        if math.isfinite(self.reach):
            self.known, pieces = math.inf, pieces.only(pieces.right <= self.reach)
        # Taking off each piece's first value keeps rounding out of the slope of a narrow one.
        series = _TO_SERIES @ (pieces.values - pieces.values[:, :1]).T
        series[0] += pieces.values[:, 0]
        self._set_pieces(np.append(pieces.left, pieces.right[-1]), series)
        self._digest = hashlib.sha256(self._edges.tobytes() + pieces.values.tobytes()).hexdigest()

    def _set_pieces(self, edges: FloatArray, series: FloatArray) -> None:
        self._edges = edges
        self._series = series
        self._slopes = chebyshev.chebder(series) * 2 / np.diff(edges)

    @property
    def pieces(self) -> tuple[FloatArray, FloatArray]:
        """Their edges (pieces + 1,), and the Chebyshev series (7, pieces) of each."""
        return self._edges, self._series

    def __call__(self, r: FloatArray) -> FloatArray:
        return self._evaluate(self._series, r)

    def slope(self, r: FloatArray) -> FloatArray:
        return np.where(r < self._edges[0], 0.0, self._evaluate(self._slopes, r))

    def _evaluate(self, series: FloatArray, r: FloatArray) -> FloatArray:
        """Constant before the first piece, and zero past the last."""
        edges = self._edges
        inside = np.clip(r, edges[0], edges[-1])
        piece = np.maximum(np.searchsorted(edges, inside) - 1, 0)
        x = 2 * (inside - edges[piece]) / (edges[piece + 1] - edges[piece]) - 1
        values = chebyshev.chebval(x, series[:, piece], tensor=False)
        return np.where(r <= _SLACK * edges[-1], values, 0.0)

    def check(self, furthest: float) -> None:
        """Refuse to be used out to this distance, unless the law is known all the way."""
        if furthest > _SLACK * self.known:
            raise InputError(
                f"the law {self.name} {self._fault}, but is needed up to r = {furthest:.4g}. Set "
                f"cutoff to {self.known:.9g} or less, or let the function return 0 from there on"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and other._digest == self._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"function {self.name} {self._digest[:12]}"


def _fault(call: _Caller, known: float, too_rough: float) -> str:
    """What goes wrong just beyond the distance up to which the law is `known`."""
    if too_rough <= known:
        return f"varies too fast to be tabulated beyond r = {known:.4g}"
    raised = [text for r, text in sorted(call.failures.items()) if known <= r < 1.02 * known]
    if raised:
        return f"fails at r = {known:.4g} ({raised[0][:120]})"
    return f"is NaN at r = {known:.4g}"


def _reach(pieces: _Pieces) -> float:
    """Where the law ends, if it is negligible from there on and for a good stretch."""
    felt = np.abs(pieces.values).max(axis=1) > _NEGLIGIBLE * _unit(pieces)
    end = float(pieces.right[felt].max(initial=pieces.right[0]))
    return end if 1.001 * end < pieces.right[-1] else math.inf
