"""The response field of a crystal's two cores, or of the one in a strip or channel."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.special import exprel

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.defects.tracking.fits import slope_weights
from nrcrystal.initial.layout import DislocationLayout, PairLayout
from nrcrystal.model import Box, Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.laws import Law
from nrcrystal.theory.response.crystal import Crystal, factored
from nrcrystal.theory.response.lanczos import Lanczos, Modes
from nrcrystal.theory.response.narrow import NarrowCore
from nrcrystal.theory.response.pinning import held_back, with_springs
from nrcrystal.theory.response.stall import Stall
from nrcrystal.theory.response.trust import is_narrow
from nrcrystal.theory.response.wake import Wake
from nrcrystal.theory.strength import elasticity

_MOST_TIMES = 200  # of a fit; beyond that, neighbouring frames are lumped together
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

    def slope(self, rates: FloatArray) -> FloatArray:
        """Of the paths of modes that relax at these rates, under a unit force."""
        return np.asarray(self.weights @ paths(rates, np.array(self.times)))


def paths(rates: FloatArray, times: FloatArray) -> FloatArray:
    """(1 − exp(−rate t)) / rate, of shape (times, rates)."""
    return np.asarray(times[:, None] * exprel(-np.outer(times, rates)))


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
        self.wake = None
        if is_pair:
            self.wake = Wake(positions, crystal.smooth, self.cores, self.gradients, crystal.glide)
        self.young = self.wake.young if self.wake else elasticity(self.held.force).young
        unpinned = with_springs(crystal.hessian, self.gradients, -self.springs)
        self._bases = [Lanczos(unpinned, gradient) for gradient in self.gradients]
        self.at = functools.lru_cache(maxsize=8)(functools.partial(Mobility, self, self._bases))

    @functools.cached_property
    def narrow_core(self) -> NarrowCore | None:
        """None for a pair, and for a core between walls that the lattice hardly holds back."""
        if self.wake or (self.held.cell.walls and not is_narrow(self.held, self.springs[0])):
            return None
        return NarrowCore(self.crystal)

    @functools.cached_property
    def stall(self) -> Stall:
        return Stall(self.crystal)


class Mobility:
    """A `Response` at one A_rep, for times up to `duration`: `response.at(A_rep, duration)`."""

    def __init__(
        self, response: Response, bases: list[Lanczos], A_rep: float, duration: float
    ) -> None:
        def path(stiffness: FloatArray) -> FloatArray:
            return np.asarray(paths(A_rep * stiffness, np.array([duration]))[0])

        self._response, self._A_rep = response, A_rep
        self._modes: list[tuple[Lanczos, Modes]] = [(b, b.modes_for(path)) for b in bases]
        # From here on, the modes of both cores stand side by side.
        self._rates = A_rep * np.concatenate([modes.values for _, modes in self._modes])
        self._read = block_diag(*(modes.of_start for _, modes in self._modes))
        self._pushed = np.array([self._shares(g).real for g in response.gradients])
        self._springs = A_rep * response.springs
        softest = np.abs(self._springs).max() * (self._read**2).sum(axis=1).max() * duration
        steps = int(np.clip(softest / _RIPPLE_SHARE, _RIPPLE_STEPS, 100 * _RIPPLE_STEPS))
        self._times = np.linspace(0, duration, steps + 1)
        self._paths = paths(self._rates, self._times)
        self._slopes = functools.lru_cache(maxsize=8)(lambda fit: fit.slope(self._rates))
        self._of_unit = functools.lru_cache(maxsize=8)(lambda f: self._shares(response.forces(f)))

    def _shares(self, field: ComplexArray) -> ComplexArray:
        return np.concatenate([basis.shares(modes, field) for basis, modes in self._modes])

    def _driven(self, drive: Force) -> ComplexArray:
        coefficient, unit = factored(drive)
        return np.asarray(coefficient * self._of_unit(unit))

    def field(self, fit: Fit) -> ComplexArray:
        """g (2, N)."""
        shares = (self._read * self._slopes(fit)).sum(axis=0)
        each = np.split(shares, np.cumsum([len(modes.values) for _, modes in self._modes[:-1]]))
        return np.array([b.field(m, own) for (b, m), own in zip(self._modes, each, strict=True)])

    def linear(self, drive: Force, fit: Fit) -> ComplexArray:
        """P, where g · f = Re(P e^{−iα}) with α added to the phase of the drive."""
        return np.asarray(self._read @ (self._slopes(fit) * self._driven(drive)))

    def next_orders(self, drive: Force) -> FloatArray | None:
        """What they add to the cores' paths, for `speeds`. None if the drive is too strong."""
        coefficient, unit = factored(drive)
        forces, linear = coefficient * self._response.forces(unit), self._linear_paths(drive)
        if not forces.any() or not self._response.wake:  # which is for a periodic cell
            return np.zeros_like(linear)
        lead = float(np.abs(np.diff(linear)).max())
        return self._response.wake.correction(drive, forces, self._A_rep, self._times, lead)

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
        held = [
            [fit.weights @ np.interp(fit.times, self._times, x) for x in added.T] for fit in fits
        ]
        return np.asarray(np.add([self.linear(drive, fit).real for fit in fits], held))

    def diffusion(self, fit: Fit) -> FloatArray:
        """Half the slope of the variance of each core's x, per unit kT.

        Noise is a force too, and gives the variance kT l · (1 − exp(−2 A_rep H t)) / (A_rep H) · l.
        """
        return np.asarray(self._read**2 @ fit.slope(2 * self._rates))
