"""Flaws of a camera or of its light neither lose nor invent particles in silence."""

import numpy as np
import pytest
from helpers import sample
from pictured import (
    KNOWN,
    SHAPE,
    assert_found,
    discs,
    lattice,
    noise,
    read,
    read_stack,
    spots,
    within,
)
from PIL import Image
from scipy import ndimage

from nrcrystal.errors import InputError

TRUE = lattice()
PICTURE = 100 + spots(TRUE, 150) + noise(2)


@pytest.mark.parametrize(
    "heights",
    [
        400 * 0.06 ** (TRUE.real / SHAPE[1]),
        30 + 400 * np.exp(-(np.abs(TRUE - 95 - 75j) ** 2) / 3000),
        np.random.default_rng(0).choice([50, 200], len(TRUE)),
    ],
    ids=["slope", "vignette", "two kinds"],
)
def test_uneven_contrast_loses_nothing(tmp_path, heights):
    [frame], said = read_stack(tmp_path, 100 + spots(TRUE, heights) + noise(1), **KNOWN)
    assert_found(frame, TRUE, margin=22)  # a bright spot that the side cuts shifts a faint one
    assert "--threshold" not in said


def test_bleaching_is_followed_until_a_note_says_that_it_cannot_be(tmp_path):
    stack = np.array([100 + spots(TRUE, height) + noise(2) for height in (900, 150, 40, 5)])
    frames, said = read_stack(tmp_path, stack[:3], **KNOWN)
    for frame in frames:
        assert_found(frame, TRUE)
    assert not said
    assert "bleaching" in read_stack(tmp_path, stack, **KNOWN)[1]


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize("flaw", [np.s_[::37, ::41], np.s_[50:52, 60:62], np.s_[:, 77]])
def test_hot_and_dead_pixels(tmp_path, flaw, dark):
    pixels = PICTURE.astype(np.uint16)
    pixels[flaw] = 65535
    [frame], said = read_stack(tmp_path, ~pixels if dark else pixels)
    assert_found(frame, TRUE)
    assert "hot or dead" in said


def test_pixels_that_are_no_numbers(tmp_path):
    pixels = PICTURE / 1e6
    pixels[::23, ::19] = np.nan
    pixels[70, 70] = np.inf
    [frame], said = read_stack(tmp_path, pixels)
    assert_found(frame, TRUE)
    assert "NaN" in said
    pixels[:, :60] = np.nan
    [frame], _ = read_stack(tmp_path, pixels, **KNOWN)
    assert frame.positions.real.min() > 60
    assert np.abs(within(TRUE[TRUE.real > 70], 12)[:, None] - frame.positions).min(1).max() < 0.3


@pytest.mark.parametrize("blur", [0, 0.8], ids=["white noise", "shared noise"])
def test_noise_is_no_particle_in_a_dilute_or_empty_picture(tmp_path, blur):
    true = within(lattice(60), 12)
    grain = ndimage.gaussian_filter(noise(1), blur)
    empty = 100 + 8 * grain / grain.std()
    frames, said = read_stack(tmp_path, np.array([empty, empty + spots(true, 110)]), diameter=11)
    assert len(frames[0].positions) == 0
    assert len(frames[1].positions) == len(true)
    assert_found(frames[1], true, error=0.7)
    assert "no spot is 6 times the noise" in said and "seem dark" not in said


def test_noise_is_judged_where_it_is(tmp_path):
    """The spots on the left are fainter than the noise on the right."""
    true = within(lattice(30), 12)
    true = true[true.real < 50]
    pixels = 500 + spots(true, 25) + noise(1) * np.where(np.arange(SHAPE[1]) < 110, 1, 40)
    [frame], _ = read_stack(tmp_path, pixels, **KNOWN)
    assert len(frame.positions) == len(true)
    assert_found(frame, true)


@pytest.mark.parametrize("dark", [False, True])
@pytest.mark.parametrize(("spacing", "filled"), [(12, 1), (24, 1), (24, 0.96), (20, 0.6)])
def test_discs_are_told_from_their_gaps(tmp_path, spacing, filled, dark):
    true = lattice(spacing, jitter=(1 - filled) / 6)
    pixels = (30 + 180 * discs(true, filled * spacing / 2) + noise(3)).astype(np.uint8)
    [frame], _ = read_stack(tmp_path, ~pixels if dark else pixels)
    assert_found(frame, true, margin=spacing)


@pytest.mark.parametrize("present", [0.6, 0.9])
def test_vacancies_among_touching_discs(tmp_path, present):
    shape = 250, 300
    true = lattice(22, jitter=0, shape=shape)
    true = true[np.random.default_rng(0).random(len(true)) < present]
    [frame], _ = read_stack(tmp_path, 30 + 180 * discs(true, 10.7, shape) + noise(5, shape))
    assert_found(frame, true, error=0.6, margin=22, shape=shape)


def test_a_spot_that_is_left_out_gets_a_note_and_a_threshold_keeps_it(tmp_path):
    true = within(lattice(24), 12)
    heights = np.full(len(true), 1000)
    heights[len(true) // 2] = 50
    pixels = 100 + spots(true, heights) + noise(2)
    [frame], said = read_stack(tmp_path, pixels, **KNOWN)
    assert len(frame.positions) == len(true) - 1 and "--threshold" in said
    [frame], said = read_stack(tmp_path, pixels, threshold=6, **KNOWN)
    assert_found(frame, true)
    assert not said
    [frame], _ = read_stack(tmp_path, pixels, threshold=200, **KNOWN)
    assert len(frame.positions) == len(true) - 1


def test_a_mask_hides_clutter_from_the_guesses_too(tmp_path):
    pixels = PICTURE.copy()
    pixels[:, :50] = np.random.default_rng(0).uniform(0, 5000, (SHAPE[0], 50))
    mask = np.indices(SHAPE)[1] >= 62
    Image.fromarray(mask).save(tmp_path / "mask.png")
    for options in {"mask": mask}, {"mask": tmp_path / "mask.png", "crop": (20, 190, 0, 150)}:
        [frame], _ = read_stack(tmp_path, pixels, **options)
        assert_found(frame, TRUE[TRUE.real > 61.5], error=0.5)
    with pytest.raises(InputError, match="190 × 150 pixels, but the mask is 150 × 190"):
        read_stack(tmp_path, pixels, mask=mask.T)
    with pytest.raises(InputError, match="leaves nothing"):
        read_stack(tmp_path, pixels, mask=np.zeros(SHAPE))
    with pytest.raises(InputError, match="cannot read the mask"):
        read_stack(tmp_path, pixels, mask=tmp_path / "none.png")


@pytest.mark.slow
@pytest.mark.parametrize("count", [40, 55])
def test_real_magnets_are_all_followed(count):
    frames, _ = read(sample(f"particletracking_N{count}.mp4"), frames=(0, 100))
    assert all(sorted(frame.ids) == list(range(count)) for frame in frames)


@pytest.mark.slow
def test_real_spheres_diffuse_as_their_source_says():
    """It measures 0.40 µm²/s, at 24 frames a second and 2.85 pixels a µm."""
    frames, _ = read(sample("trackpy_bulk_water"), diameter=11, frames=(0, 100))

    def squared_step(lag):
        squares = []
        for old, new in zip(frames, frames[lag:], strict=False):
            _, before, after = np.intersect1d(old.ids, new.ids, return_indices=True)
            squares.append(np.var(new.positions[after] - old.positions[before]))
        return np.mean(squares) / 2.85**2

    assert (squared_step(8) - squared_step(2)) / (4 * 6 / 24) == pytest.approx(0.41, rel=0.1)
