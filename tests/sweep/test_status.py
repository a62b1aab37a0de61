"""What the files on disk say of a run whose trajectory `keep_frames` has deleted."""

from pathlib import Path

import pytest

from nrcrystal.io.netcdf import write_netcdf
from nrcrystal.sweep.status import files_by_run, status_of

RUN = "n1_A1_alpha0_0123456789"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("stored", "shown"), [("ok", "simulated"), ("collided", "collided")])
def test_the_order_tells_how_a_run_has_ended(stored, shown):
    Path("results/order").mkdir(parents=True)
    write_netcdf(Path(f"results/order/{RUN}.nc"), "run_order", {}, {}, status=stored)
    assert status_of(RUN, files_by_run()[RUN]) == shown


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        (f"results/cracks/{RUN}.csv", "simulated"),
        (f"results/observables/radius/{RUN}.nc", "simulated"),
        (f"results/cracks/.{RUN}.csv.part", "unfinished"),
        (f"results/checkpoints/{RUN}.npz", "unfinished"),
        (f"logs/cracks/{RUN}.log", "unfinished"),
    ],
)
def test_only_a_whole_measure_shows_that_a_run_has_ended(name, shown):
    path = Path(name)
    path.parent.mkdir(parents=True)
    path.touch()
    assert status_of(RUN, files_by_run()[RUN]) == shown
