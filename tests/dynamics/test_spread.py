"""A sample that has spread far has the right forces, in little memory."""

import tracemalloc

import numpy as np
import pytest
from helpers import hexagonal, jitter
from scipy import special

from nrcrystal import Simulation, initial
from nrcrystal.dynamics.direct import DirectSum
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.model import Force, Mode, Morse, Power, paper_force, repulsion
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

LATTICE, BOX = hexagonal(8, 4)
STRIP = Cell.of(BOX, "strip")


def scattered_strip(heights):
    """Return copies of a small crystal at these heights."""
    return jitter(np.random.default_rng(0), (LATTICE + 1j * np.c_[heights]).ravel(), 0.05)


def from_rows(z, row_sum):
    """Return the forces, from the closed form of one row of images."""
    separations = (z - z[:, None])[~np.eye(len(z), dtype=bool)].reshape(len(z), -1)
    return row_sum(separations.conj() * np.pi / BOX[0]).sum(axis=1)


def cot(w):
    return 1 / np.tan(w)


@pytest.mark.parametrize("heights", [[0, 37, 75, 118, 160], [0, 44, 900, 1e5]])
@pytest.mark.parametrize(
    ("n", "row_sum"),
    [
        (1, lambda w: np.pi / BOX[0] * cot(w)),
        (2, lambda w: (np.pi / BOX[0]) ** 2 * (1 + cot(w) ** 2)),
    ],
)
def test_a_tall_strip_against_closed_forms(heights, n, row_sum):
    """The mode e^{inθ} / r^n is 1 / z*^n, whose sum along a row is a cotangent or its slope."""
    z = scattered_strip(heights)
    pairs = Interaction.of(Force([Mode(n, Power(n))]), STRIP)
    expected = from_rows(z, row_sum)
    if n == 2:
        expected += 2 * special.zeta(2) / BOX[0] ** 2  # from its own images
    np.testing.assert_allclose(DirectSum(pairs)(z), expected, atol=1e-6)
    np.testing.assert_allclose(FastSum(pairs, "high", z)(z), expected, atol=3e-3)


@pytest.mark.parametrize(("n", "decay"), [(0, 2), (0, 1), (3, 1.5), (4, 0.8)])
def test_distant_rows_against_a_plain_sum(n, decay):
    """The change of the force with the distance converges even where the force itself does not."""
    mode = Mode(n, Power(decay), 30)
    forces = DirectSum(Interaction.of(Force([mode]), STRIP))
    near, far = (forces(np.array([0, 3 + 1j * y]))[0] for y in (20, -300))
    row = 3 + BOX[0] * np.arange(-100_000, 100_001)
    expected = np.sum(Force([mode])(row - 300j) - Force([mode])(row + 20j))
    assert far - near == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("boundary", "stray"), [("strip", 3e4j), ("strip", 150j), ("open", 1e5), ("open", 1e5 + 1e5j)]
)
def test_a_stray_particle_needs_little_memory(boundary, stray):
    lattice, box = hexagonal(12, 12)
    start = initial.State(np.append(lattice, stray), box)
    force = repulsion(1, Morse(7)) + 0.1 * paper_force(2)
    tracemalloc.start()
    order = Simulation(start, force, boundary=boundary).run(0.002, 0.002).order(measures="all")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6 and order.translational_order[0] > 0.97
