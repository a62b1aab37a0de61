"""`order()` measures a variable when it is read, and is otherwise a dataset like any other."""

import copy
import gc
import pickle
import shutil
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.errors import InputError
from nrcrystal.model import paper_force, repulsion
from nrcrystal.order import measure, on_demand, stress


@pytest.fixture(scope="module")
def run():
    """A short run to which every measure applies."""
    force = repulsion(1) + 0.5 * paper_force(1, 90)
    halves = {name: {"share": 0.5} for name in "AB"}
    start = initial.polycrystal((14, 14), 2)
    return Simulation(start, force, 0.01, stretch_rate=0.1, species=halves).run(0.2, 0.05)


@pytest.fixture(scope="module")
def at_once(run):
    return run.order(measures="all")


@pytest.fixture
def passes(monkeypatch):
    """For each pass over the frames, the names of the classes of the tallies that it has fed."""
    fed = []
    feed = measure._feed

    def watched(run, frames):
        fed.append({kind.__name__ for kind in run.tallies})
        feed(run, frames)

    monkeypatch.setattr(measure, "_feed", watched)
    return fed


def test_the_variables_are_listed_before_any_is_measured(run, at_once, passes):
    order = run.order()
    assert type(order) is xr.Dataset and list(order.variables) == list(at_once.variables)
    for name, expected in at_once.variables.items():
        assert order[name].sizes == expected.sizes and order[name].attrs == expected.attrs, name
        assert order[name].dtype.kind == expected.dtype.kind, name
    assert not passes


def test_only_what_is_read_is_measured_and_only_once(run, passes):
    order = run.order()
    assert order.defect_share.max() > 0 and order.late_psi6_local > 0 and order.state.item()
    assert passes == [{"Series", "_Rim"}]
    assert np.isfinite([order.pressure, order.odd_stress, order.stress_xy[0]]).all()
    assert order.dislocations.max() >= 0 and order.birth_rate >= 0
    assert passes[1:] == [{"Stresses"}, {"_Counts", "Activity"}]


def test_a_slice_measures_nothing_by_itself(run, at_once, passes):
    last = run.order().isel(time=-1).sel(species="A").copy()
    assert last.shear_stress == at_once.shear_stress[-1]
    assert passes == [{"Stresses"}]
    xr.testing.assert_identical(last, at_once.isel(time=-1).sel(species="A"))


def test_reading_all_takes_two_passes(run, passes):
    run.order().load()
    assert len(passes) == 2


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_reading_changes_no_bit(run, at_once, seed):
    order = run.order()
    for name in np.random.default_rng(seed).permutation(list(order)):
        xr.testing.assert_identical(order[name], at_once[name])


@pytest.mark.parametrize(
    "use",
    [
        lambda order: order,
        lambda order: pickle.loads(pickle.dumps(order)),
        copy.deepcopy,
        lambda order: order.compute(),
        lambda order: order.isel(time=[0, 2], r=slice(3, None, 2)).transpose(),
        lambda order: order.isel(time=xr.DataArray([1, 0], dims="r0")),
        lambda order: xr.concat([order, order], "run", data_vars="all"),
        lambda order: 2 * order.drop_vars("state").mean("time"),
        lambda order: xr.DataArray(order[["pressure", "defect_share"]].to_dataframe()),
    ],
)
def test_it_can_be_used_as_any_dataset(run, at_once, use):
    xr.testing.assert_identical(use(run.order()), use(at_once))


def test_it_prints_and_saves_its_values(run, at_once, tmp_path):
    assert repr(run.order()) == repr(at_once)
    assert f"array({at_once.pressure:.6f}".rstrip("0") in repr(run.order().pressure)
    assert f"{run.order().pressure:.6f}" == f"{at_once.pressure:.6f}"
    run.order().to_netcdf(tmp_path / "order.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "order.nc"), at_once)


def test_it_can_be_written_into(run, at_once):
    order = run.order()
    order.stress_yy[0] = 7
    assert order.stress_yy[0] == 7 and order.stress_yy[1] == at_once.stress_yy[1]
    assert order.peak_stress == at_once.peak_stress


def test_it_outlives_the_file_of_its_trajectory(run, at_once, tmp_path):
    order = Trajectory.load(run.save(tmp_path / "run.nc")).order()
    other = Simulation(initial.perfect((10, 10)), repulsion(1)).run(0.04)
    shutil.copyfile(other.save(tmp_path / "other.nc"), tmp_path / "run.nc")
    xr.testing.assert_allclose(order, at_once, atol=1e-6)


def test_it_neither_follows_nor_keeps_its_trajectory():
    run = Simulation(initial.perfect((10, 10)), repulsion(1)).run(0.04)
    order = run.order()
    run.positions[:] = np.random.default_rng(0).uniform(0, 10, run.positions.shape)
    trajectory = weakref.ref(run)
    del run
    gc.collect()
    assert trajectory() is None and order.defect_share.max() == 0


def test_the_copies_of_frames_take_bounded_memory(run, at_once, passes, monkeypatch):
    gc.collect()
    kept = on_demand._Backlog.positions_kept
    before = kept()
    monkeypatch.setattr(on_demand, "_MOST_POSITIONS", before + run.positions.size // 2)
    first = run.order()
    assert not passes
    second = run.order()  # for which there is no room
    assert len(passes) == 1
    xr.testing.assert_identical(second, at_once)
    first.load()
    assert kept() == before
    series = run.order().defect_share
    assert kept() > before and series.max() > 0 and kept() == before


def test_a_warning_comes_with_its_measure_and_a_failed_pass_can_be_repeated(
    run, at_once, monkeypatch
):
    add = stress.Stresses.add

    def doubting(tally, frame):
        add(tally, frame)
        if frame.place == 2:
            warnings.warn("a doubt", stacklevel=1)

    monkeypatch.setattr(stress.Stresses, "add", doubting)
    order = run.order()
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="a doubt"):
        float(order.pressure)
    with pytest.warns(UserWarning, match="a doubt"):
        assert order.pressure == at_once.pressure


def test_a_position_that_is_not_finite_is_refused_at_once():
    run = Simulation(initial.perfect((10, 10)), repulsion(1)).run(0.04)
    run.positions[0, 0, 0] = np.inf
    with pytest.raises(InputError, match="not a finite number"):
        run.order()


def test_threads_share_a_pass(run, at_once, passes):
    order = run.order()
    names = ["defect_share", "psi6_local", "grains", "grain_share"]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda name: order[name].values, names))
    np.testing.assert_array_equal(found, [at_once[name] for name in names])
    assert len(passes) == 1


def test_named_measures_are_taken_at_once_and_alone(run, at_once, passes):
    order = run.order(measures=["pressure_error", "late_shear_stress"])
    assert passes == [{"Stresses"}]
    of_shear = ["shear_stress", "late_shear_stress", "late_shear_stress_error"]
    xr.testing.assert_identical(order, at_once[[*of_shear, "pressure", "pressure_error"]])
    assert list(run.order(measures="g").variables) == ["r", "g"]


@pytest.mark.parametrize(
    ("measures", "message"),
    [("presure", "no measure presure"), ([3], "no measure 3"), ([], "none"), (True, "none")],
)
def test_bad_names_are_refused(run, measures, message):
    with pytest.raises(InputError, match=message):
        run.order(measures=measures)
