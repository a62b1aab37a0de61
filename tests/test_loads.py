"""Whole runs with each boundary and load, against plain NumPy and against exact relations."""

import functools

import numpy as np
import pytest
from helpers import CHANNEL, NOTCH, SHEARED_PAIR_STRESSES, frames_of, jitter
from plain_sums import BOX, CASES, LATTICE, STRESSES, Plain

from nrcrystal import Simulation, initial
from nrcrystal.model import WCA, Force, Gaussian, Mode, Morse, Power, paper_force, repulsion

FORCE = repulsion(1) + Force([Mode(1, Gaussian(1), 90, 0.3), Mode(4, Power(5), 40, 0.1)])
MODES = [
    (1, lambda r: r**-4, -1),
    (1, lambda r: np.exp(-(r**2) / 2), -0.3j),
    (4, lambda r: r**-5, 0.1 * np.exp(-1j * np.radians(40))),
]


@functools.cache
def plain_run(case):
    start = jitter(np.random.default_rng(2), LATTICE + 0.25 + 0.433j, 0.04)
    if CASES[case].get("boundary") == "dish":
        start = start[np.abs(start - complex(*BOX) / 2) < min(BOX) / 2 - 0.4]
    cutoff = None if CASES[case].get("boundary") in ("open", "dish") else 4.1
    plain = Plain(MODES, BOX, cutoff=cutoff or np.inf, **CASES[case])
    end = plain.moved(start, 0.8, 80)
    return initial.State(start, BOX), cutoff, end, plain.stress(end, 0.8)


@pytest.mark.parametrize("method", ["fast", "direct"])
@pytest.mark.parametrize("case", CASES)
def test_against_a_plain_sum(case, method):
    start, cutoff, end, stress = plain_run(case)
    options = {"cutoff": cutoff, "method": method, "accuracy": "high"} | CASES[case]
    run = Simulation(start, FORCE, **options).run(0.8, 0.4)
    assert np.abs(frames_of(run)[-1] - end).max() < 0.004
    order = run.order().isel(time=-1)
    np.testing.assert_allclose([order[name] for name in STRESSES], stress, rtol=0.01)
    assert order.shear_stress == pytest.approx(stress[1:3].mean(), abs=0.01 * abs(stress[1]))
    assert order.shear_strain == pytest.approx(0.8 * options.get("shear_rate", 0))
    assert order.stretch_strain == pytest.approx(0.8 * options.get("stretch_rate", 0))


@pytest.mark.parametrize(("strength", "rate"), SHEARED_PAIR_STRESSES)
def test_the_stress_of_a_sheared_pair(strength, rate):
    """The values are those of `plain_program.py`."""
    force = repulsion(1) + strength * paper_force(1, 90)
    simulation = Simulation(initial.pair((29.5, 20)), force, cutoff=4.8, shear_rate=rate)
    order = simulation.run(400, 4, progress=False).order()
    assert order.late_shear_stress == pytest.approx(SHEARED_PAIR_STRESSES[strength, rate], rel=0.05)


def test_a_sheared_pair_obeys_orowan():
    """The stress swings as the cores pass each other, so this takes a whole turn of the tilt."""
    rate, force = -2e-3, repulsion(1) + 0.2 * paper_force(1, 90)
    simulation = Simulation(initial.pair((29.5, 20)), force, cutoff=4.8, shear_rate=rate)
    simulation.run(100, 100)
    run = simulation.run(29.5 / 20 / abs(rate), 3, progress=False)
    plus, minus = run.glide().speed
    assert plus - minus == pytest.approx(rate * 29.5 * 20, rel=0.01)
    tracks = run.analyze().tracks
    assert len(tracks) == 2 and tracks.glide_speed.sum() == pytest.approx(plus - minus, rel=0.01)


def test_a_dislocation_in_a_channel():
    """The values are those of `plain_program.py`."""
    start = initial.dislocation((29.5, 21 * np.sqrt(3) / 2 + 0.9))
    simulation = Simulation(start, repulsion(1), cutoff=4.8, boundary="channel")
    simulation.run(150, 150)
    simulation.force += 0.005 * paper_force(1, 90)
    run = simulation.run(900, 10, progress=False)
    glide, order = run.glide(), run.order()
    assert list(glide.status) == ["ok", "ok"] and np.isnan(glide.late_speed[1])
    assert glide.late_speed[0] == pytest.approx(CHANNEL["late_speed"], rel=0.05)
    assert order.late_stress_xy == pytest.approx(CHANNEL["stress_xy"], rel=0.05)
    assert order.late_stress_yx == pytest.approx(CHANNEL["stress_yx"], rel=0.05)
    assert (order.dislocations == 1).all() and order.state == "crystal"


def test_a_notched_crystal_breaks():
    """The values are those of `plain_program.py`."""
    force = repulsion(1, Morse(7)) + 2 * paper_force(2)
    start = initial.notch((48, 24 * np.sqrt(3)), 8)
    simulation = Simulation(start, force, cutoff=2.5, stretch_rate=0.001, method="fast")
    order = simulation.run(42, 1, progress=False).order()
    assert order.stress_yy[0] == pytest.approx(NOTCH["first_stress"], rel=0.01)
    assert order.peak_stress == pytest.approx(NOTCH["peak_stress"], rel=0.05)
    assert order.peak_strain == pytest.approx(NOTCH["peak_strain"], rel=0.05)


@pytest.mark.parametrize("method", ["fast", "direct"])
def test_load_hold_and_unload(method):
    options = {"method": method, "cutoff": 3.3, "shear_rate": 0.01}
    simulation = Simulation(initial.perfect(BOX), repulsion(1), **options)
    loaded = simulation.run(2, 1).order().isel(time=-1)
    simulation.shear_rate, simulation.applied_stress = 0, 2 * float(loaded.shear_stress)
    held = simulation.run(3, 0.5).order()
    np.testing.assert_allclose(held.shear_stress[2:], 2 * loaded.shear_stress, rtol=0.01)
    assert held.shear_strain[0] == pytest.approx(0.02)
    assert held.shear_strain[-1] == pytest.approx(0.04, rel=0.05)
    simulation.applied_stress = 0
    assert abs(simulation.run(3, 3).order().shear_strain[-1]) < 1e-4


def test_a_held_stress_drives_a_pair():
    simulation = Simulation(initial.pair((29.5, 20)), repulsion(1), cutoff=4.8, applied_stress=0.04)
    run = simulation.run(120, 1, progress=False)
    order, (plus, minus) = run.order(), run.glide().late_speed
    np.testing.assert_allclose(order.shear_stress[1:], 0.04, rtol=0.01)
    slope = np.polyfit(order.time[60:], order.shear_strain[60:], 1)[0]
    assert plus - minus == pytest.approx(slope * 29.5 * 20, rel=0.03)
    assert order.flow_rate == pytest.approx(slope, rel=0.1)


def test_a_warm_liquid_flows_under_a_held_stress():
    simulation = Simulation(
        initial.random((14, 14)), repulsion(1), 0.1, cutoff=3, applied_stress=0.04
    )
    order = simulation.run(20, 0.1, progress=False).order(late_share=0.8)
    assert order.late_shear_stress == pytest.approx(0.04, rel=0.03) and order.flow_rate > 0.02


def test_a_stress_that_nothing_can_carry_is_said_to_be_so():
    simulation = Simulation(initial.perfect(BOX), repulsion(1), applied_stress=5)
    with pytest.warns(UserWarning, match="cannot carry applied_stress = 5"):
        run = simulation.run(3, 1)
    assert run.status == "ok" and run.order().shear_strain[-1] > 1


@pytest.mark.slow
def test_a_liquid_in_a_dish_samples_the_boltzmann_distribution():
    """Against Metropolis's method. A wall's energy is half that of the pair with the image."""
    kT, radius, rng = 0.5, 2.6, np.random.default_rng(3)

    def energy(r):
        return np.where(r < 2 ** (1 / 6), 4 * (r**-12.0 - r**-6.0) + 1, 0)

    def of_one(z, i, at):
        pairs = energy(np.abs(np.delete(z, i, axis=1) - at[:, None])).sum(axis=1)
        return pairs + energy(np.maximum(2 * (radius - np.abs(at)), 1e-3)) / 2

    start = initial.disc((2 * radius, 2 * radius), 1.9)
    z = np.tile(start.positions - radius * (1 + 1j), (300, 1))
    sampled = []
    for _ in range(200):
        for i in range(z.shape[1]):
            tried = jitter(rng, z[:, i], 0.25)
            kept = of_one(z, i, tried) - of_one(z, i, z[:, i]) < -kT * np.log(rng.random(len(z)))
            z[kept, i] = tried[kept]
        sampled.append(np.abs(z))
    simulation = Simulation(start, repulsion(1, WCA(1)), kT, boundary="dish")
    ours = np.abs(frames_of(simulation.run(10, 0.01, progress=False))[100:] - radius * (1 + 1j))
    shares = [0.5, 0.7, 0.9, 0.99]
    np.testing.assert_allclose(
        np.quantile(ours, shares), np.quantile(sampled[80:], shares), rtol=0.015
    )
