"""A jump of the force shortens the step once pairs can reach it, and no sooner."""

import warnings

import numpy as np
import pytest
from helpers import frames_of, hexagonal

from nrcrystal import Simulation, initial
from nrcrystal.model import Force, Mode

LATTICE, BOX = hexagonal(12, 12)
CRYSTAL = initial.State(LATTICE, BOX)
SPRINGS = Force([Mode(1, lambda r: r - 1)])


def tapered(r):
    return (r - 1) * np.cos(np.pi / 2 * np.clip((r - 1.2) / 0.2, 0, 1)) ** 2


@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_a_jump_between_two_shells_costs_nothing(boundary):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cut, smooth = (
            Simulation(CRYSTAL, force, 1e-4, cutoff=1.4, boundary=boundary)
            for force in (SPRINGS, Force([Mode(1, tapered)]))
        )
        ends = [frames_of(simulation.run(3, 1))[-1] for simulation in (cut, smooth)]
    assert cut.step == pytest.approx(smooth.step, rel=1e-3)
    np.testing.assert_allclose(*ends, atol=1e-4)


def test_it_counts_once_a_load_brings_pairs_to_it():
    simulation = Simulation(CRYSTAL, SPRINGS, 1e-4, cutoff=1.4, shear_rate=0.1)
    simulation.run(0.5, 0.5)
    assert simulation.step > 0.01
    with pytest.warns(UserWarning, match="jumps by 0.39. at r = 1.4"):
        while simulation.step > 1e-3 and simulation.time < 5:
            simulation.run(0.1, 0.1)
    assert simulation.time < 4.2  # when the second shell comes down to 1.4


def test_a_small_jump_that_pairs_reach_counts_beside_a_large_one_that_they_do_not():
    force = Force([Mode(1, lambda r: (r - 1) + 0.05 * (r > 1.001))])
    step = Simulation(CRYSTAL, force, 1e-4, cutoff=1.4).step
    assert step == pytest.approx(0.1 * 1e-4 / 0.05**2, rel=0.1)


def test_only_pairs_of_the_species_that_feel_a_jump_count():
    """Rows alternate between A and B. So all pairs at a distance of 2 are of one species."""
    rows = np.rint(LATTICE.imag / BOX[1] * 12).astype(int)
    start = initial.State(LATTICE, BOX, species=np.where(rows % 2, "A", "B"))
    ledge = Force([Mode(1, lambda r: 0.1 * (r < 2))])
    held = Force([Mode(1, tapered)])
    assert Simulation(start, held + ledge.on("A", "B"), 1e-6).step > 0.01
    with pytest.warns(UserWarning, match="jumps by 0.1 at r = 2"):
        assert Simulation(start, held + ledge.on("A", "A"), 1e-6).step < 0.005
