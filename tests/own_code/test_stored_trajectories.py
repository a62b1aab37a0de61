"""A trajectory that is read from its file can do all that it could before."""

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT

from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.errors import InputError
from nrcrystal.model import Force, Mode, Morse, Table, paper_force, repulsion

BOX = (12, 10.392)
R = np.linspace(0.5, 3, 60)
SPECIES = {"big; one": {"share": 0.5, "size": 1.1}, "B": {"share": 0.5, "mobility": 2}}
CASES = {
    "one mode": (repulsion(1) + 0.3 * paper_force(2, 20), {"temperature": 0.01, "seed": 3}),
    "functions": (repulsion(1, lambda r: r**-5) + Force([Mode(3, lambda r: np.exp(-r))]), {}),
    "tables": (repulsion(1, Table(R, (3 - R) / 4)) + Force([Mode(1, Table(R, 3 - R), 90)]), {}),
    "loads": (repulsion(1, Morse(4)), {"cutoff": 2.5, "shear_rate": 0.1, "boundary": "strip"}),
    "a squeeze": (repulsion(1), {"stretch_rate": -0.5, "pinned": np.arange(144) < 9}),
    "species": (repulsion(1) + paper_force(4).on("B"), {"species": SPECIES}),
    "a field": (repulsion(1), {"external": lambda positions, time: np.sin(positions)}),
}


@pytest.mark.filterwarnings("ignore:forces are cut")
@pytest.mark.parametrize("case", CASES)
def test_its_force_its_parameters_and_its_measures_are_as_before(tmp_path, case):
    force, options = CASES[case]
    run = Simulation(initial.perfect(BOX), force, **options).run(0.2, 0.1)
    loaded = Trajectory.load(run.save(tmp_path / "run.nc"))
    apart = np.array([0.9, 1.3j, 2 + 2j])
    expected = force.cut(options.get("cutoff")).between("B", "B")(apart)
    for each in run, loaded:
        np.testing.assert_allclose(each.force.between("B", "B")(apart), expected, atol=1e-12)
    assert loaded.parameters == run.parameters and repr(loaded) == repr(run)
    assert loaded.glide().run[0] == run.glide().run[0]
    # The power needs the field itself, and a file has only its name.
    unknown = ["power", "late_power", "late_power_error"] if "external" in options else []
    assert all(np.isnan(loaded.order()[name]).all() for name in unknown)
    orders = (each.order().drop_vars(unknown) for each in (loaded, run))
    xr.testing.assert_allclose(*orders, atol=1e-6)
    assert Trajectory.load(loaded.save(tmp_path / "again.nc")).force == loaded.force


@pytest.mark.parametrize("version", [1, 2])
def test_files_of_earlier_releases(version):
    run = Trajectory.load(ROOT / f"tests/fixtures/format{version}/trajectory.nc")
    assert run.force.repulsion_mode.amplitude == -run.parameters["A_rep"]
    assert np.isfinite(run.order().pressure) and len(run.state().positions)


def test_a_law_that_an_earlier_release_did_not_store_is_not_guessed(tmp_path):
    run = Simulation(initial.perfect(BOX), repulsion(1, lambda r: r**-5)).run(0.04)
    run._header = run._header._replace(beyond_parameters="")
    loaded = Trajectory.load(run.save(tmp_path / "run.nc"))
    assert loaded.analyze().frames.phase[0] == "hexagonal"
    for asked in lambda: loaded.force, loaded.order:
        with pytest.raises(InputError, match="earlier release"):
            asked()


def test_another_kind_of_file_is_refused():
    with pytest.raises(InputError, match="holds no frames of ours"):
        Trajectory.load(ROOT / "tests/fixtures/format2/glide.nc")
