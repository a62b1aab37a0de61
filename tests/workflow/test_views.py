"""The order of a sweep, its plots, and pictures of its runs."""

import imageio_ffmpeg
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, TINY, planned, run_workflow, write_config

from nrcrystal import Simulation, initial
from nrcrystal.io import load_dataset
from nrcrystal.model import paper_force, repulsion
from nrcrystal.sweep.figures.plot import draw_plot
from nrcrystal.sweep.plots import Plot

SWEEP = [
    {"n": 2, "initial": "random", "A_rep": [0.5, 2], "seed": [0, 1]},
    {"n": 2, "initial": "perfect", "A_rep": 2},
]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_config(
        folder, SWEEP, TINY | {"duration": 0.4}, figures={"dpi": 50}, jobs={"keep_frames": 3}
    )
    run_workflow(folder)
    return folder


def test_the_table_of_order_is_pythons(study):
    table = pd.read_csv(study / "results/order.csv")
    [row] = table.query("A_rep == 0.5 and seed == 1").itertuples()
    own = (
        Simulation(initial.random(TINY["box"], seed=1), repulsion(0.5) + paper_force(2), seed=1)
        .run(0.4)
        .order()
    )
    assert (row.defect_share, row.pressure_error) == pytest.approx(
        (own.late_defect_share.item(), own.pressure_error.item())
    )
    assert (row.state, row.status, len(table)) == (own.state, "ok", 5)
    np.testing.assert_array_equal(
        load_dataset(study / "results/order.nc").g.sel(run=row.run), own.g
    )


def test_a_study_without_a_pair_gets_pictures_of_its_own(study):
    made = {path.name for path in study.glob("results/figures/*.png")}
    assert made == {"defect_share-A_rep.png", "contact_sheet.png"}


def test_results_stay_without_all_the_frames(study):
    assert not list(study.glob("results/trajectories/*")) and planned(study) == {}
    [path, *_] = study.glob("results/thinned/*.nc")
    np.testing.assert_allclose(load_dataset(path).time, [0, 0.2, 0.4])
    targets = [
        f"results/snapshots/{path.stem}.png",
        f"results/movies/{path.stem}.mp4",
        "results/figures/state-A_rep-initial.png",
    ]
    assert planned(study, *targets) == {"snapshot": 1, "movie": 1, "plot": 1}
    run_workflow(study, *targets)
    assert imageio_ffmpeg.count_frames_and_secs(str(study / targets[1]))[0] == 3


def test_curves_and_heat_maps_hold_the_means_over_seeds(study):
    table = pd.read_csv(study / "results/order.csv")
    means = table.pivot_table("pressure", "initial", "A_rep")
    curves = draw_plot(Plot("pressure", "A_rep"), study / "results/order.nc").axes[0].containers
    drawn = {" ".join(curve.get_label().split()): curve[0].get_ydata() for curve in curves}
    random = "initial = random"
    assert set(drawn) == {"initial = perfect", random}
    np.testing.assert_allclose(drawn[random].astype(float), means.loc["random"])
    [image] = (
        draw_plot(Plot("pressure", "A_rep", "initial"), study / "results/order.nc").axes[0].images
    )
    np.testing.assert_allclose(image.get_array().filled(np.nan), means)


def test_the_papers_figures_do_not_pay_for_order(tmp_path):
    assert not {"order", "order_table", "contact_sheet"} & set(
        planned(tmp_path, "--configfile", ROOT / "config/quick.yaml")
    )
