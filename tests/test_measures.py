"""All that follows from the declaration of a measure."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from nrcrystal import Simulation, initial
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.model import paper_force, repulsion
from nrcrystal.order import measure, tallies
from nrcrystal.order.declare import each_frame
from nrcrystal.order.measure import MEASURES, measure_order
from nrcrystal.simulation.measured_columns import ORDER_COLUMNS
from nrcrystal.simulation.measuring import measured_run
from nrcrystal.simulation.table_layouts import LAYOUTS
from nrcrystal.sweep.runs import Sweep
from nrcrystal.workflow.stages.order import extract_order
from nrcrystal.workflow.stages.order_table import gather_order


@pytest.fixture(scope="module")
def run():
    """A short run to which every measure applies."""
    simulation = Simulation(
        initial.polycrystal((14, 14), 2),
        repulsion(1) + 0.3 * paper_force(2, 20),
        temperature=0.01,
        cutoff=3.3,
        stretch_rate=0.1,
        mass=0.02,
        species={"A": {"share": 0.4}, "B": {"share": 0.6}},
    )
    return simulation.run(0.2, 0.05)


@pytest.fixture(scope="module")
def order(run):
    return run.order()


def only(run, *names, stress_for=None):
    measured = measured_run(run._run, run._pairs, run._course, 0.5, None)
    measured.stress_for = stress_for or measured.stress_for
    return measure_order(measured, run._as_stored(), names)


def test_each_number_has_its_place_in_a_table(order):
    numbers = {re.sub("^(late|final)_", "", name) for name in order if not order[name].dims}
    assert numbers - {"correlation_frames"} == set(ORDER_COLUMNS)
    of_species = {name.removeprefix("late_species_") for name in order if "late_species_" in name}
    assert of_species and of_species <= set(LAYOUTS["species"])


def test_the_manual_explains_each_measure():
    text = "".join((ROOT / "docs" / page).read_text() for page in ("outputs.md", "mixtures.md"))
    axes = {axis for each in MEASURES.values() for axis in each.dimensions}
    names = {name.removeprefix("species_") for name in MEASURES.keys() - axes}
    assert names - set(re.findall(r"`(\w+)`", text)) == set()


def test_each_measure_alone_gives_what_it_gives_among_all(run, order):
    for name, observable in MEASURES.items():
        variables = only(run, name)
        assert {name, *observable.dimensions} <= set(variables)
        assert variables[name].units == observable.unit
        for key, variable in variables.items():
            np.testing.assert_array_equal(variable.values, order[key], err_msg=key)


def test_nothing_is_computed_that_no_wanted_measure_needs(run, monkeypatch):
    def not_needed(*_):
        pytest.fail("this is not needed")

    monkeypatch.setattr(measure, "history", not_needed)
    assert "state" in only(run, "state", "g", "crack_tips", stress_for=not_needed)
    monkeypatch.setattr(tallies, "find_neighbours", not_needed)
    assert set(only(run, "pressure")) == {"pressure", "pressure_error"}


def test_a_measure_that_a_run_cannot_have_is_named():
    plain = Simulation(initial.perfect((10, 10)), repulsion(1)).run(0.04)
    with pytest.raises(InputError, match="no measure presure"):
        only(plain, "presure")
    with pytest.raises(InputError, match="demixing does not apply"):
        only(plain, "demixing")


def test_a_new_measure_gets_its_mean_and_the_last_columns(run, tmp_path, monkeypatch):
    @each_frame("spacing", "mean height")
    def height(frame):
        return frame.positions.imag.mean()

    monkeypatch.setitem(MEASURES, "height", height)
    extract_order(run._run, run.save(tmp_path / "run.nc"), tmp_path / "own.nc", 0.5)
    files = tmp_path / "order.nc", tmp_path / "order.csv"
    gather_order(Sweep((run._run,)), [tmp_path / "own.nc"], *files, 0.5)
    table = pd.read_csv(tmp_path / "order.csv")
    assert list(table)[: len(LAYOUTS["order"])] == LAYOUTS["order"]
    assert table.height[0] == pytest.approx(float(run.positions[2:, :, 1].mean()), rel=1e-5)
    assert table.height_error[0] > 0
    assert load_dataset(tmp_path / "order.nc").height.units == "spacing"


@pytest.mark.parametrize(
    ("module", "slow"),
    [("sweep.config.load", "numba"), ("workflow.stages.order", "xarray")],
)
def test_measures_and_loads_do_not_slow_the_start_of_a_job(module, slow):
    code = f"import sys, nrcrystal.{module}; sys.exit('{slow}' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
