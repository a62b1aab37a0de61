import numpy as np
import pytest
from helpers import direct_sum, hexagonal

from nrcrystal import Simulation, initial
from nrcrystal.model import Box, Exponential, Force, Gaussian, Mode, Power, paper_force, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT, lattice_vectors
from nrcrystal.theory import Lattice, growth_rates, least_repulsion, stability_matrices, verdict


def test_check_values():
    np.testing.assert_allclose(
        growth_rates(repulsion(1), 2j * np.pi / np.sqrt(3)), [-3.7005, -22.502], rtol=3e-5
    )
    np.testing.assert_allclose(
        growth_rates(repulsion(10) + paper_force(4, 20), 1 + 0.5j),
        [-10.07 + 1.99j, -62.64 - 1.99j],
        atol=0.006,
    )


@pytest.mark.parametrize("n", range(-2, 7))
def test_matrices_match_a_plain_sum(n):
    force = Force([Mode(n, Power(6.5), 40), Mode(n + 1, Gaussian(1.2), 10, 0.5)])
    vectors = lattice_vectors(60) * np.exp(1j * np.radians(17))
    q, d = np.array([0.7 - 0.2j, 2 + 3j]), 1e-5
    columns = [(force(vectors + e) - force(vectors - e)) / (2 * d) for e in (d, 1j * d)]
    jacobian = np.array([np.real(columns), np.imag(columns)])
    waves = np.exp(-1j * (q.conj()[:, None] * vectors).real) - 1
    odd, even = stability_matrices(force, q, Lattice(orientation_deg=17))
    np.testing.assert_allclose(
        odd + 1j * even, np.einsum("qv,ijv->qij", waves, jacobian), atol=1e-6
    )


@pytest.mark.parametrize("decay", [1, 2])
@pytest.mark.parametrize("n", [-1, 0, 1, 2, 3, 5])
def test_long_ranged_matrices_match_the_simulators_periodic_sum(n, decay):
    crystal, force = initial.perfect((12, 12 * ROW_HEIGHT)), Force([Mode(n, Power(decay), 30)])
    sites, box, d = crystal.positions, crystal.box, 1e-5
    forces, q = direct_sum(force, box), 2 * np.pi * (3 / box.lx + 2j / box.ly)
    wave = np.exp(-1j * (q.conjugate() * sites).real)
    columns = [forces(sites + e * wave.real) - forces(sites - e * wave.real) for e in (d, 1j * d)]
    expected = (np.array([np.real(columns), np.imag(columns)]) * wave.conj()).mean(axis=-1) / d
    odd, even = stability_matrices(force, q)
    np.testing.assert_allclose(odd + 1j * even, expected, atol=1e-4)


def test_a_lattice_of_vortices_is_stable_and_free_to_translate():
    vortices = repulsion(1, Power(1))
    assert verdict(vortices, longest_wave=400) == "stable"
    np.testing.assert_allclose(growth_rates(vortices, [0, 2j * np.pi / ROW_HEIGHT]), 0, atol=1e-9)


def never_damped(force, rng):
    q = rng.uniform(-4, 4, 200) + 1j * rng.uniform(-4, 4, 200)
    lattice = Lattice(orientation_deg=rng.uniform(0, 60))
    least_damped = growth_rates(force, q, lattice)[:, 0].real
    return least_damped.min() > -1e-9 and verdict(force, lattice) != "stable"


@pytest.mark.parametrize("seed", range(5))
def test_even_forces_alone_never_damp(seed):
    rng = np.random.default_rng(seed)
    laws = [Power(rng.uniform(1, 5)), Gaussian(rng.uniform(0.5, 2)), Exponential(0.6)]
    modes = [Mode(2 * int(rng.integers(-2, 5)), law, rng.uniform(0, 360)) for law in laws]
    assert never_damped(Force(modes), rng)


@pytest.mark.parametrize("seed", range(5))
def test_divergence_free_odd_forces_alone_never_damp(seed):
    rng = np.random.default_rng(seed)
    multipoles = [Mode(n, Power(n), rng.uniform(0, 360), rng.normal()) for n in (3, 5, 7)]
    assert never_damped(Force([*multipoles, Mode(1, Gaussian(rng.uniform(0.5, 2)), 90)]), rng)


def test_verdicts():
    assert verdict(repulsion(1)) == "stable"
    assert verdict(paper_force(2, 20)) == "marginal"
    assert verdict(paper_force(3, 20)) == "unstable"


@pytest.mark.parametrize("n", [1, 3, 5])
def test_least_repulsion_is_where_a_wave_starts_to_grow(n):
    force = paper_force(n, 30)
    least = least_repulsion(force)
    grid = np.linspace(-4.2, 4.2, 60)
    q = np.append(grid + 1j * grid[:, None], 0.01 * np.exp(1j * np.linspace(0, np.pi, 200)))
    assert growth_rates(force + repulsion(0.98 * least), q).real.max() > 0
    assert growth_rates(force + repulsion(1.02 * least), q).real.max() < 0


def test_any_repulsion_holds_an_even_multipole():
    assert least_repulsion(paper_force(4, 10)) == 0


@pytest.mark.parametrize(("n", "A_rep"), [(1, 1), (2, 1), (3, 10), (4, 2)])
@pytest.mark.parametrize("branch", [0, 1])
def test_a_plane_wave_in_the_simulator(n, A_rep, branch):
    sites, sides = hexagonal(48, 56)
    box = Box(*sides)
    q = 2 * np.pi * (7 / box.lx + 4j / box.ly)
    force = repulsion(A_rep) + paper_force(n, 70)
    odd, even = stability_matrices(force, q)
    rate = growth_rates(force, q)[branch]
    values, vectors = np.linalg.eig(odd + 1j * even)
    index = np.abs(values - rate).argmin()
    wave = np.exp(-1j * (q.conjugate() * sites).real)
    ux, uy = 2e-3 * (vectors[:, index, None] * wave).real

    start, time = sites + ux + 1j * uy, 0.7 / abs(rate)
    simulation = Simulation(initial.State(start, box), force, accuracy="high")
    moved = simulation.run(time, time / 20, progress=False).state().positions - sites
    amplitudes = 2 * (np.array([moved.real, moved.imag]) * wave.conj()).mean(axis=1)
    measured = np.log(np.linalg.solve(vectors, amplitudes)[index] / 2e-3) / time
    assert measured.real == pytest.approx(rate.real, rel=0.01)
    assert measured.imag == pytest.approx(rate.imag, rel=0.01, abs=1e-3 * abs(rate) * (n % 2))
