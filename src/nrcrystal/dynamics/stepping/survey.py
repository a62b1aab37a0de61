"""A measurement of how stiff the particles are where they now stand."""

from dataclasses import replace
from functools import partial

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.dynamics.near.formulas import Terms, integer_power, joined, table_term, whole_term
from nrcrystal.dynamics.stepping.step import Survey
from nrcrystal.dynamics.stepping.stiffness import steepness
from nrcrystal.model import Force, Mode, Power


class Surveyor:
    """Call it with positions (N,) to get their `Survey`, for the cost of two or three force sums.

    With k the stiffness of a bond and θ its angle, no motion decays faster than the greatest
    Σ k + |Σ k e^{2iθ}| round a particle. That is exact for a pair and for a chain, and for nearest
    neighbours in a hexagonal lattice.
    """

    def __init__(self, force: Force, fast: FastSum) -> None:
        self._near, self._far = fast.near, fast.far
        # One complex sum holds two real ones: the repulsions' Σ k, and i times the drive's.
        sums = (self._terms(m, 0, 0 if m.repels else -90) for m in force.modes)
        self._sums = joined(sums, np.float32)
        self._moments = joined((self._terms(m, 2, 0) for m in force.modes), np.float32)

    def _terms(self, mode: Mode, n: int, alpha_deg: float) -> Terms:
        """The term k(r) e^{i(nθ − α)}."""
        cutoff, term = self._near.cutoff, Mode(n, mode.law, alpha_deg, abs(mode.amplitude))
        if isinstance(law := mode.law, Power):
            factor = max(abs(law.decay), abs(mode.n))
            steeper = replace(term, law=Power(law.decay + 1), amplitude=term.amplitude * factor)
            if integer_power(steeper):
                return whole_term(steeper, cutoff, np.float32)
        return table_term(term, partial(steepness, mode), min(cutoff, law.reach), np.float32)

    def __call__(self, positions: ComplexArray) -> Survey:
        sums = self._near.total(self._sums, positions)
        bounds = sums.real + sums.imag + np.abs(self._near.total(self._moments, positions))
        stiffest = float(bounds.max())
        typical = float(np.sqrt(np.sum(bounds**3) / np.sum(bounds))) if stiffest > 0 else 0.0
        far = self._far.rate(positions) if self._far else 0.0
        return Survey(stiffest, typical, float(sums.imag.max()), self._near.closest, far)
