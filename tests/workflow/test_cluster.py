"""The cluster profiles: the generic one with a local submit script, and SLURM for real."""

import os
import re
import subprocess
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
import yaml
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
from nrcrystal.sweep.costs import memory_mb
from nrcrystal.workflow.watch import _simulated

# The second job that it gets ends as if it had been killed.
QSUB = """#!/bin/bash
echo "$*" >> submitted
job=$(wc -l < submitted)
{
    bash "${@: -1}"
    echo $((job == 2 ? 271 : $?)) > $job.part
    mv $job.part $job.exit
} >> jobs.log 2>&1 &
echo $job
"""


def assert_same_as_local(folder, local):
    write_config(local, [])
    (local / "config.yaml").write_bytes((folder / "config.yaml").read_bytes())
    run_workflow(local, TARGET)
    assert set(glide(local).status) == {"ok"}
    pd.testing.assert_frame_equal(glide(folder), glide(local), check_exact=True)


QSTAT = """#!/bin/bash
job=${@: -1}
if [ -f $job.exit ]; then
    [ "$2" = -x ] && printf "    job_state = F\\n    Exit_status = $(cat $job.exit)\\n"
else
    echo "    job_state = R"
fi
"""


def scripts(folder, **texts):
    for name, text in texts.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return ENVIRONMENT | {"PATH": f"{folder}:{ENVIRONMENT['PATH']}"}


@pytest.mark.slow
def test_the_pbs_profile_with_a_group_that_fails_at_its_end(tmp_path):
    write_config(folder := tmp_path / "study", [{"n": 2, "alpha_deg": [0, 45]}])
    options = ["--profile", ROOT / "profiles/pbs", "--seconds-between-status-checks", "1"]
    environment = scripts(tmp_path, qsub=QSUB, qstat=QSTAT)
    run_workflow(folder, TARGET, *options, "--cores", "32", env=environment)
    requests = re.findall(
        r"ncpus=(\d+):mem=\d+mb -l walltime=(\d+)", (folder / "submitted").read_text()
    )
    assert requests[:3] == [
        ("1", "120"),
        ("1", "120"),
        ("1", "240"),
    ]  # the lattice; the group twice
    for log in folder.glob("logs/simulate/*.log"):
        assert "taken from the earlier attempt" in log.read_text()
    assert not list(folder.glob("results/checkpoints/*"))
    assert_same_as_local(folder, tmp_path / "local")


@pytest.mark.parametrize(
    ("qstat", "qacct", "status"),
    [
        ("echo job_number: 7", "exit 1", "running"),
        ("echo error reason 1: no folder", "exit 1", "failed"),
        ("exit 1", "echo failed 0; echo exit_status 0", "success"),
        ("exit 1", "echo failed 37 : qmaster enforced h_vmem; echo exit_status 137", "failed"),
        ("exit 1", "exit 1", "failed"),
    ],
)
def test_the_status_of_an_sge_job(tmp_path, monkeypatch, capsys, qstat, qacct, status):
    environment = scripts(tmp_path, qstat=f"#!/bin/sh\n{qstat}", qacct=f"#!/bin/sh\n{qacct}")
    monkeypatch.setenv("PATH", environment["PATH"])
    monkeypatch.setattr("time.sleep", lambda _: None)
    main(["job-status", "sge", "7"])
    assert capsys.readouterr().out == f"{status}\n"


@pytest.mark.slow
def test_jobs_keep_within_the_virtual_memory_that_sge_is_asked_for(tmp_path):
    qsub = """#!/bin/bash
ulimit -v $(($(grep -oP 'h_vmem=\\K\\d+' <<< "$*") * 1024))
MALLOC_ARENA_MAX=2 bash "${@: -1}" >> jobs.log 2>&1
echo $?
"""
    qacct = "#!/bin/sh\necho failed 0; echo exit_status $2"
    environment = scripts(tmp_path, qsub=qsub, qstat="#!/bin/sh\nexit 1", qacct=qacct)
    write_config(tmp_path, [{"n": 7, "A_rep": 50, "box": [91.8, 52.8]}])
    options = ["--profile", ROOT / "profiles/sge", "--seconds-between-status-checks", "1"]
    run_workflow(tmp_path, *options, "--retries", "0", env=environment)
    assert set(glide(tmp_path).status) == {"ok"}


def test_progress_counts_the_finished_runs_of_a_group_that_is_still_running(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "results/checkpoints").mkdir(parents=True)
    for name in "done.1a.finished", "half_A0.5.2b.frames", "stale.3c.finished":
        (folder / name).write_bytes(bytes(400))
    runs = dict.fromkeys(["done", "half_A0.5", "waiting"], SimpleNamespace(particles=10, frames=10))
    assert _simulated(runs) == {"done": 1.0, "half_A0.5": 0.5}


def test_the_conda_environment_stands_alone():
    environment = yaml.safe_load((ROOT / "envs/conda.yaml").read_text())
    assert environment["channels"] == ["conda-forge"]  # a mirror has no channel `nodefaults`
    *_, pip = environment["dependencies"]
    assert pip["pip"] == (ROOT / "envs/requirements.txt").read_text().splitlines()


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
    options = ["--profile", "profiles/slurm", "--slurm-status-command", "squeue", "--cores", "32"]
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
    assert re.search("stopped by a signal.*resuming from the checkpoint", log.read_text(), re.S)
    [cancelled] = folder.glob(".snakemake/slurm_logs/group_*/*.log")
    assert cancelled.read_text().count("Provided cores") == 1  # a single step had all the runs
    assert len(set(re.findall(r"logs/simulate/(\S+)\.log", cancelled.read_text()))) == 4
    assert set(re.findall(r"ProcCnt=(\d+)", jobs)) == {"1"}
    assert_same_as_local(folder, tmp_path / "local")


def simulating(folder):
    return any(
        path.stat().st_size > 100_000 for path in folder.glob("results/checkpoints/n4*.frames")
    )
