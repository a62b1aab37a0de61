"""Linear stability: a plane wave u e^{−iq·R} obeys du/dt = (M_A + i M_S) u.

Wavevectors are complex numbers q = qx + i qy, in arrays of any shape.
"""

import functools
import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.errors import InputError, checked_number
from nrcrystal.model import Force, Power, repulsion
from nrcrystal.model.forces import PAPER_REPULSION, as_matrices
from nrcrystal.model.lattice import CELL_AREA, RECIPROCAL_SPACING
from nrcrystal.model.laws import AnyLaw, Law
from nrcrystal.theory.sums import INFINITE, Lattice, Radial, wave_sum

Verdict = Literal["stable", "marginal", "unstable"]

LONGEST_WAVE = 1000.0
_ZONE_POINTS = 36  # along each reciprocal axis; a multiple of 6 hits the zone's corners and edges
_OVERWHELMING = 1e4  # times the drive: a repulsion beside which the drive is barely resolved


def stability_matrices(
    force: Force, q: ArrayLike, lattice: Lattice = INFINITE
) -> tuple[FloatArray, FloatArray]:
    """The matrices by which a wave u of the crystal changes: du/dt = (M_A + i M_S) u.

    - `force`: the whole `Force`, with its repulsion.
    - `q`: wavevectors qx + i qy, in radians per spacing, in an array of any shape.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.

    Returns M_A, from the odd modes, and M_S, from the even ones. Each has the shape of q and then
    (2, 2).
    """
    q = np.asarray(q, complex)
    matrix = _matrix(force, [_gradient_sums(m.n, m.law, lattice, q) for m in force.modes], q.shape)
    return matrix.real, matrix.imag


def growth_rates(
    force: Force, q: ArrayLike, lattice: Lattice = INFINITE, *, mass: float = 0, friction: float = 1
) -> ComplexArray:
    """How fast the crystal's waves grow or decay, and how fast they oscillate.

    A wave goes as exp(λt − iq·R). So it runs along q if the imaginary part of λ is positive.

    - `force`: the whole `Force`, with its repulsion.
    - `q`: wavevectors qx + i qy, in radians per spacing, in an array of any shape.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.
    - `mass`, `friction`: m and γ. Each overdamped rate ρ gives the rates with m λ² + γ λ = ρ.

    Returns λ = growth rate + i × frequency for the waves at each q, with the least damped one
    first. So its shape is that of q and then (2,); or with a mass, (4,).
    """
    _check_arguments(lattice, mass, friction)
    odd, even = stability_matrices(force, q, lattice)
    overdamped = _eigenvalues(odd + 1j * even)
    if not mass:
        return overdamped / friction
    root = np.sqrt(friction**2 + 4 * mass * overdamped)
    fast = -(friction + root) / (2 * mass)
    # The two roots multiply to −ρ/m. Unlike root − γ, this loses no digits for a small mass.
    slow = np.divide(-overdamped / mass, fast, out=np.zeros_like(fast), where=fast != 0)
    rates: ComplexArray = np.concatenate([slow, fast], axis=-1, dtype=complex)
    return np.take_along_axis(rates, np.argsort(-rates.real, axis=-1, kind="stable"), axis=-1)


def verdict(
    force: Force,
    lattice: Lattice = INFINITE,
    longest_wave: float = LONGEST_WAVE,
    *,
    mass: float = 0,
    friction: float = 1,
) -> Verdict:
    """Whether the perfect crystal holds under a force.

    - `force`: the whole `Force`, with its repulsion.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.
    - `longest_wave`: in spacings, such as the length of the box.
    - `mass`, `friction`: of each particle. Without friction a crystal is at best marginal.

    Returns "stable" if every wave decays, "unstable" if one grows, and otherwise "marginal".
    """
    _check_arguments(lattice, mass, friction)
    return _verdict(_zone_matrix(force, lattice, longest_wave), mass, friction)


def least_friction(
    force: Force, lattice: Lattice = INFINITE, longest_wave: float = LONGEST_WAVE, *, mass: float
) -> float:
    """The friction below which a wave grows in a crystal of particles with a mass.

    A wave whose overdamped rate is −a + ib grows if γ < √(m b² / a).

    - `force`: the whole `Force`, with its repulsion.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.
    - `longest_wave`: in spacings. Under an even mode b goes as q and a as q², so even the longest
      waves need a finite friction, and often the most. The default is long enough to give that
      limit. If b falls more slowly than q there is no limit, so set this to the length of the box.
    - `mass`: of each particle.

    Returns 0 if any friction will do, and infinity if none does.
    """
    _check_arguments(lattice, mass, friction=1)
    return _least_friction(_zone_matrix(force, lattice, longest_wave), mass)


def least_repulsion(
    force: Force,
    lattice: Lattice = INFINITE,
    longest_wave: float = LONGEST_WAVE,
    law: AnyLaw = PAPER_REPULSION,
    *,
    mass: float = 0,
    friction: float = 1,
) -> float:
    """The A_rep above which no wave grows under `force + repulsion(A_rep, law)`.

    - `force`: the drive, without a repulsion.
    - `lattice`: a `Lattice`, to turn it or to sum over a few shells only.
    - `longest_wave`: in spacings. An even mode can make long waves grow faster than repulsion damps
      them. The result is then in proportion to this, so set it to the length of the box.
    - `law`: that of the repulsion.
    - `mass`, `friction`: of each particle.

    Returns 0 if any repulsion will do. It is infinite if this law holds no hexagonal crystal even
    by itself, or if there is no friction and no repulsion makes up for that.
    """
    _check_arguments(lattice, mass, friction)
    drive, unit = (_zone_matrix(f, lattice, longest_wave) for f in (force, repulsion(1, law)))
    if _verdict(unit) != "stable":
        return math.inf

    def is_unstable(A_rep: float) -> bool:
        return _verdict(drive + A_rep * unit, mass, friction) == "unstable"

    scale = float(np.abs(drive).max() / np.abs(unit).max())
    if not friction and is_unstable(_OVERWHELMING * scale):
        return math.inf
    trials = scale * np.geomspace(1e8, 1e-5, 44)
    low = next(filter(is_unstable, trials), 0.0)
    high = 2.1 * low
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if is_unstable(middle) else (low, middle)
    return float(high)


def _check_arguments(lattice: Lattice, mass: float, friction: float) -> None:
    if not isinstance(lattice, Lattice):
        raise InputError(f"lattice = {lattice!r} must be a Lattice; give a mass by name, as mass=1")
    checked_number("mass", mass, 0)
    checked_number("friction", friction, 0)
    if not mass and not friction:
        raise InputError("friction = 0 needs a mass, since nothing else would limit the speed")


def _gradient_sums(n: int, law: Law, lattice: Lattice, q: ComplexArray) -> ComplexArray:
    """The wave sums of a and b, as in `Force.gradient`, for a mode of unit coefficient."""
    along = wave_sum(lattice, Radial(law, -1, n / 2, 1 / 2), n - 1, q)
    sums = np.array([along, wave_sum(lattice, Radial(law, -1, -n / 2, 1 / 2), n + 1, q)])
    if abs(n) == 1 and law == Power(1) and lattice.shells is None:
        sums[0 if n == 1 else 1] += _background(lattice, q)
    return sums


def _background(lattice: Lattice, q: ComplexArray) -> FloatArray:
    """A periodic sum of 1/r has no k = 0 term, as if a uniform charge neutralised the crystal.

    That charge acts on every wave but a translation of the whole.
    """
    rows = np.exp(1j * np.radians(lattice.orientation_deg + np.array([0, 60])))
    translation = np.abs(np.sin(np.multiply.outer(q.conj(), rows).real / 2)).max(axis=-1) < 1e-12
    return np.where(translation, 0.0, math.pi / CELL_AREA)


def _matrix(force: Force, sums: list[ComplexArray], shape: tuple[int, ...]) -> ComplexArray:
    force.check_one_kind("the stability of a crystal")
    total = np.zeros((2, 2, *shape), complex)
    for mode, pair in zip(force.modes, sums, strict=True):
        # An even mode's gradient is odd in R, so it meets only the sine in e^{−iq·R}.
        unit = 1 if mode.n % 2 else 1j
        total += unit * as_matrices(*(mode.coefficient * pair / unit))
    return np.moveaxis(total, (0, 1), (-2, -1))


def _eigenvalues(matrix: ComplexArray) -> ComplexArray:
    a, b, c, d = (matrix[..., i, j] for i in range(2) for j in range(2))
    root = np.sqrt((a - d) ** 2 / 4 + b * c)
    return np.stack([(a + d) / 2 + root, (a + d) / 2 - root], axis=-1)


def _rounding(matrix: ComplexArray) -> FloatArray:
    """Return the size below which a rate of each wave cannot be told from zero."""
    return np.asarray(1e-6 * np.abs(matrix).max(axis=(1, 2)) + 1e-11 * np.abs(matrix).max())


def _verdict(matrix: ComplexArray, mass: float = 0, friction: float = 1) -> Verdict:
    growth = _eigenvalues(matrix)[:, 0].real
    rounding = _rounding(matrix)
    if (growth > rounding).any():
        return "unstable"
    if mass:
        needed = _least_friction(matrix, mass)
        if math.isclose(friction, needed, rel_tol=1e-9):
            return "marginal"
        if friction < needed:
            return "unstable"
    return "stable" if (growth < -rounding).all() else "marginal"


def _least_friction(matrix: ComplexArray, mass: float) -> float:
    rates = _eigenvalues(matrix)
    rounding = _rounding(matrix)[:, None]
    if (rates.real > rounding).any():
        return math.inf
    if not mass:
        return 0.0
    oscillates = np.abs(rates.imag) > rounding
    if (oscillates & (rates.real >= -rounding)).any():
        return math.inf
    waves = rates[oscillates]
    return float((np.abs(waves.imag) * np.sqrt(mass / -waves.real)).max(initial=0.0))


def _zone_matrix(force: Force, lattice: Lattice, longest_wave: float) -> ComplexArray:
    sums = [_zone_sums(m.n, m.law, lattice, longest_wave) for m in force.modes]
    return _matrix(force, sums, sums[0].shape[1:] if sums else (1,))


@functools.lru_cache(maxsize=256)
def _zone_sums(n: int, law: Law, lattice: Lattice, longest_wave: float) -> ComplexArray:
    """On a grid over half the zone, since −q mirrors q, and on rings of long waves."""
    i, j = np.indices((_ZONE_POINTS // 2 + 1, _ZONE_POINTS)).reshape(2, -1)[:, 1:] / _ZONE_POINTS
    grid = 1j * RECIPROCAL_SPACING * (i + (j - j.round()) * np.exp(2j * math.pi / 3))
    least = 2 * math.pi / longest_wave
    rings = np.outer(least * np.array([1, 4]), np.exp(1j * np.radians(np.arange(0, 180, 2))))
    q = np.concatenate([grid[np.abs(grid) >= least], rings.ravel()])
    return _gradient_sums(n, law, lattice, q * np.exp(1j * math.radians(lattice.orientation_deg)))
