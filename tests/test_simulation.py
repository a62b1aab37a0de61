"""The simulator, as a notebook uses it."""

import os
import re
import signal
import subprocess
import sys
import threading
import tracemalloc

import imageio_ffmpeg
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import ROOT, SMALL_BOX_SPEEDS, blocks, frames_of
from PIL import Image

from nrcrystal import Simulation, initial
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset
from nrcrystal.model import WCA, Force, Mode, Power, paper_force, repulsion
from nrcrystal.workflow.stages.defects import extract_tracks

DIPOLE = repulsion(10) + paper_force(2, 20)


@pytest.fixture(scope="module")
def pair():
    return initial.pair((29.5, 20))


@pytest.fixture(scope="module")
def run(pair):
    return Simulation(pair, DIPOLE).run(2)


def test_importing_loads_nothing_heavy():
    code = "import sys, nrcrystal; print({'numpy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("word", ["--help", "status"])
def test_help_and_status_load_neither_numba_nor_matplotlib(word, tmp_path):
    (tmp_path / "config.yaml").write_text("sweep: [{n: 2, radial: yukawa 1}]")
    command = [sys.executable, "-X", "importtime", "-m", "nrcrystal", word]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "nrcrystal.cli" in imports.stderr and not re.search("numba|matplotlib", imports.stderr)


def test_the_readmes_five_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [code] = blocks(ROOT / "README.md", "python")
    assert len(code.replace("\n\n", "\n").splitlines()) == 5
    exec(code, names := {})
    assert names["simulation"].time == 20 and plt.gcf().axes[0].collections


def test_positions_speeds_and_defects(run):
    assert run.positions.dims[:2] == ("time", "particle") and run.positions.shape == (51, 679, 2)
    np.testing.assert_allclose(run.positions.time, 0.04 * np.arange(51))
    glide = run.glide()
    assert list(glide.burgers) == [1, -1]
    np.testing.assert_allclose(glide.speed, SMALL_BOX_SPEEDS[2, 10, 20], rtol=0.01)
    np.testing.assert_allclose(run.analyze().tracks.vx, glide.speed, rtol=0.01)


def test_pictures(run, tmp_path):
    before = dict(mpl.rcParams)
    assert run.plot(10).axes[0].get_title() == "$t$ = 0.4"
    assert run.plot(ax=(ax := plt.figure().add_subplot())) is ax.figure
    assert "data:image/png" in run._repr_html_() and "679 in a box of 29.5 × 20" in repr(run)
    assert (
        imageio_ffmpeg.count_frames_and_secs(str(run.movie(tmp_path / "a.mp4", every=10)))[0] == 6
    )
    assert Image.open(run.movie(tmp_path / "a.gif", every=25)).n_frames == 3
    assert {**mpl.rcParams, "backend": 0} == {**before, "backend": 0}
    with pytest.raises(InputError, match=r"\.mp4 or \.gif"):
        run.movie(tmp_path / "a.txt")
    with pytest.raises(InputError, match="frame = 51"):
        run.plot(51)


def test_the_workflows_tools_open_a_saved_run(run, tmp_path):
    path = run.save(tmp_path / "run.nc")
    np.testing.assert_allclose(load_dataset(path).coordinates[..., :2], run.positions, atol=1e-5)
    extract_tracks(path, tmp_path / "tracks.nc")
    assert load_dataset(tmp_path / "tracks.nc").status == "ok"
    assert main(["analyze", str(path), "--out", str(tmp_path)]) == 0


def test_going_on_under_another_force_or_temperature(pair):
    simulation = Simulation(pair, DIPOLE)
    first = simulation.run(0.4)
    simulation.force = repulsion(10) + paper_force(2, 200)
    second = simulation.run(0.4)
    np.testing.assert_array_equal(second.positions[0], first.positions[-1])
    np.testing.assert_allclose(second.positions.time[[0, -1]], [0.4, 0.8])
    assert (first.glide().speed > 2).all() and (second.glide().speed < -2).all()

    with pytest.raises(InputError, match="temperature = -1"):
        simulation.temperature = -1
    simulation.force, simulation.temperature = repulsion(0), 1
    kicks = []
    for _ in range(2):  # new conditions must not replay the same noise
        kicks.append(np.diff(frames_of(simulation.run(0.04)), axis=0)[0].real)
        simulation.temperature = 1
    assert kicks[0].var() == pytest.approx(0.08, rel=0.15)
    assert abs(np.corrcoef(kicks)[0, 1]) < 0.15


def test_a_plain_function_is_a_law(pair):
    own = repulsion(10, lambda r: 1 / r**4) + Force([Mode(4, lambda r: r**-4, 20)])
    ends = [
        frames_of(Simulation(pair, f).run(0.2))[-1]
        for f in (own, repulsion(10) + paper_force(4, 20))
    ]
    np.testing.assert_allclose(*ends, atol=1e-3)
    with pytest.warns(UserWarning, match="cut at half the box"):
        Simulation(pair, repulsion(10) + Force([Mode(2, lambda r: r**-2)]))


def test_streaming_keeps_memory_constant(pair, tmp_path):
    peaks = []
    for frames in 5, 20, 400:
        simulation = Simulation(pair, DIPOLE, temperature=0.01)
        tracemalloc.start()
        run = simulation.run(frames * 1e-3, 1e-3, path=tmp_path / f"{frames}.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 380 * 679 * 8 / 10
    kept = Simulation(pair, DIPOLE, temperature=0.01).run(0.4, 1e-3)
    np.testing.assert_array_equal(run.positions, kept.positions.astype(np.float32))
    with pytest.raises(InputError, match="earlier frames"):
        simulation.run(1, path=tmp_path / "400.nc")


@pytest.mark.parametrize("streamed", [False, True])
def test_ctrl_c_keeps_the_frames_so_far(pair, tmp_path, capsys, streamed):
    simulation, path = Simulation(pair, DIPOLE, temperature=0.01), tmp_path / "run.nc"

    def press():
        while simulation.time < 0.12 or not (streamed or "t = " in capsys.readouterr().err):
            threading.Event().wait(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press, daemon=True).start()
    with pytest.warns(UserWarning, match="interrupted after t = "):
        run = simulation.run(400, path=path if streamed else None)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert run.status == "interrupted" and 0.1 < simulation.time < 400
    assert run.positions.time[-1] == pytest.approx(simulation.time)
    if streamed:
        assert load_dataset(path).status == "interrupted"
        whole = Simulation(pair, DIPOLE, temperature=0.01).run(simulation.time + 0.04)
        np.testing.assert_array_equal(simulation.run(0.04).positions[-1], whole.positions[-1])


def test_flickers_do_not_multiply_a_warm_pair():
    """At Γ = 85, where the crystal is full of 5–7 pairs that come and go."""
    run = Simulation(initial.pair((47.6, 32.1)), DIPOLE, temperature=0.27).run(1.5, progress=False)
    assert run.analyze().frames.defects.mean() > 15
    assert set(run.glide().status) == {"ok"} and run.glide().speed.notna().all()


def test_a_run_without_a_pair_has_no_speed():
    for start in initial.perfect((15, 14)), initial.random((15, 14)):
        glide = Simulation(start, DIPOLE).run(0.1).glide()
        assert set(glide.status) == {"no pair"} and glide.speed.isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"temperature": -0.1}, "temperature = -0.1 must be at least 0"),
        ({"temperature": float("nan")}, "temperature = nan must be a finite number"),
        ({"seed": 1.5}, "seed = 1.5"),
        ({"cutoff": 11}, "cutoff = 11 passes half the shorter side"),
        ({"method": "quick"}, "method = 'quick' is unknown"),
        ({"time_step": 0}, "time_step = 0 must be more than 0"),
        ({"force": Power(4)}, "must be a Force"),
        ({"force": repulsion(float("inf"))}, "amplitude"),
        ({"force": repulsion(1, lambda r: np.sqrt(2 - r))}, "is NaN at r = 2"),
        ({"start": np.zeros((4, 2))}, "start must be a state"),
        (
            {"start": initial.perfect((12, 12)), "force": repulsion(1, WCA(2.5))},
            "too many particles",
        ),
    ],
)
def test_bad_values_are_refused_by_name(pair, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Simulation(**{"start": pair, "force": DIPOLE} | options)


def test_bad_runs_are_refused(pair):
    simulation = Simulation(pair, DIPOLE)
    with pytest.raises(InputError, match="duration = -1"):
        simulation.run(-1)
    with pytest.raises(InputError, match="stream them to a file"):
        simulation.run(1e9)
