"""Measures of samples that are loaded, pinned, mixed or turning, against what they must be."""

import numpy as np
import pytest
from helpers import frames_of, hexagonal, jitter
from plain_sums import STRESSES, Plain
from scipy import special
from scipy.spatial.distance import pdist

from nrcrystal import Simulation, initial
from nrcrystal.model import Force, Gaussian, Mode, Power, repulsion

FREE = Force(())
LATTICE, BOX = hexagonal(10, 12)
DISC = initial.disc((10, 10), 4).positions - (5 + 5j)
SHAKEN = jitter(np.random.default_rng(0), LATTICE, 0.1)
NAMES = np.random.default_rng(1).choice(["A", "B"], len(LATTICE))


@pytest.mark.parametrize("strain", [0.3, -1.7])
def test_the_structure_factor_of_a_tilted_cell_against_a_plain_sum(strain):
    run = Simulation(initial.State(SHAKEN, BOX), FREE, shear_rate=strain).run(1, 1)
    z = frames_of(run)[-1]
    along_x, along_y = np.mgrid[-20:21, -60:61].reshape(2, -1)
    kx = 2 * np.pi * along_x / BOX[0]
    ky = 2 * np.pi * along_y / BOX[1] - strain * kx
    power = np.abs(np.exp(1j * (np.outer(kx, z.real) + np.outer(ky, z.imag))).sum(axis=1)) ** 2
    k = np.hypot(kx, ky)
    sums, _ = np.histogram(k[k > 0], 120, (0, 12), weights=power[k > 0] / len(z))
    counts, _ = np.histogram(k[k > 0], 120, (0, 12))
    expected = np.where(counts, sums / np.maximum(counts, 1), np.nan)
    np.testing.assert_allclose(run.order(0.1).structure_factor, expected, rtol=0.003)


def test_the_structure_factor_of_an_open_sample_is_near_debyes_sum():
    z = jitter(np.random.default_rng(2), DISC, 0.1)
    order = Simulation(initial.State(z, BOX), FREE, boundary="open").run(1, 1).order()
    found = order.structure_factor.sel(k=slice(2, 12))
    distances = pdist(np.column_stack([z.real, z.imag]))
    expected = 1 + 2 * special.j0(np.outer(found.k, distances)).sum(axis=1) / len(z)
    np.testing.assert_allclose(found, expected, rtol=0.15)


@pytest.mark.parametrize("boundary", ["open", "periodic", "strip"])
def test_clusters_that_turn_rigidly_have_no_relative_motion_and_are_demixed(boundary):
    """Two discs turn in opposite ways. One of them lies across the corner of the box."""
    centres = np.repeat([0, 14 + 14j], len(DISC))
    rates = np.repeat([1.0, -0.6], len(DISC))

    def turning(positions, time):
        velocities = 1j * rates * (positions @ [1, 1j] - centres)
        return np.column_stack([velocities.real, velocities.imag])

    names = np.repeat(["A", "B"], len(DISC))
    start = initial.State(np.tile(DISC, 2) + centres, (28, 28), species=names)
    simulation = Simulation(start, FREE, boundary=boundary, external=turning, time_step=0.01)
    order = simulation.run(2, 0.25).order()
    assert order.relative_msd.max() < 1e-8
    np.testing.assert_array_equal(order.demixing, 1)


@pytest.mark.parametrize("boundary", ["periodic", "strip", "open"])
def test_particles_that_only_follow_the_flow_do_not_move_relative_to_it(boundary):
    start = initial.State(SHAKEN + 300j, BOX, species=NAMES)
    simulation = Simulation(start, FREE, boundary=boundary, shear_rate=0.2, stretch_rate=0.3)
    order = simulation.run(2, 1).order()
    assert order.relative_msd.max() < 1e-8
    assert order.late_species_speed.max() < 1e-3


def test_a_short_last_interval_does_not_inflate_the_mean_speed():
    gas = initial.State(SHAKEN, BOX, species=NAMES)
    whole, ragged = (Simulation(gas, FREE, 0.01).run(end, 0.25).order(0.9) for end in (2, 2.0001))
    np.testing.assert_allclose(ragged.late_species_speed, whole.late_species_speed, rtol=0.01)


def test_pinned_particles_have_no_thermal_pressure():
    simulation = Simulation(initial.State(SHAKEN, BOX), FREE, 2.0, pinned=np.arange(120) < 90)
    assert simulation.run(0.01, 0.01).order().pressure == pytest.approx(30 * 2 / np.prod(BOX))


def first_stress(force, boundary="periodic", **options):
    start = initial.State(SHAKEN, BOX, species=NAMES)
    order = Simulation(start, force, boundary=boundary, **options).run(1e-6, 1e-6).order()
    return np.array([order[name][0] for name in STRESSES])


@pytest.mark.parametrize("n", [0, 2, -2, 3])
def test_the_stress_of_modes_between_chosen_species_against_a_plain_sum(n):
    a, b = NAMES == "A", NAMES == "B"
    mode = Force([Mode(n, Gaussian(1), 25)])
    force = mode.on("A") + (0.3 * mode).on("B", "A") + (2 * mode).on("B", "B")
    factors = np.exp(-1j * np.radians(25)) * (
        a[:, None] + 0.3 * np.outer(b, a) + 2 * np.outer(b, b)
    )
    modes = [(n, lambda r: np.exp(-r * r / 2), factors)]
    plain = Plain(modes, BOX, cutoff=4.1, sizes=1 + 0.2 * a)
    found = first_stress(force, cutoff=4.1, species={"A": {"size": 1.2}, "B": {}})
    np.testing.assert_allclose(found, plain.stress(SHAKEN, 0), atol=2e-5)


def test_the_stress_of_a_one_sided_dipole_takes_in_all_periodic_images():
    plain = Plain([(2, lambda r: r**-2, np.outer(NAMES == "A", NAMES == "B"))], BOX, "strip")
    nearest = plain.separations(SHAKEN, 0)
    expected = np.zeros(4)
    for image in range(-160, 161):
        d = nearest + image * BOX[0]
        force = plain.pair_force(d, plain.modes)
        force *= 1 + (abs(image) > 80)  # all further images add as much as the outer half of these
        expected += [np.sum(a * b) for a in (force.real, force.imag) for b in (d.real, d.imag)]
    found = first_stress(Force([Mode(2, Power(2))]).on("A", "B"), "strip", accuracy="high")
    np.testing.assert_allclose(found, expected / (2 * np.prod(BOX)), atol=2e-4)


def test_a_slow_even_mode_has_a_stress_only_if_both_particles_feel_it():
    slow = repulsion(1) + Force([Mode(2, Power(1), 0, 0.1)])
    sizes = {"A": {"size": 1.1}, "B": {}}
    expected = first_stress(repulsion(1), species=sizes)
    np.testing.assert_allclose(first_stress(slow, species=sizes), expected, atol=1e-6)
    assert np.isnan(first_stress(slow.on("A", "B"))).all()
