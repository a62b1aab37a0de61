"""A sweep over boundaries and loads, through the whole workflow."""

import numpy as np
import pandas as pd
import pytest
from helpers import run_workflow, write_config

from nrcrystal import Simulation, initial
from nrcrystal.model import Morse, paper_force, repulsion


@pytest.mark.slow
def test_a_study_of_loads_and_edges(tmp_path):
    defaults = {"n": 1, "alpha_deg": 90, "strength": 0.1, "A_rep": 1, "box": [15.5, 13]}
    defaults |= {"duration": 2, "frame_interval": 0.25, "cutoff": 3.3}
    sweep = [
        {"applied_stress": 0.02},
        {"boundary": "channel", "initial": "dislocation", "shear_rate": 0.01},
        {"boundary": "dish", "initial": "disc 6.5", "temperature": 0.01, "pinned": 0.1, "seed": 2},
        {"initial": "notch 3", "repulsion": "morse 6", "stretch_rate": 0.04},
    ]
    write_config(tmp_path, sweep, defaults, figures={"dpi": 60})
    run_workflow(tmp_path)
    order = pd.read_csv(tmp_path / "results/order.csv").set_index("initial")
    assert (order.status == "ok").all() and order.peak_stress.notna().sum() == 1
    np.testing.assert_allclose(order.shear_stress["pair"], 0.02, rtol=0.01)
    np.testing.assert_allclose(order.shear_strain["dislocation"], 0.02)
    force = repulsion(1, Morse(6)) + 0.1 * paper_force(1, 90)
    alone = Simulation(initial.notch((15.5, 13), 3), force, cutoff=3.3, stretch_rate=0.04)
    np.testing.assert_allclose(order.peak_stress["notch 3"], alone.run(2, 0.25).order().peak_stress)
    speeds = pd.read_csv(tmp_path / "results/glide.csv").groupby("initial").speed.count()
    assert speeds.to_dict() == {"pair": 2, "dislocation": 1, "disc 6.5": 0, "notch 3": 0}
    for name in "loading", "contact_sheet":
        assert (tmp_path / f"results/figures/{name}.png").exists()
    run_workflow(tmp_path, f"results/snapshots/{order.run['dislocation']}.png")
