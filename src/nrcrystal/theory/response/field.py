"""The response field of a crystal's two cores, or of the one in a strip or channel."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import exprel

from nrcrystal.arrays import ComplexArray, FloatArray, dot
from nrcrystal.defects.tracking.fits import slope_weights
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import DislocationLayout, PairLayout
from nrcrystal.model import Box, Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.crystal import Crystal, factored
from nrcrystal.theory.response.lag import Glider
from nrcrystal.theory.response.lanczos import Lanczos, Modes
from nrcrystal.theory.response.narrow import NarrowCore
from nrcrystal.theory.response.pinning import held_back, with_springs
from nrcrystal.theory.response.roughness import Roughness
from nrcrystal.theory.response.rows import RowWaves
from nrcrystal.theory.response.stall import Stall
from nrcrystal.theory.response.trust import is_narrow
from nrcrystal.theory.response.wake import Wake
from nrcrystal.theory.strength import elasticity

_MOST_TIMES = 200  # of a fit; beyond that, neighbouring frames are lumped together
_MOST_GROWTH = 2.0  # the exponent by which a mode may grow over a run, once the barrier is out
_RIPPLE_STEPS, _RIPPLE_SHARE = 60, 0.02  # at least; and a step, as a share of the spring's time


@dataclass(frozen=True)
class Fit:
    """The slope of a straight line through X(t) is Σ weights × X(times). NaN for one frame."""

    times: tuple[float, ...]
    weights: tuple[float, ...]

    @classmethod
    def through(cls, times: FloatArray) -> "Fit":
        centred = times - times.mean()
        weights = slope_weights(times)
        if len(times) > _MOST_TIMES:  # each lump keeps its weight and that weight's moment
            lump = np.floor(centred / np.ptp(times) * _MOST_TIMES).astype(int)
            total, moment = (np.bincount(lump - lump[0], w) for w in (weights, weights * times))
            times, weights = moment[total != 0] / total[total != 0], total[total != 0]
        return cls(tuple(times.tolist()), tuple(weights.tolist()))

    def speed(self, times: FloatArray, path: FloatArray) -> float:
        """Return the slope for a `path` that is known at other `times`."""
        return float(self.weights @ np.interp(self.times, times, path))

    def slope(self, rates: FloatArray) -> FloatArray:
        """Of the paths of modes that relax at these rates, under a unit force."""
        return np.asarray(self.weights @ paths(rates, np.array(self.times)))


def paths(rates: FloatArray, times: FloatArray) -> FloatArray:
    """(1 − exp(−rate t)) / rate, of shape (times, rates)."""
    return np.asarray(times[:, None] * exprel(-np.outer(times, rates)))


def glider_speeds(glider: Glider, fits: list[Fit]) -> FloatArray:
    """Follow a core between edges, and return its speed by each of the `fits`."""
    times = np.unique(np.concatenate([fit.times for fit in fits]))
    path = glider.path(times, glider.longest_step(times[-1]))
    return np.array([fit.speed(times, path) for fit in fits])


class Response:
    """Of the cores at `positions` (N,), at rest in this `cell` under a repulsion with this `law`.

    With H the repulsion's Hessian at A_rep = 1, and l the gradient of a core's x in the frame of
    the crystal, a weak force field f moves that core by

        X(t) = l · (1 − exp(−A_rep H t)) / (A_rep H) · f.

    So the slope of any fit to X is g · f, where the field g does not depend on the force. Results
    have an entry for each core, b = +1 first.
    """

    def __init__(self, positions: ComplexArray, cell: Cell, law: Law) -> None:
        box, is_pair = Box(cell.lx, cell.ly), cell.periodic[1]
        self.crystal = crystal = Crystal(
            positions, (PairLayout if is_pair else DislocationLayout)(box), cell, law
        )
        self.positions, self.held, self.cores = positions, crystal.held, crystal.cores
        self.gradients, self.springs, self.forces = (
            crystal.gradients,
            crystal.glide.springs,
            crystal.forces,
        )
        self.roughness = Roughness(crystal)
        self.wake = None
        if is_pair:
            self.wake = Wake(positions, crystal.smooth, self.cores, self.gradients, crystal.glide)
        self.young = self.wake.young if self.wake else elasticity(self.held.force).young
        unpinned = with_springs(crystal.hessian, self.gradients, -self.springs)
        self._bases = [Lanczos(unpinned, gradient) for gradient in self.gradients]
        self.at = functools.lru_cache(maxsize=8)(functools.partial(Mobility, self, self._bases))

    @functools.cached_property
    def row_waves(self) -> RowWaves:
        """The long waves of a strip or channel."""
        return RowWaves(self.crystal)

    @functools.cached_property
    def narrow_core(self) -> NarrowCore | None:
        """None for a pair, and for a core between walls that the lattice hardly holds back."""
        if self.wake or (self.held.cell.walls and not is_narrow(self.held, self.springs[0])):
            return None
        return NarrowCore(self.crystal, self.row_waves)

    @functools.cached_property
    def stall(self) -> Stall:
        assert self.wake
        return Stall(self.crystal, self.wake)


class Mobility:
    """A `Response` at one A_rep, for times up to `duration`: `response.at(A_rep, duration)`."""

    def __init__(
        self, response: Response, bases: list[Lanczos], A_rep: float, duration: float
    ) -> None:
        def path(stiffness: FloatArray) -> FloatArray:
            return np.asarray(paths(A_rep * stiffness, np.array([duration]))[0])

        self._response, self.A_rep = response, A_rep
        self._modes: list[tuple[Lanczos, Modes]] = [(b, b.modes_for(path)) for b in bases]
        # From here on, the modes of both cores stand side by side.
        self._rates = A_rep * np.concatenate([modes.values for _, modes in self._modes])
        if -self._rates.min() * duration > _MOST_GROWTH:
            raise InputError(
                "only the lattice holds these cores in their places, so their response at rest "
                "does not last for so long a run; simulate it, or shorten the duration"
            )
        self._read = block_diag(*(modes.of_start for _, modes in self._modes))
        self._pushed = np.array([self._shares(g).real for g in response.gradients])
        self._springs = A_rep * response.springs
        softest = np.abs(self._springs).max() * (self._read**2).sum(axis=1).max() * duration
        steps = int(np.clip(softest / _RIPPLE_SHARE, _RIPPLE_STEPS, 100 * _RIPPLE_STEPS))
        self._times = np.linspace(0, duration, steps + 1)
        self._paths = paths(self._rates, self._times)
        self._slopes = functools.lru_cache(maxsize=8)(lambda fit: fit.slope(self._rates))
        self._of_unit = functools.lru_cache(maxsize=8)(lambda f: self._shares(response.forces(f)))
        self.field = functools.lru_cache(maxsize=2)(self._field)

    def _shares(self, field: ComplexArray) -> ComplexArray:
        return np.concatenate([basis.shares(modes, field) for basis, modes in self._modes])

    def _driven(self, drive: Force) -> ComplexArray:
        coefficient, unit = factored(drive)
        return np.asarray(coefficient * self._of_unit(unit))

    def _field(self, fit: Fit) -> ComplexArray:
        """g (2, N)."""
        shares = (self._read * self._slopes(fit)).sum(axis=0)
        each = np.split(shares, np.cumsum([len(modes.values) for _, modes in self._modes[:-1]]))
        return np.array([b.field(m, own) for (b, m), own in zip(self._modes, each, strict=True)])

    def linear(self, drive: Force, fit: Fit) -> ComplexArray:
        """P, where g · f = Re(P e^{−iα}) with α added to the phase of the drive."""
        return np.asarray(self._read @ (self._slopes(fit) * self._driven(drive)))

    def next_orders(self, drive: Force) -> FloatArray | None:
        """What they add to the cores' paths, for `speeds`. None if the drive is too strong."""
        forces = self._response.forces(drive)
        linear = self._linear_paths(drive)
        if not forces.any():
            return np.zeros_like(linear)
        if not self._response.wake:
            return self._lag_between_walls(drive)
        lead = float(np.abs(np.diff(linear)).max())
        return self._response.wake.correction(drive, forces, self.A_rep, self._times, lead)

    def _lag_between_walls(self, drive: Force) -> FloatArray | None:
        """Follow the core with the lag of the long waves and without, and return the difference."""
        waves = self._response.row_waves
        [mode] = self._response.crystal.glide.modes
        # The mean force counts here: it presses the crystal against a wall.
        forces = self._response.crystal.whole_forces(drive)
        glider = Glider(
            k=waves.k,
            rates=self.A_rep * waves.rates,
            carried=waves.matrices(drive),
            start=waves.start,
            sources=waves.transform(forces),
            mode=waves.transform(mode),
            push=dot(mode, forces - forces.mean()),
            drag=dot(mode, mode),
        )
        duration = float(self._times[-1])
        if glider.is_unstable(duration):
            return None
        step = glider.longest_step(duration)
        lag = glider.path(self._times, step) - glider.to_first_order().path(self._times, step)
        return np.asarray(lag[:, None])

    def _linear_paths(self, drive: Force) -> FloatArray:
        return np.asarray(self._paths @ (self._read * self._driven(drive).real).T)

    def speeds(
        self, drive: Force, fits: list[Fit], next_orders: FloatArray | None = None
    ) -> FloatArray:
        """(fits, 2): g · f with any `next_orders`, and what the Peierls barrier makes of that."""
        beyond = 0.0 if next_orders is None else next_orders
        free = self._linear_paths(drive) + beyond
        coupling = self._springs[:, None] * self._pushed
        added = beyond + held_back(free, self._times[1], self._rates, coupling, self._read)
        linear = np.array([self.linear(drive, fit).real for fit in fits])
        return np.asarray(linear + self.slopes_of(added, fits))

    def slopes_of(self, paths: FloatArray, fits: list[Fit]) -> FloatArray:
        """Return the speeds (fits, cores) of `paths` such as those of `next_orders`."""
        return np.array([[fit.speed(self._times, path) for path in paths.T] for fit in fits])

    def diffusion(self, fit: Fit) -> FloatArray:
        """Half the slope of the variance of each core's x, per unit kT.

        Noise is a force too, and gives the variance kT l · (1 − exp(−2 A_rep H t)) / (A_rep H) · l.
        """
        return np.asarray(self._read**2 @ fit.slope(2 * self._rates))
