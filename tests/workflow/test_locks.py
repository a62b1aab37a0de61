"""After a power cut the same command goes on, and a lock that may be in use is left alone."""

import subprocess
import sys

import pytest
from helpers import ENVIRONMENT, run_workflow, write_config

from nrcrystal.workflow import locks
from nrcrystal.workflow.adapter import LOCKS

TARGET = "results/theory.nc"
# Holds a lock as a running workflow does, until it is killed.
HOLDER = f"""
import sys
from nrcrystal.workflow import locks
with locks.signed():
    (locks.LOCKS / "0.output.lock").write_text("{TARGET}")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def holder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_config(tmp_path, [{"n": 2}])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as process:
        process.stdout.readline()
        yield process
        process.kill()


def kill(process):
    process.kill()
    process.wait()


def test_a_lock_is_cleared_once_its_owner_is_dead_and_not_before(holder, tmp_path):
    assert f"as process {holder.pid}" in run_workflow(tmp_path, TARGET, fails=True)
    assert locks.is_locked()
    kill(holder)
    assert "was cut off" in run_workflow(tmp_path, TARGET)
    assert (tmp_path / TARGET).exists() and not LOCKS.exists()


def test_for_the_lock_of_another_host_it_prints_the_command_that_works(holder, tmp_path):
    kill(holder)
    [signature] = LOCKS.glob("*.owner")
    signature.rename(LOCKS / "node7.cluster 123 0a1b2c3d.owner")
    (elsewhere := tmp_path / "another folder").mkdir()
    options = ["--directory", tmp_path, "--configfile", write_config(elsewhere, [{"n": 3}])]
    said = run_workflow(elsewhere, TARGET, *options, fails=True)
    assert "process 123 on node7.cluster" in said and "Traceback" not in said
    command = said.splitlines()[-1]
    subprocess.run(command, shell=True, cwd=elsewhere, env=ENVIRONMENT, check=True)
    assert not locks.is_locked()


def test_a_lock_that_nobody_has_signed_is_left_alone(holder):
    kill(holder)
    [signature] = LOCKS.glob("*.owner")
    signature.unlink()
    assert not locks.clear_abandoned() and locks.is_locked()
