"""Rounded times, columns of steps, ids that are given anew, and boxes as bare numbers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import hexagonal, jitter

from nrcrystal.defects import Cell, Frame, analyze
from nrcrystal.defects.tracking.renumbering import with_lasting_ids
from nrcrystal.defects.tracking.rounding import unrounded
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.io.readers import read_warning
from nrcrystal.io.readers.choices import Choices

SITES, BOX = hexagonal(14, 12)


def write_table(path, **per_frame):
    count = len(next(iter(per_frame.values())))
    columns = {name: np.repeat(values, len(SITES)) for name, values in per_frame.items()}
    positions = (SITES + 0.01 * np.arange(count)[:, None]).ravel()
    pd.DataFrame(columns | {"x": positions.real, "y": positions.imag}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("rate", "decimals", "cut"),
    [
        (30, 2, np.round),
        (29.97, 3, np.round),
        (24, 2, np.floor),
        (60, 2, np.round),
        (7, 1, np.round),
    ],
)
@pytest.mark.parametrize("first", [0, 1234])
def test_rounded_times_are_made_even(rate, decimals, cut, first):
    true = (first + np.arange(200)) / rate
    written = cut(true * 10**decimals + 1e-9) / 10**decimals
    notes = []
    times = unrounded(written, None, notes.append)
    assert np.diff(times) == pytest.approx(1 / rate, rel=1e-4)
    assert times == pytest.approx(true, abs=10**-decimals) and "rounded" in notes[0]


@pytest.mark.parametrize("with_numbers", [True, False])
def test_also_where_frames_are_missing(tmp_path, with_numbers):
    numbers = np.delete(np.arange(40), [7, 20, 21])
    columns = {"frame": numbers} if with_numbers else {}
    path = write_table(tmp_path / "a.csv", time=np.round(numbers / 30, 2), **columns)
    with pytest.warns(UserWarning, match="rounded to 0.01"):
        times = [frame.time for frame in read_frames(path)]
    assert times == pytest.approx(numbers / 30, abs=1e-12)


def test_times_too_coarse_to_tell_frames_apart_go_by_their_numbers(tmp_path):
    numbers = np.arange(60)
    path = write_table(tmp_path / "a.csv", frame=numbers, time=np.round(numbers / 25, 1))
    with pytest.warns(UserWarning, match="rounded to 0.1"):
        assert analyze(read_frames(path)).frames.time.to_numpy() == pytest.approx(numbers / 25)


@pytest.mark.parametrize(
    "times",
    [
        0.04 * np.arange(50),
        np.append(0.04 * np.arange(50), 1.99),  # a run that ends within an interval
        np.delete(np.arange(200.0), 100),  # a dropped frame
        np.delete(0.05 * np.arange(200), [30, 90, 91]),
        np.array([1.0, 2, 5, 10, 20, 50]),
        np.round(0.1 * np.arange(100) + np.random.default_rng(0).normal(0, 0.01, 100), 3),
    ],
)
def test_other_times_stay_as_they_are(times):
    assert np.array_equal(unrounded(times, None, pytest.fail), times)


@pytest.mark.parametrize("name", ["step", "Timestep", "iteration"])
@pytest.mark.parametrize("with_times", [False, True])
def test_a_column_of_steps_is_read_as_in_a_lammps_dump(tmp_path, name, with_times):
    steps = 5000 + 100 * np.array([0, 1, 2, 4, 5])
    times = {"time": 0.5 * steps} if with_times else {}
    path = write_table(tmp_path / "a.csv", **{name: steps}, **times)
    assert analyze(read_frames(path)).frames.time.tolist() == list(times.get("time", steps))
    timed = analyze(read_frames(path), frame_time=0.05).frames.time
    assert timed.to_numpy() == pytest.approx([0, 0.05, 0.1, 0.2, 0.25])


def test_frames_whose_numbers_skip_say_what_the_frame_time_means(tmp_path):
    path = write_table(tmp_path / "a.csv", frame=[0, 10, 20])
    with pytest.warns(UserWarning, match="0.5 apart.*--frame-time 0.005"):
        assert analyze(read_frames(path), frame_time=0.05).frames.time.tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("cell", [Cell.of(BOX), Frame.cell])
@pytest.mark.parametrize("drift", [0, 0.4, -1, 2.3 + 0.7j])
@pytest.mark.parametrize("shuffled", [False, True])
def test_each_particle_keeps_its_id_when_the_file_gives_them_anew(cell, drift, shuffled):
    rng = np.random.default_rng(1)
    sites = rng.permutation(SITES) if shuffled else SITES
    everyone = np.arange(len(sites))
    gone = [[60], [60], [60, 4], [60, 4, 90, 91, 165], [60, 4, 90, 91, 165, 167], [4, 91, 165, 167]]
    present = [np.delete(everyone, each) for each in gone]
    frames = []
    for index, who in enumerate(present):
        rows = rng.permutation(len(who))
        positions = cell.wrap(jitter(rng, sites[who], 0.05) + index * drift)
        frames.append(Frame(positions[rows], cell, ids=1 + rows, types=who[rows]))
    notes = []
    owners = {}
    for frame in with_lasting_ids(frames, notes.append):
        assert len(set(frame.ids)) == len(frame.ids)
        for name, who in zip(frame.ids, frame.types, strict=True):
            assert owners.setdefault(name, who) == who
    assert len(owners) == len(sites) + 1 and "given anew" in notes[0]  # 90 has left and come back


def test_ids_that_are_written_with_a_point_are_the_same_ids(tmp_path):
    (tmp_path / "a.csv").write_text("frame,particle,x,y\n0,-1.0,0,0\n0,10.0,1,0\n0,10,0,1\n")
    [frame] = read_frames(tmp_path / "a.csv", {"frame": "frame"})
    assert frame.ids.tolist() == ["", "10", "10"]


def test_a_last_particle_that_really_goes_is_no_renumbering():
    rng = np.random.default_rng(2)
    frames = [
        Frame(jitter(rng, SITES[:count], 0.1) + 0.4 * k, ids=np.arange(count))
        for k, count in enumerate([168, 167, 160, 168])
    ]
    assert all(a is b for a, b in zip(frames, with_lasting_ids(frames, pytest.fail), strict=True))


def test_a_table_with_ids_that_close_up_has_the_true_drift_also_within_a_crop(tmp_path):
    tables = []
    for frame in range(6):
        z = (SITES if frame < 3 else np.delete(SITES, 5)) + 0.4 * frame
        tables.append(pd.DataFrame({"frame": frame, "x": z.real, "y": z.imag}))
    pd.concat(tables).rename_axis("id").to_csv(tmp_path / "a.csv")
    for crop in None, (-1, 30, 1, 30):
        with pytest.warns(UserWarning, match="given anew"):
            result = analyze(read_frames(tmp_path / "a.csv", crop=crop))
        assert result.frames.drift_x[1:].to_numpy() == pytest.approx(0.4)


@pytest.mark.filterwarnings("ignore:the six numbers")
@pytest.mark.parametrize(
    ("box", "tilts"),
    [
        ([*BOX, 0, 0, 0, 0], [0, 0]),
        ([*BOX, 1, 0.25, 0, 0], [0.25 * BOX[1]] * 2),
        ([BOX[0], np.hypot(BOX[1], BOX[1]), 1, 90, 90, 45], [BOX[1]] * 2),
        ([[*BOX, 0, 0, 0, 0], [*BOX, 0, 0.1, 0, 0]], [0, 0.1 * BOX[1]]),
    ],
)
def test_a_box_of_six_numbers(tmp_path, box, tilts):
    np.savez(tmp_path / "a.npz", positions=[SITES, SITES], box=box)
    cells = [frame.cell for frame in read_frames(tmp_path / "a.npz")]
    assert [cell.a for cell in cells] == pytest.approx([BOX[0]] * 2)
    assert [cell.b for cell in cells] == pytest.approx(np.add(tilts, 1j * BOX[1]))


@pytest.mark.parametrize(
    "box", [[0, 14, 0, 10.4, -0.5, 0.5], [1, 2, 3, 4], [[1, 1], [2, 2]], [[1, 15], [1, 11], [1, 2]]]
)
def test_a_box_that_makes_no_sense_is_refused_unless_the_user_replaces_it(tmp_path, box):
    np.savez(tmp_path / "a.npz", positions=SITES, box=box)
    with pytest.raises(InputError):
        list(read_frames(tmp_path / "a.npz"))
    with warnings.catch_warnings(action="error"):
        [frame] = read_warning(tmp_path / "a.npz", Choices(cell=Cell.of(BOX)))
    assert frame.cell == Cell.of(BOX)
