"""What `nrcrystal run`, `status` and `clean` say, and what they leave alone."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BIN,
    ENVIRONMENT,
    ROOT,
    TARGET,
    TINY,
    planned,
    run_workflow,
    workflow_command,
    write_config,
)

from nrcrystal import predict
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import load_grid
from nrcrystal.model import paper_force, repulsion

SWEEP = [
    {"n": 7, "A_rep": 50, "alpha_deg": [0, 120], "label": "mine"},
    {"n": 3, "A_rep": 0.1, "strength": 9},
]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    write_config(folder := tmp_path_factory.mktemp("study"), SWEEP, figures={"dpi": 50})
    return folder, run_workflow(folder)


def test_a_small_study_is_told_in_a_few_lines(finished):
    folder, output = finished
    assert len(output.splitlines()) < 20
    for words in "Config: config.yaml", "Estimate: 3 runs", "Runs: 2 ok, 1 collided.":
        assert words in output
    assert re.search(r"n3_A0.1_\w+: collided; .*t = ", output)
    assert "results/glide.csv" in output and "results/figures/sweep.png" in output
    assert "rule simulate" in max(folder.glob(".snakemake/log/*"), key=os.path.getsize).read_text()
    again = run_workflow(folder)
    assert "Nothing to be done" in again and "Runs: 2 ok" in again
    assert "Building DAG" in run_workflow(folder, "--full-output")


def test_results_on_a_grid_and_in_the_report(finished):
    folder, _ = finished
    table, grid = pd.read_csv(folder / TARGET), load_grid(folder / "results/glide.nc")
    point = grid.sel(n=7, alpha_deg=120)
    np.testing.assert_allclose(point.speed, table.query("alpha_deg == 120").speed)
    assert (point.A_rep, point.label, grid.status.sel(n=3, alpha_deg=120)) == (50, "mine", "")
    assert dict(load_grid(folder / "results/theory.nc", ["A_rep"]).verdict.sizes)["A_rep"] == 2
    with pytest.raises(InputError, match="row per run"):
        load_grid(next(folder.glob("results/tracks/*.nc")))
    own = predict(TINY["box"], repulsion(50) + paper_force(7, 120), TINY["duration"])
    stored = load_grid(folder / "results/prediction.nc").sel(n=7, alpha_deg=120)
    np.testing.assert_array_equal(stored.predicted_speed, own.predicted_speed)

    run_workflow(folder, "--report", "report.html")
    report = (folder / "report.html").read_text("utf-8")
    for words in f"{point.speed[0]:.4g}", "glide.csv", "prediction.csv", "sweep.png":
        assert words in report


def test_reruns_of_finished_simulations_are_announced(finished):
    output = run_workflow(finished[0], "--dry-run", "--forcerun", "lattice")
    assert re.search(r"3 finished simulations will be run again, for about \d+ s", output)
    assert "--rerun-triggers mtime input" in output


def test_status_and_clean(finished, tmp_path, monkeypatch, capsys):
    def command(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(folder := shutil.copytree(finished[0], tmp_path / "copy"))
    write_config(folder, [SWEEP[0] | {"alpha_deg": [0, 30, 120]}])
    (folder / "results/tracks/notes.txt").write_text("mine")
    before = set(folder.rglob("*"))
    assert re.search(
        r"3 runs: 2 ok, 1 not started.*Not in the sweep: 1 run", command("status"), re.S
    )
    assert "n3_A0.1" in command("clean") and set(folder.rglob("*")) == before
    command("clean", "--delete")
    assert before - set(folder.rglob("*")) == {path for path in before if "n3_A0.1" in path.name}
    (folder / "config.yaml").unlink()
    assert main(["clean", "--delete"]) == 1


def test_the_config_that_is_meant_is_the_one_read(tmp_path):
    assert "so this is the paper's sweep" in run_workflow(tmp_path, "-n", "results/theory.nc")
    write_config(tmp_path / "config", [{"n": 7, "duration": 9}]).rename(
        tmp_path / "config/config.yml"
    )
    (inner := tmp_path / "inner").mkdir()
    assert f"Run that from {tmp_path}" in run_workflow(inner, "-n", fails=True)
    run_workflow(tmp_path, "results/theory.nc", "--config", "duration=2")
    assert load_grid(tmp_path / "results/theory.nc").duration == 2


def test_as_a_module(tmp_path):
    config = {"defaults": TINY, "sweep": SWEEP[:1]}
    (tmp_path / "Snakefile").write_text(f"""
module crystal:
    snakefile: "{ROOT}/Snakefile"
    config: {json.dumps(config)}

use rule * from crystal
""")
    assert planned(tmp_path, command=[BIN / "snakemake", "-n", TARGET])["simulate"] == 2


def test_ctrl_c_at_a_terminal(tmp_path):
    write_config(tmp_path, [{"n": 4, "A_rep": 20, "duration": 500, "frame_interval": 0.2}])
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    # A shell's background job ignores Ctrl-C, and would pass that on.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(
        workflow_command(TARGET), cwd=tmp_path, env=ENVIRONMENT, start_new_session=True, **streams
    )
    signal.signal(signal.SIGINT, previous)
    os.close(theirs)
    seen = ""
    with os.fdopen(ours, "rb", buffering=0) as screen:
        while not any(
            p.stat().st_size > 20_000 for p in tmp_path.glob("results/checkpoints/*.frames")
        ):
            seen += screen.read(4096).decode(errors="replace")
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) != 0
        seen += screen.read(1 << 16).decode(errors="replace")
    assert re.search(r"\r\d of 4 jobs", seen) and "Not finished" in seen
    assert "Traceback" not in seen and "failed" not in seen
    assert list(tmp_path.glob("results/checkpoints/*.npz"))
