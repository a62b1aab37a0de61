"""The power of overdamped motion, against the work along the particles' own paths."""

import numpy as np
import pytest
from helpers import frames_of, jitter
from plain_sums import BOX, LATTICE, Plain

from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.model import WCA, Force, Gaussian, Mode, Power, repulsion

START = initial.State(jitter(np.random.default_rng(0), LATTICE + 0.25 + 0.433j, 0.05), BOX)
FORCE = repulsion(1) + Force([Mode(1, Gaussian(1), 80, 3), Mode(2, Gaussian(0.8), 40, 3)])
MODES = [
    (1, lambda r: r**-4, -1),
    (1, lambda r: np.exp(-(r**2) / 2), 3 * np.exp(-1j * np.radians(80))),
    (2, lambda r: np.exp(-(r**2) / 1.28), 3 * np.exp(-1j * np.radians(40))),
]


def swirl(positions, time):
    return 2 * np.sin(2 * np.pi * positions / BOX) @ [[1, 1], [-1, 0.5]]


@pytest.mark.parametrize(
    ("temperature", "options"),
    [
        (0, {}),
        (0, {"boundary": "channel", "shear_rate": 0.3}),
        (0.1, {}),
        (0.1, {"shear_rate": 0.3, "stretch_rate": 0.05}),
        (0.1, {"external": swirl, "pinned": np.arange(100) % 9 == 0}),
    ],
)
def test_the_power_is_the_work_along_the_paths(temperature, options):
    """With noise, the two differ by a sum of random kicks, of about 2 % here."""
    run = Simulation(START, FORCE, temperature, cutoff=4.1, **options).run(2, 0.004)
    z, times = np.array(frames_of(run)), run.positions.time.to_numpy()
    plain = Plain(MODES, BOX, cutoff=4.1, **options)
    if plain.boundary == "channel":  # the same, without its walls
        plain.boundary = "strip"
    forces = np.array([plain.forces(*frame) for frame in zip(z, times, strict=True)])
    middle = (z[1:] + z[:-1]) / 2
    moves = np.diff(z, axis=0) - 0.004 * (plain.shear_rate + 1j * plain.stretch_rate) * middle.imag
    work = ((forces[1:] + forces[:-1]).conj() / 2 * moves).real.mean(axis=1).sum()
    found = np.trapezoid(run.order(measures="power").power, times)
    assert found == pytest.approx(work, rel=0.05 if temperature else 0.01)


def test_steep_disks_in_equilibrium_do_no_work():
    """Each of the two terms that cancel here is over 500."""
    simulation = Simulation(initial.random((20, 20)), repulsion(1, WCA(0.8)), 1)
    assert abs(simulation.run(2, 0.05).order().late_power) < 0.2


def test_the_power_is_not_guessed(tmp_path):
    run = Simulation(START, FORCE, external=swirl).run(0.1)
    assert np.isfinite(run.order().late_power)
    assert np.isnan(Trajectory.load(run.save(tmp_path / "run.nc")).order().late_power)
    charged = Simulation(START, repulsion(1, Power(1)), 0.001).run(0.1)
    assert np.isnan(charged.order().late_power)
