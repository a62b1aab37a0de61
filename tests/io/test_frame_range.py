"""A part of a file has the numbers and times that it has in the whole."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from pictured import KNOWN, MOVIE, SHAPE, assert_shows, lattice, read, spots
from PIL import Image

from nrcrystal.cli import main
from nrcrystal.errors import InputError


@pytest.fixture
def positions(tmp_path):
    places = np.random.default_rng(0).uniform(0, 9, (6, 20, 2))
    np.savez(tmp_path / "a.npz", positions=places, time=np.arange(6) ** 2.0)
    return tmp_path / "a.npz"


@pytest.mark.parametrize("part", [slice(2, 4), slice(None, 1), slice(4, None), slice(3, 99)])
def test_a_part_of_a_file_of_positions(positions, part):
    whole, _ = read(positions)
    frames, _ = read(positions, frames=part)
    for ours, expected in zip(frames, whole[part], strict=True):
        assert (ours.number, ours.time) == (expected.number, expected.time)
        assert (ours.positions == expected.positions).all()


@pytest.mark.parametrize("part", [(6, 9), (3, 3), (-2, None), (0.5, 2), slice(0, 4, 2), 3, "1:2"])
def test_a_range_that_is_none(positions, part):
    with pytest.raises(InputError, match="frames"):
        read(positions, frames=part)


def test_options_for_pictures_are_refused_for_positions(positions):
    with pytest.raises(InputError, match="--mask is for pictures"):
        read(positions, mask=np.ones((5, 5)))


def test_pictures_outside_the_range_are_not_decoded(tmp_path):
    for index in 0, 1, 3, 4, 5:
        Image.fromarray(MOVIE[index]).save(tmp_path / f"{index}.png")
    for path in tmp_path / "0.png", tmp_path / "5.png":
        path.write_bytes(path.read_bytes()[:100])
    frames, _ = read(tmp_path, frames=(2, 4), **KNOWN)
    assert_shows(frames, [3, 4])
    assert [frame.number for frame in frames] == [3, 4]


def test_the_command_passes_its_options_on(tmp_path, capsys):
    stack = np.zeros((4, 2, *SHAPE), np.uint8)
    stack[:, 1] = [20 + spots(lattice() + 0.2 * k, 200) for k in range(4)]
    about = {"axes": "TCYX", "finterval": 50, "tunit": "ms"}
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, metadata=about)
    Image.fromarray(np.indices(SHAPE)[1] > 40).save(tmp_path / "mask.png")
    options = f"--channel 1 --frames 2: --threshold 9 --mask {tmp_path}/mask.png".split()
    assert main(["analyze", f"{tmp_path}/a.tif", "--out", f"{tmp_path}/out", *options]) == 0
    assert "in ms" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "out/frames.csv").time.tolist() == [100, 150]
    assert pd.read_csv(tmp_path / "out/particles.csv").x.min() > 40
