"""Pictures that are worked on side by side give what they give on one core."""

import os
import threading
import warnings

import pytest
import tifffile
from pictured import KNOWN, MOVIE, assert_shows, read
from PIL import Image

from nrcrystal.errors import InputError
from nrcrystal.io import read_frames
from nrcrystal.io.readers import ahead, pictures

THREADS = 3


@pytest.fixture
def several_threads(monkeypatch):
    monkeypatch.setattr(ahead, "threads_for", lambda pixels: THREADS)


@pytest.fixture
def stack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", MOVIE, photometric="minisblack")
    return tmp_path / "a.tif"


def events(path):
    """Return the frames, the notes and the error of a file, in the order in which they come."""
    seen = []
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_, **__: seen.append(str(message))
        try:
            for frame in read_frames(path, **KNOWN):
                seen.append((frame.number, frame.positions.tolist(), frame.ids.tolist()))
        except InputError as error:
            seen.append(str(error))
    return seen


def workers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("pictures")]


@pytest.mark.parametrize("fault", ["damaged", "too small"])
def test_frames_notes_and_errors_keep_their_order(tmp_path, monkeypatch, fault):
    """One fault is met in reading ahead, and the other by a thread that seeks particles."""
    movie = list(MOVIE[:16].copy())
    movie[0][:] = movie[5][:] = 20
    movie[9][:, 38:] = 20
    if fault == "too small":
        movie[13] = movie[13][:10]
    for index, picture in enumerate(movie):
        Image.fromarray(picture).save(tmp_path / f"{index:02}.png")
    if fault == "damaged":
        (tmp_path / "13.png").write_bytes((tmp_path / "13.png").read_bytes()[:100])
    on_one = events(tmp_path)
    monkeypatch.setattr(ahead, "threads_for", lambda pixels: THREADS)
    assert events(tmp_path) == on_one
    assert sum(isinstance(each, tuple) for each in on_one) == 13
    assert any("fewer particles" in each for each in on_one) and "13.png" in on_one[-1]
    assert not workers()


def test_a_range_of_frames(stack, several_threads):
    frames, _ = read(stack, frames=(4, 21), **KNOWN)
    assert_shows(frames, range(4, 21))


def test_few_pictures_are_read_ahead_and_no_thread_is_left(stack, several_threads, monkeypatch):
    decoded = []
    tiff_pictures = pictures.tiff_pictures

    def counted(reading):
        for picture in tiff_pictures(reading):
            decoded.append(picture.number)
            yield picture

    monkeypatch.setattr(pictures, "tiff_pictures", counted)
    frames = read_frames(stack, **KNOWN)
    for taken in range(1, 10):
        next(frames)
        assert len(decoded) <= taken + 2 * THREADS
    assert len(decoded) > taken and 0 < len(workers()) < THREADS
    del frames
    assert not workers()


def test_ctrl_c_leaves_no_thread(stack, several_threads):
    frames = read_frames(stack, **KNOWN)
    next(frames)
    next(frames)
    main = threading.main_thread()
    find_particles = pictures.find_particles
    interrupted = threading.Event()

    def interrupting(*arguments):
        if threading.current_thread() is main:
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait(10)  # so that some picture is left to the main thread
        return find_particles(*arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pictures, "find_particles", interrupting)
        list(frames)
    assert not workers()


def test_threads_keep_to_the_limit_the_cores_and_the_memory(monkeypatch):
    assert ahead.threads_for(100) == 1  # which is the limit of the tests' kernels
    monkeypatch.setattr(ahead, "thread_count", lambda: 64)
    monkeypatch.setattr(ahead, "memory_bytes", lambda: 2e9)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    assert [ahead.threads_for(side**2) for side in (512, 2048, 20_000)] == [6, 2, 1]
