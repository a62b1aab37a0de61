"""The integrator with a list of terms and unequal mobilities, against closed forms."""

import numpy as np
import pytest

from nrcrystal.dynamics.pair_terms import pair_terms
from nrcrystal.dynamics.stepping.integrate import Integrator
from nrcrystal.dynamics.stepping.step import Stepping
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.model import Box, Force, repulsion
from nrcrystal.model.interaction import Interaction


class Trap(Term):
    """Pulls each particle to its own place, which moves along x at this `speed`."""

    def __init__(self, places, speed=0.0):
        self.places, self.speed = places, speed

    def __call__(self, positions, time, cell):
        return 5 * (self.places + self.speed * time - positions)

    def survey(self, positions, time, cell):
        return Survey(stiffest=5, typical=5, drive=5)


def moved(start, force, terms, mobility, duration, **options):
    pairs, stepping = Interaction.of(force, Box(40, 40).cell), Stepping(accuracy="high", **options)
    terms = [*pair_terms(pairs, start, "fast", "high", noisy=False), *terms]
    integrator = Integrator(terms, mobility, pairs, stepping)
    return integrator.advance(integrator.begin(start), duration).positions - start


def test_a_term_that_depends_on_time():
    start, mobility = np.array([1 + 1j, 9 + 9j, 20j]), np.array([0, 0.5, 2])
    moves = moved(start, Force(()), [Trap(start, speed=1)], mobility, 1)
    rates = 5 * mobility[1:]
    np.testing.assert_allclose(moves, [0, *(1 - (1 - np.exp(-rates)) / rates)], atol=2e-3)


def test_a_pair_parts_in_proportion_to_its_mobilities():
    start, mobility = np.array([5, 6 + 0j]), np.array([1.0, 3.0])
    left, right = moved(start, repulsion(1), [], mobility, 0.5, time_step=1e-3).real
    assert right == pytest.approx(-3 * left, rel=1e-4)
    assert 1 + right - left == pytest.approx((1 + 5 * 4 * 0.5) ** 0.2, rel=1e-3)


def test_mobility_leaves_the_boltzmann_distribution_as_it_is():
    start = 40 * np.random.default_rng(0).random((4000, 2)) @ [1, 1j]
    mobility = np.repeat([0.5, 2], 2000)
    moves = moved(start, Force(()), [Trap(start)], mobility, 2, temperature=0.1)
    np.testing.assert_allclose(moves.reshape(2, -1).var(axis=1), 2 * 0.1 / 5, rtol=0.06)
