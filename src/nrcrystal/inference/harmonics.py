"""The sums over each particle's neighbours, from which all its features follow.

A *harmonic* is the sum of g_k(r) cos nθ, or of g_k(r) sin nθ, over the neighbours of one species.
The feature of order ±n is the first ± i times the second. So a pass over a movie works with real
harmonics throughout, and turns only its totals into those of features.
"""

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.defects.geometry.grid import Grid, binned
from nrcrystal.inference.basis import ORDERS, SPLINES, Basis
from nrcrystal.inference.movie import Shot
from nrcrystal.jit import inline, kernel

# A cosine and a sine for n = 0 to 7. The last two are not needed, but sixteen numbers fill the
# processor's vector registers, and are added up sooner than fourteen.
_WAVES = 16
_ITSELF = 1e-9  # a neighbour that is closer than this is the particle itself
_single = np.float32


def harmonics(shot: Shot, receiver: int, bases: list[Basis]) -> FloatArray:
    """Return them as (N, sources × SPLINES × 16), in single precision.

    There is a basis for each kind of source. Only the rows of one kind of `receiver` are filled.
    """
    sums = np.zeros((len(shot.positions), len(bases), SPLINES * _WAVES), np.float32)
    centres = np.ascontiguousarray(shot.cell.compact.wrap(shot.positions), complex)
    receivers = np.flatnonzero(shot.kinds == receiver)
    for source, basis in enumerate(bases):
        others = shot.positions[shot.kinds == source]
        if len(others):
            images, _ = shot.cell.with_images(others, basis.cutoff)
            grid = binned(images, basis.cutoff / 3)
            _add_up(grid, centres, receivers, float(basis.cutoff), basis.scale, source, sums)
    return sums.reshape(len(sums), len(bases) * SPLINES * _WAVES)


def to_features(sources: int) -> ComplexArray:
    """Return the matrix that turns a row of harmonics into one of features.

    Features, like a flat vector of coefficients, go source by source, and then order by order.
    """
    matrix = np.zeros((SPLINES, _WAVES, len(ORDERS), SPLINES), complex)
    for index, n in enumerate(ORDERS):
        matrix[:, 2 * abs(n), index] = np.eye(SPLINES)
        matrix[:, 2 * abs(n) + 1, index] = 1j * np.sign(n) * np.eye(SPLINES)
    return np.asarray(np.kron(np.eye(sources), matrix.reshape(SPLINES * _WAVES, -1)), complex)


@kernel
def _add_up(
    grid: Grid,
    centres: ComplexArray,
    receivers: IntArray,
    cutoff: float,
    scale: tuple[float, float],
    source: int,
    sums: FloatArray,
) -> None:
    """Add the harmonics of the grid's points to `sums` (N, sources, SPLINES × 16).

    Each stage is a simple loop over one particle's bonds, so that it takes several at a time.
    """
    room = len(grid.points) + 1
    x = np.empty(room, np.float32)
    y = np.empty(room, np.float32)
    places = np.empty(room, np.float32)
    waves = np.empty((room, _WAVES), np.float32)
    for particle in receivers:
        count = _list_bonds(grid, centres[particle], cutoff, x, y)
        _split_bonds(x[:count], y[:count], scale, places)
        _fill_waves(x[:count], y[:count], waves)
        own = sums[particle, source]
        for bond in range(count):
            _add_bond(places[bond], waves[bond], own)


@inline
def _list_bonds(grid: Grid, centre: complex, cutoff: float, x: FloatArray, y: FloatArray) -> int:
    """List in `x` and `y` the bonds to the points within the cutoff, and return their number."""
    place = (centre - grid.corner) * grid.per_bin
    span = cutoff * grid.per_bin
    first = max(int(place.real - span), 0)
    last = min(int(place.real + span) + 1, grid.nx)
    count = 0
    if first >= last:  # the centre is far outside
        return count
    for row in range(max(int(place.imag - span), 0), min(int(place.imag + span) + 1, grid.ny)):
        start = grid.bin_start[row * grid.nx + first]
        end = grid.bin_start[row * grid.nx + last]
        for point in grid.points[start:end]:
            bond = point - centre
            squared = bond.real * bond.real + bond.imag * bond.imag
            x[count] = bond.real
            y[count] = bond.imag
            count += (squared < cutoff * cutoff) & (squared > _ITSELF * _ITSELF)
    return count


@inline
def _split_bonds(
    x: FloatArray, y: FloatArray, scale: tuple[float, float], places: FloatArray
) -> None:
    """Turn each bond into its direction, and put its place among the knots into `places`."""
    first = _single(scale[0])
    density = _single(scale[1])
    for bond in range(len(x)):
        inverse = _single(1) / np.sqrt(x[bond] * x[bond] + y[bond] * y[bond])
        place = (first - np.sqrt(inverse)) * density
        places[bond] = min(max(place, _single(0)), _single(SPLINES - 3 - 1e-6))
        x[bond] *= inverse
        y[bond] *= inverse


@inline
def _fill_waves(x: FloatArray, y: FloatArray, waves: FloatArray) -> None:
    """Put cos nθ and sin nθ of each direction into its row of `waves`."""
    for bond in range(len(x)):
        along = x[bond]
        across = y[bond]
        cos = _single(1)
        sin = _single(0)
        for n in range(_WAVES // 2):
            waves[bond, 2 * n] = cos
            waves[bond, 2 * n + 1] = sin
            cos, sin = cos * along - sin * across, cos * across + sin * along


@inline
def _add_bond(place: float, waves: FloatArray, sums: FloatArray) -> None:
    """Add one bond's waves to the sums of the four splines that are not zero at its `place`."""
    knot = int(place)
    t = place - _single(knot)
    u = _single(1) - t
    first = u * u * u * _single(1 / 6)
    second = _single(2 / 3) - t * t + t * t * t * _single(0.5)
    third = _single(2 / 3) - u * u + u * u * u * _single(0.5)
    fourth = t * t * t * _single(1 / 6)
    own = sums[knot * _WAVES :]
    for k in range(_WAVES):
        wave = waves[k]
        own[k] += first * wave
        own[k + _WAVES] += second * wave
        own[k + 2 * _WAVES] += third * wave
        own[k + 3 * _WAVES] += fourth * wave
