"""A stated error covers the real one, and is not so wide that it says nothing."""

import numpy as np
import pytest

from benchmarks.random_cases import Case, simulated_stall_stresses
from nrcrystal import Simulation, initial, predict
from nrcrystal.model import Force, Gaussian, Mode, Morse, Power, paper_force, repulsion

BOX = (24.5, 20)


def random_sum(rng, count):
    modes = []
    for _ in range(count):
        n = int(rng.integers(-3, 9))
        law = Gaussian(rng.uniform(0.7, 1.2))
        modes.append(Mode(n, law, alpha_deg=rng.uniform(0, 360)))
    return Force(modes)


def test_sums_of_modes_get_an_error_of_the_right_size():
    rng = np.random.default_rng(0)
    start = initial.pair(BOX, Power(6))
    ratios = []
    for _ in range(4):
        force = repulsion(1, Power(6)) + 0.005 * random_sum(rng, 6)
        table = predict(start, force, 20, 1)
        glide = Simulation(start, force).run(20, 1, progress=False).glide()
        predicted = table[["predicted_speed", "predicted_late_speed"]].to_numpy()
        real = np.abs(predicted - glide[["speed", "late_speed"]].to_numpy()).max()
        ratios.append(table.predicted_speed_error[0] / real)
    assert min(ratios) > 1
    assert np.median(ratios) < 6


def test_the_error_depends_on_the_force_and_not_on_how_it_is_written():
    held = repulsion(1, Power(6))
    drive = 0.01 * paper_force(4, 30)
    cancelling = 0.2 * paper_force(3, 50) + 0.2 * paper_force(3, 230)
    errors = predict(BOX, [held + drive, held + drive + cancelling], 20, 1).predicted_speed_error
    assert errors[2] == pytest.approx(errors[0], rel=0.01)


def test_a_pair_that_only_the_lattice_holds_gets_no_speed(caplog):
    """Without its barrier it would run away, at speeds of a million."""
    table = predict(BOX, repulsion(0.1, Morse(6)) + 0.03 * paper_force(2), 50, 1)
    assert set(table.status) == {"not converged"}
    assert table.predicted_speed.isna().all()
    assert "only the lattice holds" in caplog.text


def test_a_pair_under_a_law_that_attracts_is_called_narrow():
    with pytest.warns(UserWarning, match="narrow core"):
        table = predict(BOX, repulsion(0.1, Morse(4)) + 0.02 * paper_force(4), 20, 1)
    assert set(table.regime) == {"narrow core"}
    assert (table.predicted_speed_error > 0.2 * table.predicted_speed.abs()).all()


def test_the_next_orders_of_a_stall_stress_have_the_symmetry_of_a_mirror():
    """The mirror x → −x takes α to 180° − α for an even mode, and reverses the shear stress."""
    held = repulsion(1, Power(6))
    drives = [
        Mode(6, Power(8), alpha, size) for alpha, size in [(60, 0.01), (120, 0.01), (60, 1e-6)]
    ]
    table = predict((11.5, 23.4), [held + Force([drive]) for drive in drives], stall=True)
    own, mirrored, weak = table.predicted_stall_stress.to_numpy().reshape(3, 2)
    np.testing.assert_allclose(mirrored, -own, rtol=0.01)
    assert np.abs(own / (1e4 * weak) - 1).min() > 0.3


@pytest.mark.slow
def test_the_stall_stress_where_the_waves_are_carried_across_the_rows():
    """To first order in the drive, that of b = +1 would be under half as large."""
    force = repulsion(1) + Force([Mode(6, Power(8), 60, 0.004)])
    case = Case("periodic", (19.5, 39), force, cutoff=None, duration=520)
    table = predict(case.box, force, stall=True)
    simulated = simulated_stall_stresses(case)
    assert table.predicted_stall_stress[0] == pytest.approx(simulated[0], rel=0.1)
    misses = np.abs(table.predicted_stall_stress - simulated)
    assert (misses < table.predicted_stall_stress_error).all()
