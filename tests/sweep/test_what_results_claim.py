"""No figure or bound says more than was measured."""

import numpy as np
import pandas as pd
import pytest

from nrcrystal import Simulation, initial, predict
from nrcrystal.io.netcdf import Variable
from nrcrystal.model import paper_force, repulsion
from nrcrystal.simulation.measured_columns import ORDER_COLUMNS
from nrcrystal.studies.melting import melting_points
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.sweep.datasets import write_by_run
from nrcrystal.sweep.figures import naming
from nrcrystal.sweep.figures.plot import draw_plot
from nrcrystal.sweep.plots import Plot


def order_file(folder, entry, pressures, statuses=None):
    """The order of a sweep's runs, with these pressures."""
    sweep = expand_sweep({}, [entry])
    columns = dict.fromkeys(ORDER_COLUMNS, pressures)
    columns |= {"status": statuses or ["ok"] * len(pressures), "state": ["liquid"] * len(pressures)}
    data = {name: Variable(("run",), values, "1", name) for name, values in columns.items()}
    write_by_run(folder / "order.nc", "order", sweep, {}, data)
    return folder / "order.nc"


def test_a_run_that_broke_down_is_left_out_and_counted(tmp_path):
    entry = {"n": 2, "temperature": 0.1, "A_rep": [1, 2], "seed": [0, 1, 2]}
    statuses = ["collided", "ok", "ok", "non-finite", "collided", "collided"]
    path = order_file(tmp_path, entry, [100.0, 1, 3, 7, 8, 9], statuses)
    figure = draw_plot(Plot("pressure", "A_rep"), path)
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata().astype(float), [2, np.nan])
    assert "4 runs that broke down" in figure.get_suptitle()
    cells = draw_plot(Plot("pressure", "seed", "A_rep"), path).axes[0].images[0].get_array()
    assert cells.compressed().tolist() == [1, 3]


def test_runs_that_differ_only_late_in_their_names_stay_apart(tmp_path):
    def force(amplitude):
        shared = [{"n": n, "radial": "exponential 0.5", "alpha_deg": 90} for n in range(1, 5)]
        return [*shared, {"n": 5, "radial": "exponential 0.5", "amplitude": amplitude}]

    entry = {"force": [force(1), force(2), force(3)], "cutoff": [None, 5, 5.0000001]}
    path = order_file(tmp_path, entry, np.arange(9.0))
    cells = draw_plot(Plot("pressure", "force", "cutoff"), path).axes[0].images[0].get_array()
    assert sorted(cells.ravel()) == list(range(9))
    assert len({naming.wrapped("word " * 100 + end, 20) for end in "ab"}) == 2


def test_a_melting_point_has_the_scatter_of_its_seeds():
    melts = {0: 0.03, 1: 0.04, 2: 0.05}
    runs = pd.DataFrame(
        {"seed": seed, "temperature": kT, "psi6_global": 0.1 if kT > melts[seed] else 0.8}
        for seed in melts
        for kT in (0.025, 0.035, 0.045, 0.055)
    ).assign(force="dipole", strength=2.0, A_rep=1.0, accuracy="standard", status="ok")
    [(kT, error, seeds)] = melting_points(runs).to_numpy()
    assert (kT, seeds) == pytest.approx((0.04, 3))
    assert error == pytest.approx(np.hypot(0.01 / 3**0.5, 0.01 / 12**0.5))
    assert melting_points(runs[runs.seed == 0]).error.isna().all()


@pytest.mark.parametrize(("n", "cutoff"), [(1, 3.2), (3, 4.8), (6, 2.5)])
def test_the_estimate_holds_with_a_short_cutoff(n, cutoff):
    box, force = (29.5, 20), repulsion(10) + 0.03 * paper_force(n, 90 * (n % 2))
    predicted = predict(box, force, 1, cutoff=cutoff)
    simulated = Simulation(initial.pair(box), force, cutoff=cutoff).run(1).glide().speed
    assert (abs(predicted.predicted_speed - simulated) < predicted.predicted_speed_error).all()


def test_the_estimate_covers_heat_or_says_that_it_has_none():
    box, force = (29.5, 20), repulsion(10) + 0.2 * paper_force(2, 20)
    predicted = predict(box, force, 1, temperature=0.05)
    for seed in range(3):
        simulated = Simulation(initial.pair(box), force, 0.05, seed).run(1).glide().speed
        assert (abs(predicted.predicted_speed - simulated) < predicted.predicted_speed_error).all()
    with pytest.warns(UserWarning, match="near to melting"):
        assert predict(box, force, 1, temperature=0.3).predicted_speed_error.isna().all()
