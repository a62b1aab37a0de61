"""Runs that go on from others, files that outlive their process, and processes that fork."""

import os
import subprocess
import sys
import tracemalloc

import imageio_ffmpeg
import numpy as np
import pytest
from helpers import ROOT, frames_of, hexagonal, run_workflow, wait_until, write_config

from nrcrystal import Simulation, initial
from nrcrystal.defects.tracking.fits import fit_speed
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.model import Force, paper_force, repulsion

FREE = Force(())
PREAMBLE = """
import resource
from nrcrystal import Simulation, initial
from nrcrystal.model import repulsion
simulation = Simulation(initial.perfect((14, 12.2)), repulsion(1), 0.01)
first = simulation.run(0.2)
def fill_disk(size): resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
"""


def python(code, folder):
    command = [sys.executable, "-c", PREAMBLE + code]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)


def test_legs_draw_the_noise_of_one_run(tmp_path):
    start = initial.random((20, 20), 200)
    whole = Simulation(start, FREE, 0.1).run(4, 1)
    kept = saved = streamed = start
    for leg in range(4):
        kept = Simulation(kept, FREE, 0.1).run(1, 1).state()
        saved = initial.file(Simulation(saved, FREE, 0.1).run(1, 1).save(tmp_path / "saved.nc"))
        Simulation(streamed, FREE, 0.1).run(1, 1, path=tmp_path / f"{leg}.nc")
        streamed = initial.file(tmp_path / f"{leg}.nc")
    np.testing.assert_array_equal(kept.positions, frames_of(whole)[-1])
    for state in saved, streamed:
        np.testing.assert_allclose(state.positions, frames_of(whole)[-1], atol=1e-4)
    from_the_middle = Simulation(whole.state(2), FREE, 0.1).run(2, 1)
    np.testing.assert_array_equal(from_the_middle.positions[-1], whole.positions[-1])


def test_a_study_goes_on_from_a_file_with_fresh_noise(tmp_path):
    first = Simulation(initial.perfect((14, 12.2)), FREE, 0.001).run(1, 1)
    first.save(tmp_path / "leg.nc")
    entry = {"force": "none", "A_rep": 0, "temperature": 0.001, "initial": "file leg.nc"}
    write_config(tmp_path, [entry], {"duration": 1, "frame_interval": 1})
    run_workflow(tmp_path, "results/glide.csv")
    [path] = tmp_path.glob("results/trajectories/*.nc")
    kicks = [np.diff(x, axis=0)[0, :, 0] for x in (first.positions, load_dataset(path).coordinates)]
    assert abs(np.corrcoef(kicks)[0, 1]) < 0.25


def test_a_file_of_format_1_can_be_gone_on_from():
    state = initial.file(ROOT / "tests/fixtures/format1/trajectory.nc")
    assert Simulation(state, repulsion(10)).run(0.08).glide().status[0] == "ok"


def test_a_continued_run_has_the_status_of_a_whole_one(tmp_path):
    """This core comes apart, and at first its pieces still count as one dislocation."""
    start, force = initial.pair((30.3, 25.5)), repulsion(10) + 1.6 * paper_force(6, 90)
    whole = Simulation(start, force).run(0.6, 0.02)
    [status], [broke] = set(whole.glide().status), set(whole.glide().intact_until)
    assert status in ("multiplied", "melted") and 0.06 < broke < 0.56
    simulation = Simulation(start, force)
    first = simulation.run(0.04, 0.02)
    again = [
        Simulation(s, force) for s in (first.state(), initial.file(first.save(tmp_path / "a")))
    ]
    for each in simulation, *again:
        began, glide = each.time, each.run(0.56, 0.02).glide()
        assert glide.status[0] == status
        assert glide.intact_until[0] - began == pytest.approx(broke - 0.04, abs=0.021)
    simulation.temperature = 1
    simulation.run(0.5)
    assert simulation.run(0.04).glide().status[0] == "melted"


def test_uneven_frames_do_not_bias_a_fit():
    even = np.linspace(0, 1, 21)
    slope, error = fit_speed(even, even**2)
    assert slope == pytest.approx(np.polyfit(even, even**2, 1)[0])
    for times in np.append(even, 1 + 1e-6), np.append(even[:-1], np.linspace(0.96, 1, 200)):
        jitter = 1e-3 * (-1) ** np.arange(len(times))
        fit = fit_speed(times, times**2 + jitter)
        assert fit.value == pytest.approx(slope, rel=0.04)
        assert fit.error == pytest.approx(error, rel=0.1)


def test_fine_frames_late_in_a_run_keep_their_times(tmp_path):
    simulation = Simulation(initial.perfect((10, 10.4)), repulsion(1e-4))
    simulation.run(1e5, 1e5)
    times = 1e5 + 1e-4 * np.arange(11)
    run = simulation.run(1e-3, 1e-4, path=tmp_path / "run.nc")
    read = [frame.time for frame in read_frames(run.save(tmp_path / "copy.nc"))]
    order = run.order()
    np.testing.assert_allclose([run.positions.time, read, order.time], [times] * 3, rtol=1e-13)
    assert np.isfinite(order.pressure) and "6 of the 6 late frames" in order.g.long_name


def test_streamed_frames_outlive_a_full_disk(tmp_path):
    code = """
fill_disk(100_000)
try: simulation.run(100, path="run.nc")
except OSError as error: print(simulation.time, error)
"""
    now, message = python(code, tmp_path).communicate()[0].split(" ", 1)
    file = load_dataset(tmp_path / "run.nc")
    assert "cannot write" in message and "run.nc" in message and file.status == "interrupted"
    assert file.sizes["frame"] > 35 and file.time[-1] == pytest.approx(float(now))


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_streamed_frames_outlive_their_process(tmp_path, stop):
    child, path = python('simulation.run(1e4, path="run.nc")', tmp_path), tmp_path / "run.nc"
    wait_until(lambda: path.exists() and path.stat().st_size > 100_000)
    getattr(child, stop)()
    child.communicate()
    with pytest.warns(UserWarning, match="the run was killed"):
        frames = list(read_frames(path))
    assert len(frames) > 35 and np.abs(frames[-1].positions - frames[-2].positions).max() < 0.5


@pytest.mark.parametrize("name", ["m.mp4", "m.gif"])
def test_a_failed_movie_raises_and_keeps_the_older_one(tmp_path, name):
    code = f"""
older = first.movie("{name}").read_bytes()
fill_disk(len(older) // 2)
try: first.movie("{name}")
except OSError as error: print(error, open("{name}", "rb").read() == older)
"""
    said = python(code, tmp_path).communicate()[0]
    assert said.startswith(f"cannot write {name}") and said.endswith("True\n")
    assert [path.name for path in tmp_path.iterdir()] == [name]


ODD_NAMES = ["12:30", "-y", "~me", "a%03d#1?[x] ", "a\\b", "é" * 125, os.fsdecode(b"caf\xe9")]


@pytest.mark.parametrize("name", ODD_NAMES, ids=range(len(ODD_NAMES)))
def test_any_legal_file_name_works(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    run = Simulation(initial.perfect((10, 10.4)), repulsion(1), 0.01).run(0.04, path=name)
    assert load_dataset(run.save(f"{name}.nc")).sizes["frame"] == 2
    np.testing.assert_array_equal(initial.file(name).positions, run.state().positions)
    run.movie(f"{name}.mp4").rename("plain.mp4")
    assert imageio_ffmpeg.count_frames_and_secs("plain.mp4")[0] == 2
    assert sorted(os.listdir()) == sorted([name, f"{name}.nc", "plain.mp4"])  # noqa: PTH208


def test_forked_workers_give_the_parents_bits(tmp_path):
    code = """
import multiprocessing
def job(seed): return Simulation(first.state(), repulsion(1), 0.1, seed).run(0.04).state().kind
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(job, [1, 2, 3]).get(100) == [job(1), job(2), job(3)])
"""
    assert python(code, tmp_path).communicate()[0] == "True\n"


@pytest.mark.parametrize("spacing", [1, 3, 100])
def test_a_crystal_in_a_huge_box_is_measured_in_little_memory(spacing):
    state = initial.State(spacing * hexagonal(30, 34)[0], (3000, 3000))
    run = Simulation(state, FREE).run(0.04)
    tracemalloc.start()
    order = run.order()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6 and order.translational_order[0] > 0.7
    assert np.nanmean(order.structure_factor) > 0.2


def test_a_dilute_gas_has_no_structure():
    order = Simulation(initial.random((2000, 1500), 300), FREE).run(0.04).order()
    np.testing.assert_allclose(order.structure_factor[20:].mean(), 1, atol=0.05)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: initial.pair((1e6, 1e6)), "GB"),
        (lambda: initial.perfect((1e300, 1e300)), "another unit"),
        (lambda: initial.random((1e6, 1e6)), "GB"),
        (lambda: initial.polycrystal((1e6, 1e6), 3), "GB"),
        (lambda: initial.perfect((1e-6, 1e-6)), "thinner than a particle"),
        (lambda: Simulation(initial.State([[0, 0], [1, 0]], (1e9, 1e9)), FREE), "another unit"),
        (lambda: Simulation(initial.random((1e5, 4), 9), paper_force(2)), "long and thin"),
    ],
)
def test_an_absurd_box_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
