import numpy as np
import pytest
from helpers import direct_sum, fast_sum, hexagonal, jitter
from hypothesis import given, settings
from hypothesis import strategies as st

from nrcrystal.dynamics.near.formulas import whole_term
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import (
    PRESETS,
    Box,
    Exponential,
    Force,
    Gaussian,
    Mode,
    Power,
    Table,
    paper_force,
    repulsion,
)

RADII = np.linspace(0.3, 5, 60)
OTHER_FORCES = PRESETS | {
    "fractional": Force([Mode(-2, Power(3.5), 10), Mode(0, Power(1.5), 70, 0.3)]),
    "exponential": Force([Mode(4, Exponential(1.0), 10), Mode(0, Gaussian(2.0), 30, 0.2)]),
    "table": Force([Mode(3, Table(RADII, np.cos(RADII) * (1 / RADII - 1 / 5) ** 2), 40)]),
    "high order": Force([Mode(9, Power(2), 40)]),
}


def plain_sum(positions, box, n, alpha_deg, A_rep):
    d = positions - positions[:, None]
    x, y = d.real - box.lx * np.round(d.real / box.lx), d.imag - box.ly * np.round(d.imag / box.ly)
    r = np.hypot(x, y) + np.diag(np.full(len(d), 1e9))
    f = np.exp(-(r**2) / 2) if n == 1 else r ** -float(n)
    pair = -A_rep * (x + 1j * y) / r**5 + f * np.exp(
        1j * (n * np.arctan2(y, x) - np.radians(alpha_deg))
    )
    return np.where(r < box.ly / 2, pair, 0).sum(axis=1)


@pytest.fixture(scope="module")
def shaken():
    """In a box just large enough for the fast sum to use its mesh."""
    return (box := Box(29.5, 25.5)), jitter(
        np.random.default_rng(0), PairLayout(box).positions(), 0.05
    )


@pytest.mark.parametrize("n", [1, 3, 4, 5, 6, 7, 12, 23])
def test_direct_matches_a_plain_sum(shaken, n):
    box, positions = shaken
    forces = direct_sum(repulsion(7) + paper_force(n, 33), box)(positions)
    np.testing.assert_allclose(forces, plain_sum(positions, box, n, 33, 7), atol=1e-8)


def test_the_periodic_dipole_matches_another_ewald_code():
    """The values come from a program by one of the paper's authors."""
    x = [0.77354243, 0.2401132, 0.76776071, 0.27041645, 0.74654512]
    y = [0.09785807, 0.9736114, 0.23561104, 0.83511414, 0.75500363]
    forces = direct_sum(1 / (2 * np.pi) * paper_force(2, 78), Box(1.5, 1))(x + 1j * np.array(y))
    np.testing.assert_allclose(
        forces.real, [-2.105987, -4.444405, -2.326109, -4.388446, -0.662105], atol=1e-6
    )
    np.testing.assert_allclose(
        forces.imag, [9.386556, 5.627293, 9.291703, 5.773762, 1.996766], atol=1e-6
    )


@pytest.mark.parametrize(
    ("n", "decay"), [(2, 1), (2, 2), (1, 2), (-1, 1.5), (3, 2), (0, 1), (0, 2)]
)
def test_periodic_sums_match_images_in_a_large_circle(n, decay):
    """For n = 0 the mean force is left out, so only differences can be compared."""
    rng, force = np.random.default_rng(1), Force([Mode(n, Power(decay), 25)])
    positions = 3 * rng.random(4) + 2j * rng.random(4)
    images = (3 * np.arange(-50, 51) + 2j * np.arange(-75, 76)[:, None]).ravel()
    expected = []
    for position in positions:
        z = (positions[:, None] + images - position).ravel()
        expected.append((force(z[z != 0]) * np.exp(-((np.abs(z[z != 0]) / 90) ** 8))).sum())
    difference = direct_sum(force, Box(3, 2))(positions) - expected
    np.testing.assert_allclose(difference - (difference[0] if n == 0 else 0), 0, atol=1e-7)


def test_a_slow_isotropic_mode_has_no_mean_force():
    force, box = Force([Mode(0, Power(1))]), Box(3, 2)
    grid = (np.arange(45) + 0.5) / 15 + 1j * (np.arange(30)[:, None] + 0.5) / 15
    total = direct_sum(force, box)
    alone = total(np.zeros(1, complex))[0]
    from_other = [total(np.array([0, z]))[0] - alone for z in grid.ravel()]
    assert abs(np.mean(from_other)) < 0.03 * np.abs(from_other).mean()


def test_a_perfect_lattice_feels_no_dipolar_force():
    positions, sides = hexagonal(14, 12)
    assert np.abs(direct_sum(paper_force(2, 20), Box(*sides))(positions)).max() < 1e-9


@pytest.mark.parametrize("drive", [*range(1, 8), *OTHER_FORCES])
def test_fast_matches_direct(large_crystal, drive):
    box, positions = large_crystal
    positions = jitter(np.random.default_rng(2), positions, 0.03)
    force = repulsion(5) + (
        OTHER_FORCES[drive] if drive in OTHER_FORCES else paper_force(drive, 50)
    )
    exact = direct_sum(force, box)(positions)
    for accuracy, tolerance in ("standard", 1e-3), ("high", 2e-4):
        error = fast_sum(force, box, accuracy, positions)(positions) - exact
        assert error.std() < tolerance * exact.std()
        assert abs(error.mean()) < 2e-3


@pytest.mark.parametrize(
    ("law", "is_series"),
    [
        (lambda r: r**-4, True),
        (lambda r: (1 + 2 * r) * np.exp(-2 * r) / r**2, True),
        (lambda r: 2 * r**-13 - r**-7, True),
        (lambda r: r**-2.5, False),
        (lambda r: 1 / (r**2 + 0.01), False),
    ],
)
def test_a_law_with_a_pole_is_right_at_every_distance(law, is_series):
    """Each particle has one neighbour within the cutoff."""
    r = np.geomspace(0.2, 1.99, 100)
    left = (5 * np.arange(10) + 5j * np.arange(10)[:, None]).ravel()
    force, positions = Force([Mode(1, law)]).cut(2), np.append(left, left + r)
    fast = fast_sum(force, Box(50, 50), "standard", positions)
    np.testing.assert_allclose(fast(positions)[:100], law(r), rtol=1e-5, atol=1e-5)
    assert whole_term(force.modes[0], 2, np.float32)["series"].any() == is_series


def test_fast_needs_no_crystal(shaken):
    box, start = shaken
    rng, force = np.random.default_rng(3), Force([Mode(2, Gaussian(0.8), 20)])
    fast = fast_sum(force, box, "standard", start)
    for _ in range(3):
        gas = box.lx * rng.random(len(start)) + 1j * box.ly * rng.random(len(start))
        np.testing.assert_allclose(fast(gas), direct_sum(force, box)(gas), atol=1e-3)


@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32), n=st.integers(1, 8), fast=st.booleans())
def test_translation_relabelling_and_wrapping_change_nothing(shaken, seed, n, fast):
    (box, positions), rng = shaken, np.random.default_rng(seed)
    force = repulsion(2) + paper_force(n, rng.uniform(0, 360))

    def forces(z):
        return (fast_sum(force, box, "standard", z) if fast else direct_sum(force, box))(z)

    order, turns = rng.permutation(len(positions)), rng.integers(-3, 4, (2, len(positions)))
    wrapped = positions + box.lx * turns[0] + 1j * box.ly * turns[1]
    expected, tolerance = forces(positions), 2e-3 if fast else 1e-8
    np.testing.assert_allclose(
        forces(positions + complex(*rng.uniform(-99, 99, 2))), expected, atol=tolerance
    )
    np.testing.assert_allclose(forces(positions[order]), expected[order], atol=tolerance / 20)
    np.testing.assert_allclose(forces(wrapped), expected, atol=tolerance / 20)


def test_the_stokeslet_and_the_stresslet_are_the_textbook_flows():
    z = 1.7 * np.exp(1j * np.linspace(0, 6, 9))
    r, e = np.abs(z), z / np.abs(z)
    np.testing.assert_allclose(
        PRESETS["sedimentation"](-z), -(1j + e * e.imag) / (2 * r), atol=1e-12
    )
    a, p2 = 0.5, (3 * e.real**2 - 1) / 2
    flow = (a**2 / r**4 - 1 / r**2) * p2 * e + a**2 / r**4 * e.real * e.imag * 1j * e
    np.testing.assert_allclose(PRESETS["squirmer"](z), flow, atol=1e-12)
