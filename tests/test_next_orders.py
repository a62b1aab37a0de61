"""The prediction beyond first order, against the theory's own sums, forces and simulations."""

import numpy as np
import pytest

from nrcrystal import Simulation, initial, predict, theory
from nrcrystal.model import Box, Force, Gaussian, Mode, Power, paper_force, repulsion
from nrcrystal.model.interaction import Interaction
from nrcrystal.theory.response.attraction import Attraction
from nrcrystal.theory.response.waves import Waves

BOX = (60.5, 46)


@pytest.fixture(scope="module")
def crystal():
    return initial.pair(BOX)


@pytest.fixture(scope="module")
def waves(crystal):
    return Waves(crystal.positions, Interaction.of(repulsion(1), crystal.box.cell))


def test_transforms_against_a_plain_sum(crystal, waves):
    z, chosen = crystal.positions, np.flatnonzero(np.abs(waves.q) < 1)
    field = np.random.default_rng(0).normal(size=(len(z), 2))
    expected = np.exp(1j * np.outer(waves.q[chosen].conj(), z).real) @ field
    found = waves.transform((field @ [1, 1j])[None])[0, chosen]
    assert np.std(found - expected) < 1e-3 * np.std(expected)


@pytest.mark.parametrize(
    "force", [repulsion(1), paper_force(2, 20), Force([Mode(-3, Gaussian(1.2), 70)])]
)
def test_matrices_against_ewalds_sums(waves, force):
    odd, even = theory.stability_matrices(force, waves.q[::7])
    expected = odd + 1j * even
    assert np.std(waves.matrices(force)[::7] - expected) < 2e-3 * np.std(expected)


@pytest.mark.parametrize("decay", [2, 3, 4])
def test_the_longest_waves_of_a_slow_repulsion(waves, decay):
    held, longest = repulsion(1, Power(decay)), np.argsort(np.abs(waves.q))[:10]
    sheared = np.linalg.eigvalsh(waves.matrices(held)[longest])[:, 1]
    expected = theory.growth_rates(held, waves.q[longest])[:, 0].real
    np.testing.assert_allclose(sheared, expected, rtol=0.01)


def test_the_attraction_against_a_sum_over_wavevectors():
    """The energy of opposite edge dislocations is −Y / area Σ k_y² / k⁴ cos k·d."""
    box, apart, young = Box(50, 30), 25 + 15j, 3
    kx, ky = 2 * np.pi * np.arange(1, 20) / box.lx, 2 * np.pi * np.arange(-4000, 4001) / box.ly
    terms = ky**2 / np.add.outer(kx**2, ky**2) ** 2 * np.cos(ky * apart.imag)
    sizes = 2 * young / box.area * terms @ np.exp(-((ky / 200) ** 2))

    def force(lead):
        return -(sizes * kx) @ np.sin(kx * (apart.real + lead))

    for lead in 7, -18, 60:
        expected = force(lead) - lead * force(1e-5) / 1e-5
        assert Attraction(box.cell, apart, young)(lead) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("n", "A_rep", "alpha"), [(1, 1, 30), (4, 20, 0), (6, 50, 10)])
def test_the_papers_strength_against_simulations(crystal, n, A_rep, alpha):
    force = repulsion(A_rep) + paper_force(n, alpha)
    table, simulated = predict(crystal, force, 3), Simulation(crystal, force).run(3).glide().speed
    np.testing.assert_allclose(table.predicted_speed, simulated, rtol=0.1)
    assert (abs(table.linear_speed / simulated - 1) > 0.1).any()


def test_the_difference_between_the_cores(crystal):
    force = repulsion(10) + paper_force(2, 45)
    predicted = predict(crystal, force, 2).predicted_speed.diff()[1]
    simulated = Simulation(crystal, force).run(2).glide().speed.diff()[1]
    assert predicted == pytest.approx(simulated, rel=0.15)


def test_an_unstable_crystal_gets_first_order_and_says_so(crystal):
    force = repulsion(1) + 3 * paper_force(3)
    assert theory.verdict(force) == "unstable"
    table = predict(crystal, force, 2)
    assert set(table.regime) == {"unstable"}
    np.testing.assert_allclose(table.predicted_speed, table.linear_speed, rtol=0.02, atol=1e-3)


def test_no_drive_and_a_very_long_run():
    assert not predict((29.5, 20), repulsion(1, Power(4))).predicted_speed.any()
    late = predict((29.5, 20), repulsion(50) + paper_force(5, 90), 200, 1).predicted_late_speed
    assert (abs(late) < 1e-3).all()  # the back stress has stopped both cores
