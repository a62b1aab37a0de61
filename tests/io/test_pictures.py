"""Particles from videos, stacks and folders of images."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from helpers import hexagonal, jitter, sample
from PIL import Image

from benchmarks.movies import rendered
from nrcrystal.cli import main
from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.plotting.movie import write_movie

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LATTICE, _ = hexagonal(10, 10)
TRUE = jitter(np.random.default_rng(0), LATTICE, 0.04) + 1.5 + 1.5j + 0.1 * np.arange(4)[:, None]
PICTURES = rendered(TRUE, (13, 11), 16, 0)


def as_stack(folder, pictures):
    tifffile.imwrite(folder / "a.tif", 200 * pictures.astype(np.uint16), photometric="minisblack")
    return folder / "a.tif"


def as_folder(folder, pictures):
    for index, picture in enumerate(pictures):
        Image.fromarray(picture).convert("RGB").save(folder / f"frame{index + 8}.png")
    return folder


def as_video(folder, pictures):
    write_movie(folder / "a.mp4", (Image.fromarray(each).convert("RGB") for each in pictures))
    return folder / "a.mp4"


def assert_followed(frames, true):
    assert [len(frame.positions) for frame in frames] == [true.shape[1]] * len(true)
    found = np.array([frame.positions[np.argsort(frame.ids)] for frame in frames])
    who = np.abs(found[0][:, None] - true[0]).argmin(axis=1)
    assert np.abs(found - true[:, who]).max() < 0.8


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize("saved", [as_stack, as_folder, as_video])
def test_size_and_shade_are_guessed(tmp_path, saved, dark):
    with pytest.warns(UserWarning, match=f"particles seem {'dark' if dark else 'bright'}"):
        frames = list(read_frames(saved(tmp_path, 255 - PICTURES if dark else PICTURES)))
    assert_followed(frames, 16 * TRUE)


def test_a_stretched_picture_and_a_crop(tmp_path):
    path = as_stack(tmp_path, np.repeat(PICTURES, 2, axis=2))
    frames = list(read_frames(path, diameter=11, aspect=2, dark=False, crop=(0, 416, 58, 176)))
    assert_followed(frames, 16 * TRUE[:, 30:] + 0.25)


def test_what_is_no_picture_of_particles(tmp_path):
    path = as_stack(tmp_path, 0 * PICTURES)
    with pytest.raises(InputError, match="--diameter"):
        list(read_frames(path))
    with pytest.raises(InputError, match="crop = "):
        list(read_frames(path, crop=(5, 1, 0, 9)))
    for whole in as_video(tmp_path, PICTURES), as_stack(tmp_path, PICTURES):
        whole.write_bytes(whole.read_bytes()[: whole.stat().st_size // 3])
        with pytest.raises(InputError, match="truncated"):
            list(read_frames(whole, diameter=11))


@pytest.mark.slow
def test_a_real_movie_of_dark_beads(tmp_path):
    """trackpy alone finds about 614 beads a frame in this crop."""
    options = ["--diameter", "21", "--aspect", "1.3", "--crop", "170", "1215", "0", "2000"]
    assert (
        main(
            [
                "analyze",
                str(sample("particletracker_hydrogel.mp4")),
                "--out",
                str(tmp_path),
                *options,
            ]
        )
        == 0
    )
    frames = pd.read_csv(tmp_path / "frames.csv")
    assert len(frames) == 50 and frames.particles.median() == pytest.approx(614, rel=0.05)
    assert (frames.phase[:10] == "hexagonal").all() and (tmp_path / "found.png").exists()


def test_a_close_neighbour_does_not_shift_a_position(tmp_path):
    """By the centre of their light alone, these pairs seem 0.016 too far apart."""
    rng = np.random.default_rng(0)
    centres = jitter(rng, 2.4 * hexagonal(8, 8)[0], 0.05) + 2 + 2j
    half = 0.335 * np.exp(2j * np.pi * rng.random(len(centres)))
    true = np.concatenate([centres - half, centres + half])
    [frame] = read_frames(as_stack(tmp_path, rendered(true[None], (23, 19), 12, 0)), diameter=9)
    found = frame.positions[np.abs(true[:, None] - frame.positions / 12).argmin(axis=1)] / 12
    first, second = found.reshape(2, -1)
    assert np.abs(second - first).mean() == pytest.approx(0.67, abs=0.004)
