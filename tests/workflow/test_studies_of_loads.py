"""Small versions of the studies of flow and of fracture."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_workflow, write_config

pytestmark = pytest.mark.slow


def test_plasticity(tmp_path, pytestconfig):
    stall = {"label": "stall", "n": 3, "strength": 0.02, "box": [12.5, 28.6], "duration": 280}
    flow = {
        "label": "flow",
        "initial": "polycrystal 2",
        "box": [12, 12],
        "cutoff": 3.3,
        "strength": 4,
    }
    edges = {"label": "edges", "boundary": "channel", "initial": "dislocation", "box": [12.5, 10.4]}
    sweep = [
        stall | {"shear_rate": [-2.5e-4, 2.5e-4], "frame_interval": 7},
        flow | {"shear_rate": [-0.1, -0.05, 0.1]},
        edges | {"strength": 0.005},
        edges | {"label": "control", "strength": 0, "external": "edge_traction"},
    ]
    defaults = {"A_rep": 1, "n": 1, "alpha_deg": 90, "duration": 20, "frame_interval": 0.5}
    figures = {"include": ["plasticity", "stall", "flow"], "dpi": 50}
    code = pytestconfig.rootpath / "config/plasticity.py"
    write_config(tmp_path, sweep, defaults, figures=figures, code=str(code))
    run_workflow(tmp_path)
    glide = pd.read_csv(tmp_path / "results/glide.csv").query("burgers == 1")
    speeds = glide.set_index("label").late_speed
    assert speeds["control"] == pytest.approx(speeds["edges"], rel=0.2) and speeds["edges"] < 0
    stalled = pd.read_csv(tmp_path / "results/stall.csv")
    np.testing.assert_allclose(stalled.stall_stress, stalled.predicted_stall_stress, rtol=0.05)
    flowing = pd.read_csv(tmp_path / "results/flow.csv")
    assert len(flowing) == 3 and (flowing.shear_stress * flowing.shear_rate > 0).all()
    assert (tmp_path / "results/figures/plasticity.pdf").exists()


def test_fracture(tmp_path):
    defaults = {
        "repulsion": "morse 7",
        "A_rep": 1,
        "cutoff": 2.5,
        "box": [20, 17.32],
        "initial": "notch 6",
    }
    defaults |= {"stretch_rate": 0.003, "duration": 24, "frame_interval": 0.5}
    sweep = [
        {"label": "passive", "force": "none"},
        {"label": "driven", "n": 1, "alpha_deg": [90, 270]},
    ]
    figures = {"include": ["fracture", "strength"], "dpi": 50}
    write_config(tmp_path, sweep, defaults, figures=figures, jobs={"keep_frames": 2})
    run_workflow(tmp_path)
    table = pd.read_csv(tmp_path / "results/strength.csv")
    one_way, mirrored, passive = table.itertuples()
    assert one_way.peak_stress == pytest.approx(mirrored.peak_stress, rel=1e-3)
    assert one_way.failure_stress == pytest.approx(mirrored.failure_stress, rel=1e-3)
    assert one_way.failure_stress < passive.failure_stress < passive.griffith_stress
    assert one_way.failure_stress == pytest.approx(one_way.mixed_mode_stress, rel=0.1)
    assert one_way.passive_stress == passive.failure_stress
    assert passive.failure_stress == pytest.approx(passive.peak_stress, rel=0.1)
    assert table.columns.get_loc("failure_stress") > table.columns.get_loc("first_run")
    assert passive.crack_tips == 2
    run_workflow(tmp_path, f"results/cracks/{passive.first_run}.png")
