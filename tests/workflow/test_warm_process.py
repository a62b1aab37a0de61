"""Jobs that are forked from the warm process: what they inherit, and how they end."""

import contextlib
import json
import os
import resource
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from helpers import has_ended, wait_until

from nrcrystal.workflow import forking
from nrcrystal.workflow.adapter import ScriptJob
from nrcrystal.workflow.forking import Forks

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

# It starts a helper, as a movie does, and never ends by itself.
ENDLESS = """
import os, pathlib, subprocess, time
helper = subprocess.Popen(["sleep", "600"])
pathlib.Path("part").write_text(f"{os.getppid()} {os.getpid()} {helper.pid}")
os.rename("part", "started")
time.sleep(600)
"""
# It stands for Snakemake.
WORKFLOW = """
import os
from nrcrystal.workflow.adapter import ScriptJob
from nrcrystal.workflow.forking import Forks
Forks().run(ScriptJob("endless", "endless.py", "", 1, dict(os.environ)))
"""


@pytest.fixture
def forks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A shell's background job ignores Ctrl-C, and would pass that on.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with contextlib.closing(Forks()) as forks:
        yield forks
    signal.signal(signal.SIGINT, previous)


def job(text, name="script", function="", threads=1, **variables):
    Path(f"{name}.py").write_text(text)
    return ScriptJob(name, f"{name}.py", function, threads, os.environ | variables)


def told_by(forks, expression, before="", **options):
    """The value of an expression in a forked job."""
    text = f"import json, os, sys\n{before}\ntold = json.dumps({expression})\n"
    assert forks.run(job(text + "with open('told', 'w') as file: file.write(told)", **options))
    return json.loads(Path("told").read_text())


def endless_processes():
    """The warm process, the job and its helper."""
    wait_until(Path("started").exists)
    return [psutil.Process(int(number)) for number in Path("started").read_text().split()]


def test_jobs_share_a_warm_process_and_no_state(forks):
    Path("mine.py").write_text("calls = []\nunclosed = open('unclosed', 'a')")
    function = "nrcrystal.model.lattice.lattice_vectors"
    before = """
had = ["mine" in sys.modules, "numpy.random" in sys.modules, "LEFT" in os.environ]
sys.path.append(".")
import mine, numpy.random
mine.calls.append(1)
mine.unclosed.write("x")
os.environ["LEFT"] = "behind"
"""
    expression = "[os.getppid(), had, mine.calls, numpy.random.rand()]"
    told = [told_by(forks, expression, before, function=function) for _ in range(3)]
    parents, had, calls, numbers = zip(*told, strict=True)
    assert len(set(parents)) == 1 and parents[0] != os.getpid()
    assert had[1] == had[2] == [False, True, False]  # only the library was loaded ahead
    assert calls == ([1], [1], [1])
    assert len(set(numbers)) == 3
    assert Path("unclosed").read_text() == "xxx"


def test_a_job_has_its_own_folder_environment_and_limits(forks, tmp_path, monkeypatch):
    expression = "[os.getcwd(), os.environ['MINE'], resource.getrlimit(resource.RLIMIT_NOFILE)]"
    limit = list(resource.getrlimit(resource.RLIMIT_NOFILE))
    for value in "first", "second":
        assert told_by(forks, expression, "import resource", MINE=value) == [
            str(tmp_path),
            value,
            limit,
        ]
    deep = tmp_path.joinpath(*["a long name, with spaces and α " * 5] * 8)
    deep.mkdir(parents=True)
    (deep / "psutil.py").write_text("raise SystemExit('a file of the study was imported')")
    monkeypatch.chdir(deep)
    assert told_by(forks, expression, "import resource", MINE="") == [str(deep), "", limit]


@pytest.mark.skipif(os.cpu_count() == 1, reason="it needs two cores")
def test_a_job_runs_loaded_kernels_on_its_own_threads(forks):
    before = """
import numpy as np
from nrcrystal import Simulation, initial, jit
from nrcrystal.model import repulsion
loaded = sum(bool(kernel.overloads) for kernel in jit._cached_kernels)
run = Simulation(initial.random((30, 26)), repulsion(1)).run(0.01, progress=False)
"""
    expression = "[loaded, jit.thread_count(), run.positions.values[-1].tolist()]"
    function = "nrcrystal.workflow.stages.simulate.simulate"
    told_by(forks, expression, before, function=function, threads=2)  # it may have to compile
    loaded, threads, positions = told_by(forks, expression, before, function=function, threads=2)
    assert loaded > 0 and threads == 2
    alone = {}
    exec(before, alone)
    assert positions == alone["run"].positions.values[-1].tolist()


def test_the_cpu_time_of_jobs_is_counted_as_the_workflows(forks):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    used = told_by(forks, "time.process_time()", "import time\nwhile time.process_time() < 1: pass")
    forks.close()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert after.ru_utime + after.ru_stime >= before.ru_utime + before.ru_stime + used


@pytest.mark.parametrize(("text", "exit_code"), [("raise SystemExit(7)", 7), ("1 / 0", 1)])
def test_a_job_fails_with_its_exit_code_and_the_next_one_runs(forks, text, exit_code):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        forks.run(job(text))
    assert failure.value.returncode == exit_code
    assert told_by(forks, "1") == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("victim", ["warm process", "job"])
def test_a_signal_fails_the_job_and_leaves_no_process(forks, victim, number):
    with ThreadPoolExecutor() as pool:
        running = pool.submit(forks.run, job(ENDLESS))
        warm, forked, helper = endless_processes()
        {"warm process": warm, "job": forked}[victim].send_signal(number)
        assert running.exception(60).returncode == -number
    wait_until(lambda: has_ended(forked))
    if (victim, number) == ("warm process", signal.SIGKILL):
        helper.kill()  # nobody is left to do that, as when a job with its own Python is killed
    wait_until(lambda: has_ended(helper))
    if victim == "warm process":
        wait_until(lambda: has_ended(warm))
    parent = psutil.Process(told_by(forks, "os.getppid()"))
    assert (parent == warm) == (victim == "job")
    forks.close()
    assert not parent.is_running()


def test_no_process_outlives_a_killed_workflow(forks):
    job(ENDLESS, "endless")
    with subprocess.Popen([sys.executable, "-c", WORKFLOW]) as workflow:
        processes = endless_processes()
        workflow.kill()
    wait_until(lambda: all(map(has_ended, processes)))


def test_a_stopped_workflow_begins_no_job(forks):
    forks.stop(signal.SIGINT)
    with pytest.raises(subprocess.CalledProcessError):
        forks.run(job("open('begun', 'w')"))
    assert not Path("begun").exists()


def test_the_warm_process_has_no_address_and_a_job_has_none_of_its_sockets(forks):
    expression = "[os.getppid(), len(psutil.Process().net_connections('all'))]"
    parent, sockets_of_the_job = told_by(forks, expression, "import psutil")
    sockets = psutil.Process(parent).net_connections("all")
    assert {(each.family, each.laddr) for each in sockets} == {(socket.AF_UNIX, "")}
    assert sockets_of_the_job == 0


@pytest.mark.parametrize("command", [["false"], ["./missing"]])
def test_where_it_cannot_start_jobs_are_left_to_snakemake(forks, monkeypatch, command):
    said = []
    monkeypatch.setattr(forking, "_COMMAND", command)
    monkeypatch.setattr(forking.terminal, "say", said.append)
    assert not forks.run(job("open('begun', 'w')"))
    assert not forks.run(job("open('begun', 'w')"))
    [warning] = said
    assert "each job starts a Python of its own" in warning and not Path("begun").exists()
