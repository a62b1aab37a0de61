"""Brownian dynamics, against statistical mechanics."""

import numba
import numpy as np
import pytest
from helpers import distances, frames_of
from scipy import linalg, stats

from nrcrystal import Simulation, initial, theory
from nrcrystal.dynamics.stepping.noise import gaussians, philox
from nrcrystal.jit import use_threads
from nrcrystal.model import WCA, Force, Gaussian, Mode, Power, Yukawa, paper_force, repulsion
from nrcrystal.model.lattice import ROW_HEIGHT

words = numba.njit(lambda w: philox((w[0], w[1], w[2], w[3]), (w[4], w[5])))


@pytest.mark.parametrize(
    ("counter_and_key", "expected"),
    [
        ("0 " * 6, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff " * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0",
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_philox_gives_its_authors_known_answers(counter_and_key, expected):
    given = np.array([int(word, 16) for word in counter_and_key.split()], np.uint32)
    assert words(given) == tuple(int(word, 16) for word in expected.split())


def test_the_gaussians_are_box_and_mullers():
    drawn = np.array([words(np.array([k, 0, 9, 0, 5, 0], np.uint32)) for k in range(2000)])
    length, angle = (drawn.reshape(-1, 2).T + 0.5) / 2**32
    expected = 3 * np.sqrt(-2 * np.log(length)) * np.exp(2j * np.pi * angle)
    np.testing.assert_allclose(gaussians(5, 9, 4000, 3.0), expected, atol=1e-4)


def test_seeds_draws_and_axes_are_independent():
    series = [gaussians(seed, draw, 100_000, 1.0) for seed, draw in [(0, 0), (1, 0), (0, 1)]]
    series = [part for z in series for part in (z.real, z.imag, np.roll(z.real, 1))]
    assert np.abs(np.corrcoef(series) - np.eye(9)).max() < 0.013
    assert stats.kstest(np.concatenate(series[:2]), "norm").pvalue > 0.01


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_free_diffusion(method):
    start = initial.random((60, 60), 4000)
    run = Simulation(start, repulsion(0), temperature=0.7, method=method).run(2, 0.25)
    steps = np.diff(run.positions, axis=0)
    np.testing.assert_allclose(steps.var(axis=(0, 1)), 2 * 0.7 * 0.25, rtol=0.025)
    assert steps.sum(axis=0).var() == pytest.approx(2 * 0.7 * 2, rel=0.05)


def test_a_seed_gives_the_same_bits_on_any_threads_and_in_any_pieces():
    start, force, ends = initial.random((50, 46), seed=1), repulsion(1) + paper_force(2), []
    for threads, seed, pieces in (2, 3, [0.2]), (1, 3, [0.08, 0.12]), (1, 4, [0.2]):
        use_threads(threads)
        simulation = Simulation(start, force, temperature=0.05, seed=seed)
        ends.append([frames_of(simulation.run(piece))[-1] for piece in pieces][-1])
    np.testing.assert_array_equal(ends[0], ends[1])
    assert (ends[0] - ends[2]).std() > 0.05


def test_both_methods_follow_one_path():
    start, force = initial.polycrystal((30, 26), 3), repulsion(1) + paper_force(2, 30)
    fast, direct = (
        frames_of(Simulation(start, force, 0.02, method=method, time_step=1e-3).run(0.1))[-1]
        for method in ("fast", "direct")
    )
    assert (fast - direct).std() < 1e-3 * (fast - start.positions).std()


@pytest.mark.parametrize("drive", [Mode(1, Gaussian(1.0), 90, 1.5), Mode(4, Power(4), 30, 0.5)])
def test_the_covariance_of_waves(drive):
    """A wave has M C + C M† + 2 kT = 0, and the C of theory whitens the one measured."""
    start, passive, kT = initial.perfect((10, 10 * ROW_HEIGHT)), repulsion(1).cut(2.3), 1e-4
    force = passive + Force([drive]).cut(2.3)
    u = Simulation(start, force, kT).run(250, 0.1, progress=False).positions.to_numpy()[50:]
    u = u - start.positions.view(float).reshape(-1, 2)
    i, j = np.indices((5, 9)).reshape(2, -1)
    q = 2 * np.pi * ((i + 1) / start.box.lx + 1j * (j - 4) / start.box.ly)
    waves = (
        np.einsum("qp,tpa->qta", np.exp(1j * (q.conj()[:, None] * start.positions).real), u) / 10
    )
    measured = np.einsum("qta,qtb->qab", waves, waves.conj()) / len(u)

    def whitened(force):
        odd, even = theory.stability_matrices(force, q)
        exact = [linalg.solve_continuous_lyapunov(m, -2 * kT * np.eye(2)) for m in odd + 1j * even]
        root = np.linalg.inv(np.linalg.cholesky(exact))
        return root @ measured @ root.conj().transpose(0, 2, 1) - np.eye(2)

    assert np.abs(whitened(force).mean(axis=0)).max() < 0.025
    assert whitened(force).std() < 0.05 < 0.5 * whitened(passive).std()


@pytest.mark.parametrize("step", [None, 1.5e-4], ids=["own", "brief"])
def test_the_steps_bias_in_a_cold_crystal(step):
    """Each of its 2N − 2 waves holds kT/2."""
    start, kT = initial.perfect((30, 30 * ROW_HEIGHT)), 1e-3
    run = Simulation(start, repulsion(10), kT, cutoff=2.3, time_step=step).run(
        6, 0.01, progress=False
    )
    energies = [np.sum(10 / 3 / distances(z, start.box, 2.3) ** 3) for z in frames_of(run)]
    assert (np.mean(energies[200:]) - energies[0]) / 899 == pytest.approx(kT, rel=0.01)


@pytest.mark.slow
def test_the_steps_bias_in_a_gas_of_steep_disks():
    """The mean energy of the pairs within 1.1, against g(r) to first order in the density.

    How many such pairs there are changes slowly, and would triple the statistical error.
    """
    law, density, r = WCA(0.8), 3000 / 250**2, np.linspace(0.5, 1.1, 6001)

    def energy(r):
        return np.where(r < law.reach, 4 * ((0.8 / r) ** 12 - (0.8 / r) ** 6) + 1, 0)

    x = r / (2 * (size := 1.016 * 0.8))  # hard disks of this size shield each other alike
    shared = 2 * size**2 * (np.arccos(x) - x * np.sqrt(1 - x * x))
    exact = np.average(energy(r), weights=r * np.exp(-energy(r)) * (1 + density * shared))
    simulation, blocks = Simulation(initial.random((250, 250), 3000), repulsion(1, law), 1), []
    simulation.run(2, 2, progress=False)
    for _ in range(20):
        frames = frames_of(simulation.run(0.6, 0.002, progress=False))[1:]
        blocks.append(
            energy(np.concatenate([distances(z, (250, 250), 1.1) for z in frames])).mean()
        )
    bias, error = np.mean(blocks) / exact - 1, stats.sem(blocks) / exact
    assert abs(bias) < 0.005 + 3 * error < 0.03


def pair_correlation(frames, box, edges):
    counts = np.histogram(np.concatenate([distances(z, box, edges[-1]) for z in frames]), edges)[0]
    pairs = len(frames) * len(frames[0]) * (len(frames[0]) - 1) / 2
    return counts / pairs * box[0] * box[1] / (np.pi * np.diff(edges**2))


@pytest.mark.slow
def test_soft_disks_against_kapfers_monte_carlo():
    """U/kT = (σ/r)¹² at ρσ² = 0.99; the reference is that of Cell-veto/postlhc on GitHub.

    It is a liquid close to freezing. A lattice would stay superheated, 4 % lower in pressure.
    """
    sigma, start = 0.92594, initial.random((32, 32 * ROW_HEIGHT), 1024)
    simulation = Simulation(start, repulsion(4.766, Power(13)), 1, cutoff=1.667)
    simulation.run(5, 5, progress=False)
    frames = frames_of(simulation.run(35, 0.05, progress=False))
    virial = np.mean([np.sum(4.766 / distances(z, start.box, 1.667) ** 12) for z in frames])
    assert (1024 + virial / 2) / start.box.area * sigma**2 == pytest.approx(14.39, rel=0.02)
    g = pair_correlation(frames, start.box, sigma * np.arange(0.9, 1.1, 0.01))
    assert g.max() == pytest.approx(3.52, rel=0.02)
    assert 0.905 + 0.01 * g.argmax() == pytest.approx(1.005, rel=0.02)


@numba.njit
def metropolis(rng, z, side, sweeps):
    """Frames of particles with U/kT = 12 exp(−2r)/r, cut at 3.5 where it is negligible."""
    frames = np.empty((sweeps, len(z)), np.complex128)
    for sweep in range(sweeps):
        for i in range(len(z)):
            trial, change = z[i] + complex(rng.uniform(-0.4, 0.4), rng.uniform(-0.4, 0.4)), 0.0
            for j in range(len(z)):
                for place, sign in (trial, 1), (z[i], -1):
                    d = z[j] - place
                    r = abs(d - side * complex(np.rint(d.real / side), np.rint(d.imag / side)))
                    change += sign * 12 * np.exp(-2 * r) / r if j != i and r < 3.5 else 0.0
            if rng.random() < np.exp(-change):
                z[i] = trial
        frames[sweep] = z
    return frames


@pytest.fixture(scope="module")
def liquid():
    start, edges = initial.random((9, 9), 81), np.arange(0.4, 3, 0.1)
    frames = metropolis(np.random.default_rng(0), start.positions.copy(), 9.0, 4000)[200::2]
    return start, edges, pair_correlation(frames, start.box, edges)


@pytest.mark.parametrize("transverse", [pytest.param(0, marks=pytest.mark.slow), 18])
def test_a_liquid_against_monte_carlo(liquid, transverse):
    """A transverse force with the repulsion's own law stirs, but keeps Boltzmann's law."""
    start, edges, expected = liquid
    force = repulsion(12, Yukawa(0.5)) + Force([Mode(1, Yukawa(0.5), 90, transverse)])
    run = Simulation(start, force, temperature=1, cutoff=3.5).run(20, 0.01, progress=False)
    assert expected.max() > 1.25
    np.testing.assert_allclose(
        pair_correlation(frames_of(run)[50:], start.box, edges), expected, atol=0.03
    )


def test_a_step_that_would_bias_the_run_is_warned_of():
    start = initial.perfect((12, 12 * ROW_HEIGHT))
    with pytest.warns(UserWarning, match="time_step = 0.005 may bias the energy"):
        Simulation(start, repulsion(10), 0.01, time_step=0.005)


def test_far_too_long_a_step_is_halved_until_it_holds():
    start, law = initial.random((20, 20), 200), WCA(0.8)
    with pytest.warns(UserWarning, match="time_step"):
        run = Simulation(start, repulsion(1, law), 1, time_step=1).run(3, 0.05, progress=False)
    assert run.status == "ok"
    assert min(distances(z, start.box, 1).min() for z in frames_of(run)[1:]) > 0.6
