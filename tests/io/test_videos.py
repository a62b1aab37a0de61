"""Videos that ffmpeg's own program has written give each picture once, at its time and depth."""

import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from pictured import KNOWN, MOVIE, PLACES, SMALL, assert_shows, read, spots

from nrcrystal.errors import InputError

H264 = "-c:v libx264 -crf 5 -pix_fmt yuv420p -g 8"
CODECS = {
    "a.mp4": f"{H264} -movflags faststart",
    "open.mp4": f"{H264} -x264-params open-gop=1",
    "a.mkv": H264,
    "a.avi": "-c:v mjpeg -q:v 1",
    "raw.avi": "-c:v rawvideo -pix_fmt bgr24",
    "grey.avi": "-c:v rawvideo",
    "h264.avi": H264,
    "a.mov": "-c:v png",
}


def ffmpeg(options, path, content=None):
    program = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error"]
    subprocess.run([*program, *options.split(), "-threads", "1", path], input=content, check=True)
    return path


def film(path, options, rate=25, pictures=MOVIE, kind="gray"):
    source = f"-f rawvideo -pix_fmt {kind} -s {SMALL[1]}x{SMALL[0]} -r {rate} -i -"
    return ffmpeg(f"{source} {options}", path, pictures.tobytes())


@pytest.mark.parametrize(
    ("name", "rate"), [("a.avi", 1000), ("a.mp4", 20000), ("a.mkv", 240), ("h264.avi", 0.5)]
)
def test_times_are_exact_at_any_rate(tmp_path, name, rate):
    frames, said = read(film(tmp_path / name, CODECS[name], rate, MOVIE[:8]), **KNOWN)
    assert_shows(frames, range(8))
    assert [frame.time for frame in frames] == pytest.approx(np.arange(8) / rate)
    assert "varies" not in said


@pytest.mark.parametrize("name", CODECS)
def test_dropped_frames_leave_gaps_also_in_a_part(tmp_path, name):
    kept = np.array([k for k in range(30) if k % 7 != 3])
    dropping = r"-vf select=not(eq(mod(n\,7)\,3)) -fps_mode vfr"
    path = film(tmp_path / name, f"{dropping} {CODECS[name]}")
    for start, stop in (0, 5), (7, 10), (16, 18), (23, 99):
        frames, said = read(path, frames=(start, stop), **KNOWN)
        assert_shows(frames, kept[start:stop])
        assert [frame.time for frame in frames] == pytest.approx(kept[start:stop] / 25)
        assert frames[0].number == start and "varies" in said


@pytest.mark.parametrize("name", CODECS)
def test_a_cut_file_is_refused(tmp_path, name):
    path = film(tmp_path / name, CODECS[name])
    whole = path.read_bytes()
    for share in 0.01, 0.5, 0.97:
        path.write_bytes(whole[: max(int(share * len(whole)), 20)])
        with pytest.raises(InputError, match="truncated"):
            read(path, **KNOWN)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi"])
def test_a_long_sound_track_is_no_damage(tmp_path, name):
    options = f"-f lavfi -t 2 -i anullsrc {CODECS[name]}"
    frames, _ = read(film(tmp_path / name, options, pictures=MOVIE[:5]), **KNOWN)
    assert_shows(frames, range(5))


def test_pictures_that_an_editor_has_trimmed_off_are_not_read(tmp_path):
    whole = film(tmp_path / "whole.mp4", H264)
    path = ffmpeg(f"-ss 0.8 -i {whole} -c copy", tmp_path / "trimmed.mp4")
    assert_shows(read(path, **KNOWN)[0], range(20, 30))
    assert_shows(read(path, frames=(2, 4), **KNOWN)[0], [22, 23])


@pytest.mark.parametrize("stored", ["gray16le", "yuv420p16le", "gbrp16le"])
def test_a_faint_picture_keeps_its_depth(tmp_path, stored):
    """At eight bits, its spots would be under one grey level high."""
    counts = (1000 + spots(PLACES[0], 200, SMALL)).astype("<u2")
    path = film(tmp_path / "a.mkv", f"-c:v ffv1 -pix_fmt {stored}", 25, counts, "gray16le")
    assert_shows(read(path, **KNOWN)[0], [0], error=0.02)


@pytest.mark.parametrize("turn", ["rotation 90", "rotation 180", "rotation 270", "hflip"])
def test_a_video_is_turned_as_ffmpeg_shows_it(tmp_path, turn):
    plain = film(tmp_path / "plain.mp4", H264, pictures=MOVIE[:1])
    tagged = ffmpeg(f"-display_{turn} -i {plain} -c copy", tmp_path / "tagged.mp4")
    shown = ffmpeg(f"-i {tagged} -frames:v 1", tmp_path / "shown.png")
    ours, theirs = (np.sort(read(path, **KNOWN)[0][0].positions) for path in (tagged, shown))
    assert ours == pytest.approx(theirs, abs=0.05)
    assert np.abs(ours - np.sort(PLACES[0])).max() > 5


def test_oblong_pixels_get_a_note(tmp_path):
    path = film(tmp_path / "a.mp4", f"-vf setsar=2 {H264}", pictures=MOVIE[:1])
    assert "--aspect 0.5" in read(path, **KNOWN)[1]
