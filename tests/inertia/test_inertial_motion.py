"""Motion with a mass, against plain NumPy and against closed forms."""

import numpy as np
import pytest
from helpers import frames_of, hexagonal, jitter
from plain_sums import BOX, CASES, LATTICE, Plain
from scipy.integrate import solve_ivp

from nrcrystal import Simulation, initial
from nrcrystal.model import WCA, Force, Gaussian, Mode, Power, paper_force, repulsion

FORCE = repulsion(1) + Force([Mode(1, Gaussian(1), 90, 0.3), Mode(4, Power(5), 40, 0.1)])
MODES = [
    (1, lambda r: r**-4, -1),
    (1, lambda r: np.exp(-(r**2) / 2), -0.3j),
    (4, lambda r: r**-5, 0.1 * np.exp(-1j * np.radians(40))),
]
NO_FORCE = Force(())


def velocities_of(run):
    return run.velocities.to_numpy() @ [1, 1j]


def plain_motion(plain, z, v, mass, friction, duration):
    """Return the last positions and velocities, by SciPy's Runge–Kutta method."""
    free = np.ones(len(z), bool) if plain.pinned is None else ~plain.pinned
    per_height = plain.shear_rate + 1j * plain.stretch_rate

    def change(t, both):
        z, v = both.reshape(2, -1)
        flow = per_height * z.imag
        acceleration = (plain.forces(z, t) - friction * (v - flow) / plain.mobilities) / mass
        if plain.boundary == "periodic":
            acceleration += plain.stretch_rate * flow
        return np.concatenate([v, np.where(free, acceleration, plain.stretch_rate * flow)])

    v = np.where(free, v, per_height * z.imag)
    solved = solve_ivp(change, (0, duration), np.concatenate([z, v]), rtol=1e-6, atol=1e-6)
    return solved.y[:, -1].reshape(2, -1)


def shaken(boundary):
    rng = np.random.default_rng(2)
    z = jitter(rng, LATTICE + 0.25 + 0.433j, 0.04)
    if boundary == "dish":
        z = z[np.abs(z - complex(*BOX) / 2) < min(BOX) / 2 - 0.4]
    return z, rng.normal(0, 0.2, (len(z), 2)) @ [1, 1j]


@pytest.mark.parametrize("case", ["periodic", *CASES])
def test_each_boundary_and_load_against_a_plain_sum(case):
    options = CASES.get(case, {})
    z, v = shaken(options.get("boundary"))
    v += (options.get("shear_rate", 0) + 1j * options.get("stretch_rate", 0)) * z.imag
    cutoff = None if options.get("boundary") in ("open", "dish") else 4.1
    plain = Plain(MODES, BOX, cutoff=cutoff or np.inf, **options)
    end, last_velocities = plain_motion(plain, z, v, 0.4, 0.7, 0.8)
    start = initial.State(z, BOX, velocities=v)
    run = Simulation(
        start, FORCE, cutoff=cutoff, accuracy="high", mass=0.4, friction=0.7, **options
    ).run(0.8, 0.4)
    assert np.abs(frames_of(run)[-1] - end).max() < 0.004
    assert np.abs(velocities_of(run)[-1] - last_velocities).max() < 0.02


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_species_with_their_own_masses_and_mobilities(method):
    z, v = shaken("periodic")
    is_b = np.arange(len(z)) % 3 == 0
    plain = Plain(MODES, BOX, cutoff=4.1, mobilities=np.where(is_b, 2.0, 1.0))
    end, _ = plain_motion(plain, z, v, 0.4 * np.where(is_b, 3.0, 1.0), 0.7, 0.8)
    start = initial.State(z, BOX, velocities=v, species=np.where(is_b, "B", "A"))
    species = {"A": {}, "B": {"mass": 3, "mobility": 2}}
    run = Simulation(
        start, FORCE, cutoff=4.1, method=method, mass=0.4, friction=0.7, species=species
    ).run(0.8, 0.4)
    assert np.abs(frames_of(run)[-1] - end).max() < 0.004


def test_the_error_falls_as_the_square_of_the_step():
    z, v = shaken("periodic")
    smooth = repulsion(2, Gaussian(0.5)) + Force([Mode(2, Gaussian(0.6), 30, 0.5)])
    options = {"mass": 0.5, "friction": 0.8, "shear_rate": 0.2, "stretch_rate": 0.05}
    ends = []
    for step in 0.02, 0.01, 0.001:
        simulation = Simulation(
            initial.State(z, BOX, velocities=v), smooth, time_step=step, **options
        )
        ends.append(frames_of(simulation.run(1, 1))[-1])
    coarse, fine = (np.abs(end - ends[-1]).max() for end in ends[:2])
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_a_free_particle_forgets_its_velocity_and_diffuses():
    mass, friction, kT = 0.5, 2.0, 0.3
    start = initial.random((100, 100), 10_000)
    run = Simulation(start, NO_FORCE, kT, mass=mass, friction=friction).run(2, 0.25)
    z, v, t = np.array(frames_of(run)), velocities_of(run), run.positions.time.to_numpy()
    memory = (v * v[0].conj()).real.mean(axis=1) / (2 * kT / mass)
    np.testing.assert_allclose(memory, np.exp(-friction * t / mass), atol=0.03)
    spread = 4 * kT / friction * (t + mass / friction * np.expm1(-friction * t / mass))
    np.testing.assert_allclose((np.abs(z - z[0]) ** 2).mean(axis=1), spread, rtol=0.04)


def test_energy_and_momentum_are_conserved_for_a_hundred_thousand_steps():
    start = initial.random((14, 14), 150)
    simulation = Simulation(start, repulsion(1, WCA(0.8)), 1, mass=1, friction=0)
    simulation.run(1, 1)
    duration = 1e5 * simulation.step
    run = simulation.run(duration, duration / 20, progress=False)
    energies = []
    for z in frames_of(run):
        r = np.abs(start.box.nearest_image(z - z[:, None]))[np.triu_indices(len(z), 1)]
        x = (0.8 / r[r < 0.8 * 2 ** (1 / 6)]) ** 6
        energies.append(np.sum(4 * x * (x - 1) + 1))
    v = velocities_of(run)
    kinetic = (np.abs(v) ** 2).sum(axis=1) / 2
    assert np.ptp(kinetic + energies) < 1e-3 * kinetic.mean()
    assert np.abs(v.mean(axis=1) - v[0].mean()).max() < 1e-6


def test_a_mesh_does_not_push_the_whole_sample():
    start = initial.perfect((26, 22.5))
    run = Simulation(start, repulsion(1), 0.01, mass=1, friction=0).run(20, 20)
    first, last = velocities_of(run).mean(axis=1)
    assert abs(last - first) < 1e-6


def test_a_small_mass_gives_the_overdamped_glide():
    start, force = initial.pair((29.5, 20)), repulsion(1) + 0.1 * paper_force(2, 20)
    overdamped, light = (
        Simulation(start, force, cutoff=4.8, mass=mass).run(10, 0.5, progress=False).glide().speed
        for mass in (0, 0.005)
    )
    np.testing.assert_allclose(light, overdamped, rtol=0.01)


def odd_springs(across):
    """Between nearest neighbours: a stiffness of 1 along the bond, and `across` at right angles."""
    stretch = Mode(1, lambda r: r - 1)
    return (Force([stretch]) + across * Force([stretch]).shifted(90)).cut(1.4)


@pytest.mark.parametrize(("share", "is_stable"), [(1.02, True), (0.98, False)])
def test_an_odd_crystal_needs_its_least_friction(share, is_stable):
    """The wave at the corner of the zone grows first, for γ < k_a √(9m / 2k)."""
    z, box = hexagonal(12, 12)
    across, mass = 0.3, 2.0
    friction = share * across * np.sqrt(9 * mass / 2)
    wave = 1e-4 * np.cos(4 * np.pi / 3 * z.real)
    start = initial.State(z + wave, box)
    run = Simulation(start, odd_springs(across), mass=mass, friction=friction).run(150, 0.5)
    assert run.status == "ok"
    energy = (np.abs(velocities_of(run)) ** 2).mean(axis=1)
    assert (energy[-50:].mean() < energy[100:150].mean()) == is_stable


@pytest.mark.filterwarnings("ignore:the sample has heated up")
def test_a_hot_sample_does_not_step_over_a_jump_as_if_it_were_as_cold_as_its_bath():
    start = initial.State(*hexagonal(12, 12))
    simulation = Simulation(start, odd_springs(0.3), 1e-8, mass=0.5, friction=0.225)
    assert simulation.run(70, 10, progress=False).order().late_kinetic_temperature > 0.01
    assert simulation.step > 1e-3


def test_a_particle_in_an_odd_trap_is_hotter_than_its_bath():
    k, across, mass, friction, kT = 1.0, 0.6, 0.8, 0.9, 0.05

    def trap(positions, time):
        return -(positions - 50) @ [[k, across], [-across, k]]

    start = initial.State(np.full((2000, 2), 50.0), (100, 100))
    options = {"mass": mass, "friction": friction, "external": trap, "boundary": "open"}
    order = Simulation(start, NO_FORCE, kT, **options).run(80, 2, progress=False).order(0.7)
    hotter = kT / (1 - mass * across**2 / (friction**2 * k))
    assert order.late_kinetic_temperature == pytest.approx(hotter, rel=0.02)
    # What the field puts in, the bath takes out.
    assert order.late_power == pytest.approx(2 * friction / mass * (hotter - kT), rel=0.03)


def test_two_species_that_break_the_third_law_have_two_temperatures():
    """T_A / T_B = (1 + Δ) / (1 − Δ), as in Ivlev et al., Phys. Rev. X 5, 011035."""
    delta, disks = 0.3, repulsion(30, lambda r: np.maximum(1 - r, 0) ** 1.5)
    force = disks.on("A", "A") + disks.on("B", "B")
    force += (1 + delta) * disks.on("A", "B") + (1 - delta) * disks.on("B", "A")
    halves = {"A": {"share": 0.5}, "B": {"share": 0.5}}
    start = initial.random((50, 50), 1500)
    simulation = Simulation(start, force, 0.5, mass=1, friction=0, species=halves)
    order = simulation.run(150, 1, progress=False).order(0.7)
    hot, cold = order.late_species_kinetic_temperature.to_numpy()
    assert hot / cold == pytest.approx((1 + delta) / (1 - delta), rel=0.02)


def test_the_power_of_an_overdamped_odd_crystal_in_a_bath():
    across, kT = 0.4, 1e-4
    start = initial.State(*hexagonal(30, 30))
    order = Simulation(start, odd_springs(across), kT).run(120, 0.5, progress=False).order(0.8)
    assert order.late_power == pytest.approx(6 * kT * across**2, rel=0.02)
    assert "kinetic_temperature" not in order
