"""The forces within pairs, as terms for the integrator."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.accuracy import Accuracy, Method
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.mesh.far import FarField
from nrcrystal.dynamics.near.formulas import Terms, integer_power, table_term, whole_term
from nrcrystal.dynamics.near.mixing import mixed
from nrcrystal.dynamics.near.sums import Summand
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.dynamics.stepping.terms import Routine, Survey, Term
from nrcrystal.jit import kernel
from nrcrystal.model import Mode, Power
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction


def pair_terms(
    pairs: Interaction,
    start: ComplexArray,
    method: Method,
    accuracy: Accuracy,
    noisy: bool,
    has_mass: bool = False,
) -> list[Term]:
    """One for all pairs; or with the fast method, one for the near pairs and one for the far."""
    fast = FastSum(pairs, accuracy, start, noisy=noisy)
    if method == "direct":
        return [_Pairs(pairs, fast, DirectSum(pairs))]
    if not fast.far:
        return [_Pairs(pairs, fast)]
    balanced = has_mass and pairs.obeys_third_law
    return [_Pairs(pairs, fast), _FarPairs(fast.far, balanced)]


class _Pairs(Term):
    """The near field, or a `direct` sum in its place. Either way the near field does the survey."""

    def __init__(self, pairs: Interaction, fast: FastSum, direct: DirectSum | None = None) -> None:
        self._near, self._sum, modes = fast.near, direct or fast.near, pairs.force.modes
        self._far = fast.far if direct else None  # a direct sum has the far pairs too
        # One complex sum holds two real ones: the repulsions' Σ k, and i times the drive's.
        of_sums = ((m, self._stiffness(m, 0, 0 if m.repels else -90)) for m in modes)
        of_moments = ((m, self._stiffness(m, 2, 0)) for m in modes)
        sums, moments = mixed(of_sums, pairs, np.float32), mixed(of_moments, pairs, np.float32)
        self._sums = fast.near.sum_of(Summand(sums, fast.near.cutoff))
        self._moments = fast.near.sum_of(Summand(moments, fast.near.cutoff))

    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        forces = self._sum(positions, cell)
        self.closest = min(self._sum.closest, self._near.cutoff)
        return forces

    def routine(self) -> Routine | None:
        return self._near.routine() if self._sum is self._near else None

    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        """It costs two or three force sums.

        With k the stiffness of a bond and θ its angle, no motion decays faster than the greatest
        Σ k + |Σ k e^{2iθ}| round a particle. That is exact for a pair and for a chain, and for
        nearest neighbours in a hexagonal lattice.
        """
        sums = self._near.total(self._sums, positions, cell)
        moments = self._near.total(self._moments, positions, cell)
        stiffest, typical, drive = _rates_of(sums, moments)
        far = self._far.rate(positions, cell) if self._far else 0.0
        return Survey(stiffest, typical, drive, self._near.closest, far)

    def forget(self) -> None:
        self._near.forget()

    def _stiffness(self, mode: Mode, n: int, alpha_deg: float) -> Terms:
        """The term k(r) e^{i(nθ − α)}."""
        cutoff, term = self._near.cutoff, Mode(n, mode.law, alpha_deg, abs(mode.amplitude))
        if isinstance(law := mode.law, Power):
            factor = max(abs(law.decay), abs(mode.n))
            steeper = replace(term, law=Power(law.decay + 1), amplitude=term.amplitude * factor)
            if integer_power(steeper):
                return whole_term(steeper, cutoff, np.float32)
        return table_term(term, partial(steepness, mode), min(cutoff, law.reach), np.float32)


@kernel
def _rates_of(sums: ComplexArray, moments: ComplexArray) -> tuple[float, float, float]:
    """Return the first three rates of a `Survey`, from the two sums round each particle."""
    stiffest = drive = total = cubes = 0.0
    for i in range(len(sums)):
        moment = math.sqrt(moments[i].real ** 2 + moments[i].imag ** 2)
        bound = sums[i].real + sums[i].imag + moment
        stiffest = max(stiffest, bound)
        drive = max(drive, sums[i].imag)
        total += bound
        cubes += bound**3
    typical = math.sqrt(cubes / total) if stiffest > 0 else 0.0
    return stiffest, typical, drive


class _FarPairs(Term):
    """The far field. If it is `balanced`, its forces are made to add up to zero.

    A mesh leaves a net force of about 10⁻⁴ on each particle. Friction hides that, but with none it
    would speed up the whole sample for ever.
    """

    slow = True

    def __init__(self, field: FarField, balanced: bool) -> None:
        self._field = field
        self._balanced = balanced

    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        forces = self._field(positions, cell)
        return np.asarray(forces - forces.mean()) if self._balanced else forces

    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        return Survey(far=self._field.rate(positions, cell))
