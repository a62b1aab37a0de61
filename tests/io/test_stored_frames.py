"""Stored frames stay those of their own run, sharp at any distance, and right in other programs."""

import pickle
import shutil

import ase.io
import MDAnalysis
import numpy as np
import pytest
import xarray as xr
from ase.neighborlist import neighbor_list
from helpers import frames_of, hexagonal, jitter
from MDAnalysis.lib.distances import self_capped_distance
from plain_sums import Plain

from nrcrystal import Simulation, initial
from nrcrystal.errors import InputError
from nrcrystal.io import load_dataset, read_frames
from nrcrystal.model import Force, repulsion
from nrcrystal.simulation.checkpoint import Checkpoint
from nrcrystal.simulation.run import Run

FREE = Force(())
LATTICE, BOX = hexagonal(8, 8)
START = initial.State(jitter(np.random.default_rng(0), LATTICE + 0.25 + 0.43j, 0.05), BOX)


@pytest.mark.filterwarnings("ignore:there is no reference attributes")
@pytest.mark.parametrize("shear_rate", [0, 0.7])
@pytest.mark.parametrize("boundary", ["periodic", "strip", "channel", "open"])
def test_ase_and_mdanalysis_find_the_true_neighbours(tmp_path, boundary, shear_rate):
    simulation = Simulation(START, repulsion(0.01), boundary=boundary, shear_rate=shear_rate)
    run = simulation.run(1, 1)
    path = str(run.save(tmp_path / "run.nc"))
    plain = Plain([], BOX, boundary, shear_rate=shear_rate)
    distances = np.abs(plain.separations(frames_of(run)[-1], 1))
    expected = np.sum(distances < 2.3, axis=1) - 1

    atoms = ase.io.read(path, -1, format="netcdftrajectory")
    np.testing.assert_array_equal(np.bincount(neighbor_list("i", atoms, 2.3)), expected)
    last = MDAnalysis.Universe(path).trajectory[-1]
    pairs, _ = self_capped_distance(last.positions, 2.3, box=last.dimensions)
    np.testing.assert_array_equal(np.bincount(pairs.ravel()), expected)


def streamed(path, seed):
    return Simulation(START, FREE, 0.1, seed).run(0.1, 0.1, path=path)


def test_a_run_never_reads_a_later_file_of_its_name(tmp_path):
    first = streamed(tmp_path / "run.nc", 1)
    own = frames_of(first)
    copy = pickle.dumps(first.positions)
    np.testing.assert_array_equal(pickle.loads(copy), first.positions)
    second = streamed(tmp_path / "run.nc", 2)
    np.testing.assert_array_equal(frames_of(first), own)  # its file is still open
    with xr.set_options(file_cache_maxsize=1):
        assert not np.array_equal(frames_of(second), own)  # and this closes it
        with pytest.raises(InputError, match=r"run\.nc has been replaced"):
            frames_of(first)
        with pytest.raises(InputError, match="are gone"):
            pickle.loads(copy).to_numpy()


def test_a_file_may_be_touched_but_not_copied_over(tmp_path):
    first = streamed(tmp_path / "first.nc", 1)
    streamed(tmp_path / "second.nc", 2)
    own = frames_of(first)
    (tmp_path / "first.nc").touch()
    np.testing.assert_array_equal(frames_of(first), own)
    shutil.copy(tmp_path / "second.nc", tmp_path / "first.nc")
    with pytest.raises(InputError, match="are gone"):
        frames_of(first)


def drifting():
    """Return a simulation whose fourth frame is the first that is far from the origin."""
    return Simulation(START, FREE, 0.01, external=lambda xy, time: np.full_like(xy, 800.0))


def test_a_sample_that_drifts_far_away_is_stored_sharply(tmp_path):
    kept = drifting().run(5, 1)
    exact = np.array(frames_of(kept))
    expected = np.concatenate([exact[:3].astype(np.complex64), exact[3:]])
    np.testing.assert_array_equal(frames_of(drifting().run(5, 1, path=tmp_path / "a.nc")), expected)
    saved = read_frames(kept.save(tmp_path / "b.nc"))
    np.testing.assert_array_equal([frame.unwrapped for frame in saved], expected)
    assert load_dataset(tmp_path / "a.nc").identical(load_dataset(tmp_path / "b.nc"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.nc", "b.nc"]

    for duration in 4, 5:  # the second goes on from the first
        with Checkpoint(tmp_path / "run", "identity", seconds=0) as checkpoint:
            drifting().record(Run(duration=duration, frame_interval=1), checkpoint, lambda _: None)
            stored = [vectors.positions for vectors, _ in checkpoint.frames()]
    np.testing.assert_array_equal(stored, expected)
