"""Each test causes a fault, and then looks at what is left."""

import contextlib
import functools
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import (
    ENVIRONMENT,
    TARGET,
    TINY,
    glide,
    has_ended,
    run_workflow,
    wait_until,
    workflow_command,
    write_config,
)

from nrcrystal.dynamics.stepping.integrate import Integrator
from nrcrystal.io import load_dataset
from nrcrystal.io.atomic import WriteError, write_bytes
from nrcrystal.io.crystal import write_crystal
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.sweep.config.expand import expand_sweep
from nrcrystal.workflow.stages.defects import extract_tracks
from nrcrystal.workflow.stages.simulate import simulate

LONG = {
    "n": 4,
    "A_rep": 20,
    "alpha_deg": [0, 40],
    "duration": 4,
    "frame_interval": 0.04,
    "temperature": 0.01,
}


def start(folder):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    # A shell's background job ignores Ctrl-C, and would pass that on.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    workflow = psutil.Popen(
        workflow_command(TARGET), cwd=folder, env=ENVIRONMENT, start_new_session=True, **quiet
    )
    signal.signal(signal.SIGINT, previous)
    return workflow


def simulations(workflow):
    """The workflow's processes that have written a few frames."""
    found = []
    for child in workflow.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            paths = [Path(file.path) for file in child.open_files()]
            if any(path.suffix == ".frames" and path.stat().st_size > 10_000 for path in paths):
                found.append(child)
    return found


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("logs/simulate/*.log"))


@pytest.mark.slow
def test_killed_noisy_jobs_and_workflows_finish_with_the_same_bits(tmp_path):
    clean, hit = tmp_path / "clean", tmp_path / "hit"
    write_config(clean, [LONG], jobs={"threads": 2})
    run_workflow(clean, TARGET)
    assert "threads: 2" in logs(clean) or os.cpu_count() == 1
    assert set(glide(clean).status) == {"ok"}

    write_config(hit, [LONG])  # the timer never fires, so only SIGTERM can save
    workflow = start(hit)
    first, second = wait_until(lambda: len(jobs := simulations(workflow)) == 2 and jobs)
    first.terminate()
    second.kill()
    assert workflow.wait(120) != 0
    assert not list(hit.glob("results/trajectories/*.nc"))
    [saved] = hit.glob("results/checkpoints/*.npz")

    write_config(hit, [LONG], jobs={"checkpoint_seconds": 0})
    workflow = start(hit)
    wait_until(lambda: len(list(saved.parent.glob("*.npz"))) == 2 and "resuming" in logs(hit))
    os.killpg(workflow.pid, signal.SIGKILL)
    workflow.wait()
    for path in hit.glob("results/trajectories/*.nc"):
        assert load_dataset(path).sizes["frame"] == 101

    assert "was cut off" in run_workflow(hit, TARGET)
    pd.testing.assert_frame_equal(glide(hit), glide(clean), check_exact=True)
    assert "threads: 1" in logs(hit) and "threads: 2" not in logs(hit)
    assert "stopped by a signal" in logs(hit)  # from two attempts ago
    assert not list(saved.parent.glob("[!.]*"))


@pytest.mark.slow
def test_a_signal_to_one_process_ends_the_work_which_resumes_to_the_same_bits(tmp_path):
    """The run that it is compared with starts a Python for each job."""
    plain = tmp_path / "plain"
    hit = tmp_path / "hit"
    sweep = [LONG | {"alpha_deg": 0, "duration": 40, "time_step": 0.002, "frame_interval": 0.1}]
    write_config(plain, sweep)
    run_workflow(plain, TARGET, env=ENVIRONMENT | {"NRCRYSTAL_NO_FORK": "1"})
    write_config(hit, sweep, jobs={"checkpoint_seconds": 0})

    for victim in "Snakemake", "warm process":
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGKILL:
            interrupt(hit, victim, number)
    run_workflow(hit, TARGET)
    assert logs(hit).count("stopped by a signal") == 4
    assert logs(hit).count("resuming from the checkpoint") == 6
    pd.testing.assert_frame_equal(glide(hit), glide(plain), check_exact=True)
    [expected] = plain.glob("results/trajectories/*.nc")
    assert (hit / expected.relative_to(plain)).read_bytes() == expected.read_bytes()


def interrupt(folder, victim, number):
    """Start the workflow, send a signal once it has saved a frame, and see that all of it ends."""

    def last_saved():
        return [path.stat().st_mtime_ns for path in folder.glob("results/checkpoints/[!.]*.npz")]

    earlier = last_saved()
    workflow = start(folder)
    wait_until(lambda: last_saved() != earlier)
    [job] = wait_until(lambda: simulations(workflow))
    warm = job.parent()
    assert (job.name(), warm.name()) == ("simulate", "nrcrystal-warm")
    {"Snakemake": workflow, "warm process": warm}[victim].send_signal(number)
    assert workflow.wait(120) != 0
    wait_until(lambda: has_ended(job) and has_ended(warm))
    assert not list(folder.glob("results/trajectories/*.nc"))


def test_a_writer_that_is_killed_leaves_the_old_file(tmp_path):
    (path := tmp_path / "result").write_text("old")
    code = f"""
import os, pathlib, nrcrystal.io.atomic
with nrcrystal.io.atomic.atomic(pathlib.Path({str(path)!r})) as partial:
    partial.write_text("ne")
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGKILL
    assert path.read_text() == "old"
    [leftover] = tmp_path.glob(".*")
    os.utime(leftover, (0, 0))
    write_bytes(path, b"new")
    assert list(tmp_path.iterdir()) == [path]


@pytest.fixture
def simulation(tmp_path, small_crystal):
    write_crystal(tmp_path / "lattice.nc", *small_crystal)

    def simulation(name, code="", **parameters):
        [run] = expand_sweep(
            {"n": 2, "box": list(small_crystal.box), "duration": 0.4}, [parameters]
        ).runs
        simulate(run, tmp_path / "lattice.nc", tmp_path / name, tmp_path / "saved", code, 0)
        return load_dataset(tmp_path / name)

    return simulation


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage", "code", "message"),
    [
        ("*.npz", lambda path: None, "", "resuming from the checkpoint at frame 4"),
        ("*.npz", flip_a_byte, "", "checkpoint is damaged"),
        ("*.npz", lambda path: os.truncate(path, 900), "", "checkpoint is damaged"),
        ("*.frames", flip_a_byte, "", "frames are damaged"),
        ("*.frames", os.unlink, "", "frames are damaged"),
        ("*.npz", lambda path: None, "changed", "other parameters or code"),
    ],
)
@pytest.mark.parametrize("temperature", [0, 0.05])
def test_only_a_sound_checkpoint_is_used(
    tmp_path, simulation, caplog, pattern, damage, code, message, temperature
):
    simulation = functools.partial(simulation, temperature=temperature)
    expected = simulation("whole.nc")
    with interrupted_at(5):
        simulation("resumed.nc")
    damage(*tmp_path.glob(f"saved/{pattern}"))
    with caplog.at_level("INFO", "nrcrystal"):
        resumed = simulation("resumed.nc", code)
    assert message in caplog.text
    np.testing.assert_array_equal(resumed.coordinates, expected.coordinates)


@contextlib.contextmanager
def interrupted_at(frame):
    append = Checkpoint.append

    def failing(self, state):
        if self.count == frame:
            raise TimeoutError
        append(self, state)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(TimeoutError):
        patch.setattr(Checkpoint, "append", failing)
        yield


def test_a_checkpoint_of_other_parameters_is_not_used(tmp_path, simulation, caplog):
    for alpha in 0, 90:
        with interrupted_at(5):
            simulation("run.nc", alpha_deg=alpha)
    shutil.copy(*sorted(tmp_path.glob("saved/*.npz")))
    with caplog.at_level("INFO", "nrcrystal"):
        simulation("run.nc", alpha_deg=90)
    assert "other parameters" in caplog.text


def test_positions_that_stop_being_finite_end_the_run(tmp_path, simulation, monkeypatch):
    advance, calls = Integrator.advance, iter(range(99))

    def poisoned(self, state, *arguments):
        state.positions[7] = np.inf if next(calls) == 3 else state.positions[7]
        return advance(self, state, *arguments)

    monkeypatch.setattr(Integrator, "advance", poisoned)
    assert simulation("run.nc").sizes["frame"] == 4
    extract_tracks(tmp_path / "run.nc", tmp_path / "tracks.nc")
    assert load_dataset(tmp_path / "tracks.nc").status == "non-finite"
    assert "at t = 0.12: the position of particle 7" in load_dataset(tmp_path / "run.nc").message


@pytest.mark.slow
def test_a_full_disk_and_a_truncated_input(tmp_path):
    """A limit on the size of files makes writes fail as a full disk does, and needs no root."""
    write_config(tmp_path, [{"n": 2}])
    run_workflow(tmp_path, TARGET)
    earlier = {path: path.read_bytes() for path in tmp_path.glob("results/**/*.*")}
    write_config(tmp_path, [{"n": 2}, {"n": 2, "frame_interval": TINY["duration"] / 400}])

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    output = run_workflow(tmp_path, TARGET, fails=True, preexec_fn=limit)
    assert "1 job failed" in output and "100%" not in output and "Not finished" in output
    assert "cannot write results/trajectories/n2_" in output and "File too large" in output
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert len(list(tmp_path.glob("results/trajectories/*"))) == 1

    write_config(tmp_path, [{"n": 2}], fit={"blocks": 3})
    [tracks] = tmp_path.glob("results/tracks/*.nc")
    os.truncate(tracks, tracks.stat().st_size - 20)
    assert f"{tracks.name}: it is truncated" in run_workflow(tmp_path, TARGET, fails=True)
    assert (tmp_path / TARGET).read_bytes() == earlier[tmp_path / TARGET]


def test_an_unwritable_folder(tmp_path):
    """Root may write anywhere, but not below a file."""
    folder = tmp_path / "results"
    if os.geteuid() == 0:
        folder.touch()
    else:
        folder.mkdir(0o555)
    with pytest.raises(
        WriteError, match=r"cannot write .*a/b\.nc: (Not a directory|Permission denied)"
    ):
        write_bytes(folder / "a/b.nc", b"")
