"""Whole runs of the workflow, and the numbers in what they write."""

import contextlib
import json
import re
import shutil

import imageio_ffmpeg
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    BIN,
    ROOT,
    SMALL_BOX_SPEEDS,
    TINY,
    blocks,
    direct_sum,
    glide,
    run_workflow,
    write_config,
)
from matplotlib.figure import Figure
from PIL import Image

from nrcrystal.model import paper_force

HOSTILE = '=cmd|"/c x"!A1 $(touch pwned) ../../{x} </script><script>alert(1)</script> $\\frac'


def test_the_quick_config_from_lattice_to_report(tmp_path, small_crystal):
    everything = {
        "include": [
            "figure1",
            "figure2",
            "figure3",
            "force_fields",
            "stability",
            "response",
            "claims",
        ],
        "dpi": 50,
    }
    command = [BIN / "snakemake", "--cores", "2", "--configfile", "config/quick.yaml"]
    command += ["--directory", tmp_path, "--config", f"figures={json.dumps(everything)}"]
    assert "Estimate: 18 runs" in run_workflow(ROOT, command=command)
    results = tmp_path / "results"

    table = glide(tmp_path).set_index(["n", "A_rep", "alpha_deg", "burgers"])
    assert (len(table), set(table.status)) == (36, {"ok"})
    for point, expected in SMALL_BOX_SPEEDS.items():
        np.testing.assert_allclose([table.speed[*point, b] for b in (1, -1)], expected, rtol=0.02)
    push = direct_sum(paper_force(6), small_crystal.box)(small_crystal.positions).mean().real
    assert table.drift_x[6, 50, 0, 1] == pytest.approx(push, rel=0.02)
    assert abs(table.late_speed[5, 50, 90, 1]) < 0.6 * abs(table.speed[5, 50, 90, 1])

    curves = pd.read_csv(results / "curves.csv").query("burgers == 1").set_index("n")
    np.testing.assert_allclose(curves.amplitude, [0.39, 2.66, 2.16, 15.7, -1.87, -18.0], rtol=0.02)
    assert list(curves.shape_deg) == [90, 0] * 3
    assert list(curves.sign_matches) == [True, True, False, True, True, False]
    assert curves.r2.min() > 0.9

    [block] = blocks(ROOT / "docs/outputs.md", "python")
    *setup, line = block.strip().splitlines()
    with contextlib.chdir(tmp_path):
        exec("\n".join(setup), names := {})
    plotted, _ = eval(line, names)
    plotted.set_data(*plotted.get_xydata()[np.isfinite(plotted.get_ydata())].T)
    np.testing.assert_allclose(plotted.get_xydata()[0], [20, 2.519], rtol=0.02)
    assert isinstance(plotted.figure, Figure)

    claims = pd.read_csv(results / "claims.csv")
    assert claims.claim.str.contains("with no fit").sum() == 6

    theory = xr.open_dataset(results / "theory.nc")
    assert set(theory.verdict.values) == {"stable"}
    shear = theory.force_response.where(theory.n == 4, drop=True).sel(axis="x", deformation="s1")
    np.testing.assert_allclose(shear, -22.6272 * np.cos(np.radians(shear.alpha_deg)), rtol=1e-5)

    for path in results.rglob("*.nc"):
        with netCDF4.Dataset(path) as file:
            assert (file.format_version, file.file_format) == (3, "NETCDF3_64BIT_OFFSET")
            assert json.loads(file.parameters) and {"nrcrystal", "numba"} < set(
                json.loads(file.versions)
            )
            assert all(
                variable.units and variable.long_name for variable in file.variables.values()
            )
    assert (results / "figures/figure3.pdf").read_bytes().startswith(b"%PDF")

    run_workflow(ROOT, command=[*command, "--report", tmp_path / "report.html"])
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "-3.6276" in report
    assert report.count("data:image/png") >= 5


@pytest.mark.slow
def test_a_sweep_survives_runs_that_fail_and_labels_that_attack(tmp_path):
    sweep = [
        {"n": 3, "A_rep": 10, "alpha_deg": [45, 90], "label": HOSTILE},
        {"n": 3, "A_rep": 0.1, "alpha_deg": 90},
        {"n": 4, "A_rep": 2, "duration": 1.52},
    ]
    figures = {"include": ["sweep", "figure3", "weak_drive", "finite_size"], "dpi": 50}
    write_config(study := tmp_path / "study", sweep, TINY | {"duration": 0.4}, figures=figures)
    assert "it needs A_rep above 3.3" in run_workflow(study)
    table = glide(study).query("burgers == 1").set_index("A_rep")
    assert table.status[0.1] == "collided"
    assert table.status[2] == "multiplied"
    assert 0 < table.intact_until[2] < 1.52 and table.intact_speed[2] > 1
    np.testing.assert_array_equal(table.intact_speed[10], table.speed[10])
    log = (study / f"logs/defects/{table.run[2]}.log").read_text()
    assert re.search(rf"being whole at t = {table.intact_until[2] + 0.04:.3g} near \(", log)
    assert table.speed[[0.1, 2]].isna().all() and (table.speed[10] > 0.5).all()
    assert pd.read_csv(study / "results/curves.csv").query("A_rep == 0.1").amplitude.isna().all()

    assert set(table.label[10]) == {f"'{HOSTILE}"}
    assert HOSTILE in xr.open_dataset(study / "results/glide.nc").label
    run_workflow(study, "--report", "report.html")
    assert "alert(1)" not in (study / "report.html").read_text("utf-8")
    assert list(tmp_path.iterdir()) == [study]
    assert not list(study.rglob("*pwned*"))


def test_a_bad_config_stops_before_any_job(tmp_path):
    write_config(tmp_path, [{"n": 2, "Arep": 3}])
    [message] = run_workflow(tmp_path, fails=True).splitlines()[-1:]
    assert message.endswith("did you mean A_rep?")
    write_config(tmp_path, [{"n": 2, "alpha_deg": [0, 1, 2]}], jobs={"most_runs": 2})
    assert "3 runs pass the limit of 2" in run_workflow(tmp_path, fails=True)
    assert not (tmp_path / "results").exists()


def test_a_config_that_snakemake_itself_cannot_read(tmp_path):
    (tmp_path / "mine.yaml").write_text("My study\nSWEEP:\n- n: 2\n  a_rep: 12,5\n", "utf-16")
    assert "n2_A12.5_alpha0" in run_workflow(tmp_path, "--configfile", "mine.yaml", "--dry-run")


@pytest.mark.slow
def test_the_video(tmp_path):
    run_workflow(tmp_path, "results/figures/video.mp4", env={"PATH": f"{BIN}:/usr/bin:/bin"})
    assert (
        imageio_ffmpeg.count_frames_and_secs(str(tmp_path / "results/figures/video.mp4"))[0] == 101
    )
    assert Image.open(tmp_path / "results/figures/video.gif").n_frames == 51


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["sedimentation", "dipole", "spinner", "squirmer"])
def test_the_examples(tmp_path, preset):
    shutil.copy(ROOT / f"config/examples/{preset}.yaml", tmp_path / "config.yaml")
    run_workflow(tmp_path)
    table = glide(tmp_path)
    assert set(table.status) == {"ok"}
    curves = pd.read_csv(tmp_path / "results/curves.csv")
    assert list(curves.points) == [12, 12] and curves.r2.min() > 0.95
    assert curves.amplitude.abs().min() > 0.1
    assert preset != "sedimentation" or table.drift_y[0] > 0
    assert (tmp_path / "results/figures/sweep.png").exists()
