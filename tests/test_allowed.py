"""An analysis refuses, by name, a load that it has not been told about."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import TINY

from nrcrystal import Simulation, Trajectory, infer, initial
from nrcrystal.errors import InputError
from nrcrystal.inference.procedure import _if_allowed
from nrcrystal.io import read_frames
from nrcrystal.model import allowed, paper_force, repulsion
from nrcrystal.simulation.parameters import DECLARED
from nrcrystal.sweep.runs import Sweep
from nrcrystal.workflow.stages.order import extract_order
from nrcrystal.workflow.stages.order_table import gather_order

# Each list, and the parameters that are left out of it on purpose.
LISTS = {
    "FOR_STRESS": (allowed.FOR_STRESS, set()),
    "FOR_MOTION": (allowed.FOR_MOTION, set()),
    "FOR_GLIDE": (allowed.FOR_GLIDE, set()),
    "FOR_THEORY_OF_WAVES": (
        allowed.FOR_THEORY_OF_WAVES,
        {"species", "shear_rate", "stretch_rate", "applied_stress", "pinned", "external"},
    ),
    "FOR_INFER": (allowed.FOR_INFER | allowed.FOR_INFER_WITH_A_DOUBT, {"mass", "friction"}),
    "FOR_ENERGY": (allowed.FOR_ENERGY, set()),
}


@pytest.mark.parametrize("name", LISTS)
def test_each_parameter_has_been_considered(name):
    """For a new one, decide: add it to the list in model/allowed.py, or to those left out above."""
    listed, refused = LISTS[name]
    optional = {key for key, parameter in DECLARED.items() if parameter.in_name == "if set"}
    assert listed | refused == optional
    assert not listed & refused


@pytest.fixture(scope="module")
def known():
    force = repulsion(1) + 0.1 * paper_force(2)
    return Simulation(initial.pair(TINY["box"]), force, shear_rate=0.01).run(0.12)


@pytest.fixture
def with_new_load(known, tmp_path):
    """The file of a run that has a load which no list names."""
    path = known.save(tmp_path / "new.nc")
    with netCDF4.Dataset(path, "a") as file:
        assert "shear_rate" in file.conditions.split()
        file.conditions = "shear_rate gravity"
    return path


def test_order_leaves_out_all_but_the_geometry(known, with_new_load):
    with pytest.warns(UserWarning, match="not known to hold with gravity, .*stress_xx.*pressure"):
        order = Trajectory.load(with_new_load).order()
    assert not {"pressure", "peak_stress", "relative_msd", "glide_speed"} & set(order)
    np.testing.assert_array_equal(order.defect_share, known.order().defect_share)


def test_the_table_has_gaps_for_that_run_alone(known, with_new_load, tmp_path):
    orders = [tmp_path / "refused.nc", tmp_path / "whole.nc"]
    with pytest.warns(UserWarning, match="gravity"):
        extract_order(known._run, with_new_load, orders[0], 0.5)
    extract_order(known._run, known.save(tmp_path / "known.nc"), orders[1], 0.5)
    gather_order(Sweep((known._run,) * 2), orders, tmp_path / "all.nc", tmp_path / "all.csv", 0.5)
    table = pd.read_csv(tmp_path / "all.csv")
    assert table.pressure.isna().tolist() == [True, False]
    assert table.defect_share.notna().all()


def test_glide_gives_no_speed(known, with_new_load):
    assert known.glide().speed.notna().all()
    table = Trajectory.load(with_new_load).glide()
    assert set(table.status) == {"not with gravity"}
    assert table[["speed", "intact_speed", "drift_x"]].isna().all(axis=None)


def test_the_spectrum_refuses(with_new_load):
    with pytest.raises(InputError, match="not known to hold with gravity"):
        Trajectory.load(with_new_load).spectrum()


def test_infer_refuses(with_new_load):
    with pytest.raises(InputError, match="a run with gravity"):
        infer(read_frames(with_new_load))


def test_infer_names_a_load_that_it_leaves_out(known, tmp_path):
    notes = set()
    frames = list(_if_allowed(read_frames(known.save(tmp_path / "a.nc")), notes.add))
    [note] = notes
    assert len(frames) == 4 and "a run with shear_rate." in note
