"""The cluster profiles: the generic one with a local submit script, and SLURM for real."""

import os
import re
import subprocess

import pandas as pd
import psutil
import pytest
from helpers import (
    ENVIRONMENT,
    ROOT,
    TARGET,
    glide,
    run_workflow,
    wait_until,
    workflow_command,
    write_config,
)

from nrcrystal.cli import main
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box
from nrcrystal.study.costs import memory_mb

QSUB = """#!/bin/bash
echo "$*" >> submitted
bash "${@: -1}" >> jobs.log 2>&1 &
echo $!
"""


def assert_same_as_local(folder, local):
    write_config(local, [])
    (local / "config.yaml").write_bytes((folder / "config.yaml").read_bytes())
    run_workflow(local, TARGET)
    assert set(glide(local).status) == {"ok"}
    pd.testing.assert_frame_equal(glide(folder), glide(local), check_exact=True)


def test_the_generic_profile(tmp_path):
    write_config(folder := tmp_path / "study", [{"n": 2, "alpha_deg": [0, 45]}])
    (qsub := tmp_path / "qsub").write_text(QSUB)
    qsub.chmod(0o755)
    environment = ENVIRONMENT | {"PATH": f"{tmp_path}:{ENVIRONMENT['PATH']}"}
    options = ["--profile", ROOT / "profiles/generic", "--seconds-between-status-checks", "1"]
    run_workflow(folder, TARGET, *options, env=environment)
    lattice, runs, _ = (folder / "submitted").read_text().splitlines()
    assert re.search(r"ncpus=1:mem=6\d\dmb -l walltime=180 ", lattice)
    assert re.search(r"ncpus=2:mem=12\d\dmb", runs)
    assert_same_as_local(folder, tmp_path / "local")


def test_requests_are_held_to_this_machines_memory_only_when_jobs_run_on_it(tmp_path):
    write_config(tmp_path, [{"n": 2, "box": [4500, 3800]}])

    def request(*options):
        output = run_workflow(tmp_path, "results/lattices/4500x3800.nc", "--dry-run", *options)
        return int(re.search(r"mem_mb=(\d+)", output)[1])

    needed = memory_mb(PairLayout(Box(4500, 3800)).particles, attempt=1)
    assert request("--profile", ROOT / "profiles/slurm") == needed
    assert request() <= min(needed, psutil.virtual_memory().total / 1e6)


@pytest.mark.cluster
def test_slurm_with_a_cancelled_job(tmp_path):
    folder = tmp_path / "study"
    main(["init", str(folder)])
    (folder / "config/config.yaml").unlink()
    long = {"n": 4, "A_rep": 20, "duration": 100, "time_step": 0.002, "frame_interval": 0.1}
    write_config(folder, [{"n": 2, "alpha_deg": [0, 45, 90]}, long])
    profile = folder / "profiles/slurm/config.yaml"
    profile.write_text(
        profile.read_text().replace("FILL_IN", "test", 1).replace("FILL_IN", "debug")
    )
    options = ["--profile", "profiles/slurm", "--slurm-status-command", "squeue"]
    options += [
        "--slurm-init-seconds-before-status-checks",
        "2",
        "--seconds-between-status-checks",
        "2",
    ]
    node = [
        "unshare",
        "--net",
        "--mount",
        "bash",
        ROOT / "tests/workflow/one_node_slurm.sh",
        tmp_path / "slurm",
    ]

    with (tmp_path / "output").open("w") as output:
        command = [*node, *workflow_command(TARGET, *options)]
        with subprocess.Popen(
            command, cwd=folder, env=ENVIRONMENT, stdout=output, stderr=output
        ) as cluster:
            try:
                wait_until(lambda: cluster.poll() is not None or simulating(folder), 300)
                assert cluster.poll() is None, (tmp_path / "output").read_text()
                inside = ["nsenter", "--target", str(cluster.pid), "--net", "--mount"]
                subprocess.run(
                    [*inside, "scancel", "--state=RUNNING", "--user", str(os.getuid())], check=True
                )
                assert cluster.wait(900) == 0, (tmp_path / "output").read_text()
            finally:
                cluster.terminate()

    jobs = (tmp_path / "slurm/jobs").read_text()
    assert len(re.findall("JobState=CANCELLED", jobs)) == 1
    requests = [int(limit) for limit in re.findall(r"TimeLimit=(\d+)", jobs)]
    assert len(requests) == 4  # the lattice, the group of runs twice, and the fit
    assert requests[2] > requests[1]
    [log] = folder.glob("logs/simulate/n4*.log")
    assert "resuming from the checkpoint" in log.read_text()
    assert_same_as_local(folder, tmp_path / "local")


def simulating(folder):
    return any(
        path.stat().st_size > 100_000 for path in folder.glob("results/checkpoints/n4*.frames")
    )
