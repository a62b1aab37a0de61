"""Sweeps over noise, initial states and repulsions."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, TINY, glide, planned, run_workflow, write_config

from nrcrystal import Simulation, initial
from nrcrystal.io import load_dataset
from nrcrystal.model import WCA, Yukawa, paper_force, repulsion
from nrcrystal.simulation.speeds import glide_table
from nrcrystal.sweep.seeds import over_seeds
from nrcrystal.theory import poisson_ratio

BOX = TINY["box"]
SWEEP = [
    {"n": 2, "alpha_deg": [0, 60], "temperature": 0.02, "seed": [0, 1, 2]},
    {"n": 4, "strength": 0.3, "repulsion": "yukawa 0.5", "cutoff": 5},
    {
        "force": "none",
        "initial": "random",
        "particles": 100,
        "repulsion": "wca 0.8",
        "A_rep": 1,
        "temperature": 1,
        "seed": 4,
    },
    {"n": 2, "initial": ["polycrystal 2", "file start.nc"]},
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    write_config(folder := tmp_path_factory.mktemp("study"), SWEEP, figures={"dpi": 50})
    shutil.copy(ROOT / "tests/fixtures/format1/trajectory.nc", folder / "start.nc")
    run_workflow(folder)
    return folder


def test_python_and_the_workflow_give_the_same_numbers(study):
    table = glide(study)
    for simulation in [
        Simulation(initial.pair(BOX), repulsion(10) + paper_force(2, 60), 0.02, seed=2),
        Simulation(initial.pair(BOX), repulsion(10, Yukawa(0.5)) + 0.3 * paper_force(4), cutoff=5),
        Simulation(initial.random(BOX, 100, seed=4), repulsion(1, WCA(0.8)), 1, seed=4),
        Simulation(initial.polycrystal(BOX, 2), repulsion(10) + paper_force(2)),
        Simulation(initial.file(study / "start.nc"), repulsion(10) + paper_force(2)),
    ]:
        run = simulation.run(TINY["duration"])
        own = run.glide()
        stored = load_dataset(study / f"results/trajectories/{own.run[0]}.nc").coordinates
        np.testing.assert_array_equal(stored[..., :2], run.positions.astype(np.float32))
        assert list(own) == list(table)
        np.testing.assert_allclose(own.speed, table[table.run == own.run[0]].speed, rtol=1e-12)


def test_only_runs_with_a_pair_have_speeds(study):
    table = glide(study).assign(kind=lambda table: table.initial.str.split().str[0])
    statuses = table.groupby("kind").status.agg(set).to_dict()
    assert statuses == {
        "pair": {"ok"},
        "file": {"ok"},
        "random": {"no pair"},
        "polycrystal": {"no pair"},
    }
    assert (table.speed.notna() == (table.status == "ok")).all()
    theory = xr.open_dataset(study / "results/theory.nc").swap_dims(run="repulsion")
    assert theory.poisson_ratio.sel(repulsion="yukawa 0.5") == pytest.approx(
        poisson_ratio(Yukawa(0.5)), abs=0.005
    )


def test_seeds_are_averaged(study):
    speeds = (
        glide(study)
        .query("temperature == 0.02 and burgers == 1")
        .pivot(index="alpha_deg", columns="seed", values="speed")
    )
    amplitudes = np.array([1, 0.5]) @ speeds / 1.25
    [curve] = (
        pd.read_csv(study / "results/curves.csv")
        .query("temperature == 0.02 and burgers == 1")
        .itertuples()
    )
    assert (curve.points, curve.seeds) == (6, 3)
    assert (curve.amplitude, curve.amplitude_error) == pytest.approx(
        (amplitudes.mean(), amplitudes.sem())
    )
    plotted = over_seeds(glide_table(load_dataset(study / "results/glide.nc")))
    plotted = plotted.query("temperature == 0.02 and burgers == 1")
    np.testing.assert_allclose(plotted.speed, speeds.mean(axis=1))
    np.testing.assert_allclose(plotted.speed_error, speeds.sem(axis=1))


def test_a_file_counts_by_its_content(study, tmp_path):
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    (tmp_path / "start.nc").rename(tmp_path / "renamed.nc")
    write_config(tmp_path, [*SWEEP[:3], {"n": 2, "initial": "file renamed.nc"}])
    assert "simulate" not in planned(tmp_path)
    Simulation(initial.pair(BOX), repulsion(1)).run(0.04).save(tmp_path / "renamed.nc")
    assert planned(tmp_path)["simulate"] == 1
