"""A study with its own code, through the whole workflow."""

import re
import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
from helpers import BIN, ROOT, blocks, planned, run_workflow

from nrcrystal import Simulation, Trajectory, initial
from nrcrystal.cli.run import snakefile_for
from nrcrystal.io import load_dataset, load_grid
from nrcrystal.model import repulsion
from nrcrystal.sweep.figures.plot import draw_plot
from nrcrystal.sweep.plots import Plot
from nrcrystal.workflow import SNAKEFILE

CONFIG = """
code: physics.py
defaults: {box: [12, 12], force: none, boundary: open, duration: 0.4, frame_interval: 0.1}
sweep:
  - {initial: ring, repulsion: spring, reach: 2, external: trap, stiffness: %s, seed: %s}
figures: {dpi: 50, include: %s}
"""
FIGURE = """

@own.figure
def overview(results):
    import matplotlib.pyplot as plt
    results.to_csv("given.csv")
    return plt.scatter(results.stiffness, results["size"], c=results.defect_share).figure
"""


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_one_run_gives_pythons_numbers_and_an_edit_reruns_only_itself(tmp_path, physics):
    (code := tmp_path / "physics.py").write_text(physics)
    (tmp_path / "config.yaml").write_text(CONFIG % (0.5, 1, "[]"))
    said = run_workflow(tmp_path, "results/observables.csv")
    [row] = pd.read_csv(tmp_path / "results/observables.csv").itertuples()
    functions = {}
    exec(physics, functions)
    force = repulsion(10, lambda r: functions["spring"](r, 2))
    start = functions["ring"]((12, 12), 1)
    simulation = Simulation(start, force, boundary="open", external=lambda xy, _: 0.5 * (6 - xy))
    run = simulation.run(0.4, 0.1)
    assert row.size == pytest.approx(float(functions["size"](run)[2:].mean()), rel=1e-6)
    assert row.moment == pytest.approx(functions["moment"](run), rel=1e-6)
    assert (row.reach, row.stiffness, row.power, row.external) == (2, 0.5, 2, "trap")
    assert "Warning" not in said and not (tmp_path / "__pycache__").exists()
    stored = Trajectory.load(tmp_path / f"results/trajectories/{row.run}.nc")
    assert stored.parameters["reach"] == 2 and stored.force(np.array([1.5])) == pytest.approx(-5)

    edit(code, "** power", "** power + 1")
    assert planned(tmp_path, "results/observables.csv") == {"observe": 1, "observables": 1}


@pytest.mark.slow
def test_seeds_figures_failures_and_keep_frames_together(tmp_path, physics):
    profile = """

@own.observable
def profile(run):
    assert run.parameters["stiffness"] < 1 or run.parameters["seed"], "too stiff"
    return xr.DataArray(np.arange(2.0 + run.parameters["seed"]), dims="shell")
"""
    (code := tmp_path / "physics.py").write_text(physics + FIGURE + profile)
    config = CONFIG % ([0.5, 2], [0, 1], "[overview]") + "jobs: {keep_frames: 2}"
    (tmp_path / "config.yaml").write_text(config)
    said = run_workflow(tmp_path)
    table = pd.read_csv(tmp_path / "results/observables.csv")
    assert table.failures.notna().tolist() == [False, False, True, False]
    assert "physics.py, line 48: AssertionError: too stiff" in table.failures[2]
    assert "too stiff" in said and "Traceback" not in said and "curves.csv" not in said
    assert table["size"].notna().all() and table.size_error.notna().all()
    assert not pd.read_csv(tmp_path / "results/curves.csv").failed.any()
    assert not list(tmp_path.glob("results/trajectories/*"))
    assert len(pd.read_csv(tmp_path / "given.csv").dropna(subset=["size", "pressure"])) == 4

    grid = load_grid(tmp_path / "results/observables.nc")
    np.testing.assert_array_equal(grid.profile.sel(stiffness=0.5, seed=0).squeeze(), [0, 1, np.nan])
    assert grid["size"].sizes["time"] == 5 and grid["size"].units == "spacing"
    assert "stiffness_parameter" in load_dataset(tmp_path / "results/theory.nc").coords
    ax = draw_plot(Plot("size", "stiffness"), tmp_path / "results/observables.nc").axes[0]
    [curve] = ax.containers
    means = table.groupby("stiffness")["size"].mean()
    np.testing.assert_allclose(curve[0].get_xydata().astype(float), np.c_[means.index, means])
    assert ax.get_ylabel() == "size (spacing)"

    run_workflow(tmp_path, "--report", "report.html")
    page = (tmp_path / "report.html").read_text()
    listed = re.findall(r'"filename": "(.*?)"', page)
    assert "From observables.csv" in page
    assert sorted(listed) == ["glide.csv", "observables.csv", "order.csv", "overview.png"]
    edit(code, "plt.scatter(", "plt.scatter(2 * ")
    assert planned(tmp_path) == {"own_figure_overview": 1}

    # The run in which the observable failed has kept its frames.
    [log] = (path for path in tmp_path.glob("logs/simulate/*") if path.stem == table.run[2])
    edit(code, "< 1 or", "< 3 or")
    run_workflow(tmp_path)
    assert "taken from the earlier attempt" in log.read_text()
    assert pd.read_csv(tmp_path / "results/observables.csv").failures.isna().all()
    assert not list(tmp_path.glob("results/checkpoints/*.kept")) and planned(tmp_path) == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "def overview",
            "def figure3",
            "physics.py, line 40: the name of the figure figure3 clash",
        ),
        ("def overview", "def overveiw", "include = overview is unknown; did you mean overveiw?"),
    ],
)
def test_a_mistake_shows_no_traceback_and_starts_no_job(tmp_path, physics, old, new, message):
    (tmp_path / "physics.py").write_text((physics + FIGURE).replace(old, new))
    (tmp_path / "config.yaml").write_text(CONFIG % (0.5, 1, "[overview]"))
    said = run_workflow(tmp_path, fails=True)
    assert message in said and "Traceback" not in said and not (tmp_path / "results").exists()


def test_which_snakefile_is_used(tmp_path):
    assert snakefile_for(tmp_path, []) == snakefile_for(ROOT, []) == SNAKEFILE
    (tmp_path / "study/config").mkdir(parents=True)
    (own := tmp_path / "study/Snakefile").write_text("rule all:\n    input: 'mine'")
    assert snakefile_for(tmp_path, [tmp_path / "study/config/other.yaml"]) == own
    assert snakefile_for(tmp_path / "study", []) == own


@pytest.mark.slow
def test_the_rules_of_the_manual(tmp_path):
    added, whole = blocks(ROOT / "docs/own_code.md", "snakemake")
    (tmp_path / "config.yaml").write_text("sweep: [{n: 2, box: [15.5, 13], duration: 0.2}]")
    (tmp_path / "Snakefile").write_text(whole)
    for command in None, [BIN / "snakemake", "-n"]:
        assert {"order_table", "sweep"} <= set(planned(tmp_path, command=command))
    (tmp_path / "Snakefile").write_text(added)
    run_workflow(tmp_path)
    with tarfile.open(tmp_path / "results/tables.tar.gz") as archive:
        assert archive.getnames() == ["results/glide.csv", "results/order.csv"]
    assert (tmp_path / "results/figures/sweep.png").exists()


@pytest.mark.slow
def test_the_edge_current_of_the_gallery_balances_the_torque(tmp_path):
    study = shutil.copytree(ROOT / "examples/studies/edge_current", tmp_path / "study")
    run_workflow(study, "results/observables.csv", "--config", "strength=0.3")
    [row] = pd.read_csv(study / "results/observables.csv").itertuples()
    assert row.torque_balance == pytest.approx(1, abs=1e-3)
    # A rigid disc would turn at the torque over Σ r², and the outermost 15 % lie beyond 5.3.
    z = initial.disc((16, 16), 6).positions - (8 + 8j)
    apart = np.abs(z - z[:, None])
    turning = 0.3 * np.sum(apart * np.exp(-(apart**2) / 2)) / 2 / np.sum(np.abs(z) ** 2)
    assert 5.3 * turning < row.edge_current < 6.3 * turning
