"""The pictures of a video, through PyAV: each stored one once, at its own time and depth."""

import itertools
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from nrcrystal.io.readers.common import Reading
from nrcrystal.io.readers.pictures.containers import missing_bytes
from nrcrystal.io.readers.pictures.picture import (
    Picture,
    Pixels,
    check_one_plane,
    chosen_colour,
    library,
    turned,
)

_MOST_REORDERED = 32  # no codec stores a picture further than this from its place in time
_UNEVEN = 0.05  # intervals that differ by this share are worth a note
_OBLONG = 0.01  # and so are pixels whose sides differ by this share
# The pixel formats whose first plane is the brightness and nothing else.
_PLANAR = re.compile(r"(gray|yuv[aj]?\d{3}p)(\d+[lb]e)?|nv12|nv21")


def video_pictures(reading: Reading) -> Iterator[Picture]:
    """Yield the pictures, with their times in seconds since the first."""
    av = library(reading, "av")
    check_one_plane(reading)
    if missing := missing_bytes(reading.path):
        raise EOFError(f"its last {missing:,} bytes are missing")
    try:
        with reading.path.open("rb") as file, av.open(file, metadata_errors="ignore") as container:
            if not container.streams.video:
                raise reading.error("it holds no pictures")
            stream = container.streams.video[0]
            _note_oblong_pixels(reading, stream)
            clock = _Clock(reading, stream)
            size = reading.path.stat().st_size
            for index, (stamp, frame) in enumerate(_stamped(av, reading, container, stream)):
                pixels = None if index < reading.skip else _pixels(reading, frame)
                yield Picture(pixels, file.tell() / size, clock.time(stamp))
    except av.FFmpegError as error:
        raise OSError(error.strerror) from None


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """Yield the stored pictures, not yet decoded and in the order of the file."""
    for packet in container.demux(stream):
        if packet.is_corrupt:
            raise EOFError("a picture is incomplete")
        if packet.size:
            yield packet


def _stamped(
    av: Any, reading: Reading, container: Any, stream: Any
) -> Iterator[tuple[int | None, Any]]:
    """Yield the timestamp and the decoded frame of each picture. A skipped frame may be None."""
    # An AVI has no timestamps. A picture is shown at the slot of the packet that releases it.
    by_slots = container.format.name == "avi"
    slots: list[int] = []
    skipped: list[int] = []
    first_needed = 0
    if reading.skip and not (by_slots and stream.codec_context.has_b_frames):
        skipped, first_needed = _shortcut(av, reading, by_slots)
    for stamp in skipped:
        yield stamp, None
    packets = itertools.islice(_packets(container, stream), first_needed, None)
    for packet in itertools.chain(packets, [None]):  # None asks for what the decoder holds back
        if by_slots and packet is not None:
            slots.append(packet.dts)
        for frame in stream.codec_context.decode(packet):
            if frame.is_corrupt:
                raise ValueError("a picture cannot be decoded")
            if by_slots and packet is None:  # the last pictures follow at the usual pace
                slots.append(slots[-1] + int(min(np.diff(slots), default=1)))
            shown = slots[-1] if by_slots else frame.pts
            if not skipped or shown > skipped[-1]:
                yield shown, frame


def _shortcut(av: Any, reading: Reading, by_slots: bool) -> tuple[list[int], int]:
    """Return the timestamps of the pictures to skip, and the packet at which to start decoding.

    That is the last keyframe before the first picture that is wanted.
    """
    stamps = []
    keyframes = []
    with reading.path.open("rb") as file, av.open(file, metadata_errors="ignore") as container:
        packets = _packets(container, container.streams.video[0])
        for index, packet in enumerate(itertools.islice(packets, reading.skip + _MOST_REORDERED)):
            stamp = packet.dts if by_slots else packet.pts
            if not packet.is_discard:  # as are the pictures that an editor has trimmed off
                stamps.append(stamp)
            if packet.is_keyframe:
                keyframes.append((index, stamp))
    if not stamps or None in stamps or len(set(stamps)) < len(stamps):
        return [], 0
    skipped = sorted(stamps)[: reading.skip]
    return skipped, max((index for index, stamp in keyframes if stamp <= skipped[-1]), default=0)


class _Clock:
    """Turns the timestamps of a video into seconds, and says if they are uneven."""

    def __init__(self, reading: Reading, stream: Any) -> None:
        self._reading = reading
        self._tick = Fraction(stream.time_base)
        self._period = 1 / Fraction(stream.guessed_rate or stream.average_rate or 1)
        if stream.container.format.name == "avi":  # whose ticks are its frames, with no rounding
            self._period = self._tick
        self._origin: int | None = None
        self._last = Fraction(0)
        self._first_interval: Fraction | None = None
        reading.used(time="in seconds, as the video plays")

    def time(self, stamp: int | None) -> float:
        """Return the time of the next picture."""
        if self._origin is None:
            self._origin = stamp or 0
            return 0.0
        if stamp is None:
            self._reading.note("some pictures have no timestamp, and are put at the video's rate")
            time = self._last + self._period
        else:
            time = self._unrounded((stamp - self._origin) * self._tick)
        self._note_rate(time - self._last)
        self._last = time
        return float(time)

    def _unrounded(self, time: Fraction) -> Fraction:
        """Undo the rounding of timestamps. Matroska's are whole milliseconds, as in 33, 67, 100."""
        rounding = self._tick / 2 if self._origin == 0 else self._tick * Fraction(99, 100)
        for exact in self._last + self._period, round(time / self._period) * self._period:
            if abs(time - exact) <= rounding:
                return exact
        return time

    def _note_rate(self, interval: Fraction) -> None:
        if self._first_interval is None and interval > 0:
            self._first_interval = interval
            self._reading.note(
                f"the video plays at {float(1 / interval):g} frames a second, which gives the "
                "times. If it was filmed at another rate, set --frame-time"
            )
        if self._first_interval and abs(interval / self._first_interval - 1) > _UNEVEN:
            self._reading.note(
                "the video's rate varies, as when frames are dropped. Each picture has its own "
                "time, unless --frame-time spaces them evenly"
            )


def _note_oblong_pixels(reading: Reading, stream: Any) -> None:
    width = stream.sample_aspect_ratio
    if width and abs(width - 1) > _OBLONG and reading.camera.aspect == 1:
        reading.note(
            f"the video states that its pixels are {float(width):.4g} times as wide as high. "
            f"Places are in those pixels; to make them square, say --aspect {float(1 / width):.4g}"
        )


def _pixels(reading: Reading, frame: Any) -> Pixels:
    """Return the brightness of a frame as it is stored, or else its colours."""
    form = frame.format
    is_deep = form.components[0].bits > 8
    wants_colour = reading.camera.channel is not None and not form.name.startswith("gray")
    is_top_down = frame.planes[0].line_size > 0  # an uncompressed AVI may begin with its last row
    if _PLANAR.fullmatch(form.name) and is_top_down and not wants_colour:
        plane = frame.planes[0]
        kind = np.dtype((">u2" if form.is_big_endian else "<u2") if is_deep else "u1")
        rows = np.frombuffer(plane, kind).reshape(-1, plane.line_size // kind.itemsize)
        pixels = rows[: frame.height, : frame.width]
    else:
        pixels = frame.to_ndarray(format="rgb48le" if is_deep else "rgb24")
    return _as_shown(reading, frame, chosen_colour(reading, pixels))


def _as_shown(reading: Reading, frame: Any, pixels: Pixels) -> Pixels:
    """Turn or mirror a picture as a player does. It shows (x, y) at (a x + c y, b x + d y)."""
    stated = frame.side_data.get("DISPLAYMATRIX")
    if stated is None:
        return pixels
    (a, b), (c, d) = np.frombuffer(stated, np.int32).reshape(3, 3)[:2, :2].tolist()
    if a == d == 0:
        return turned(pixels, swap=True, reverse_y=b < 0, reverse_x=c < 0)
    if b or c:
        reading.note("the video asks to be shown at a slant, which is not done")
        return turned(pixels, swap=False, reverse_y=a * d < b * c, reverse_x=False)
    return turned(pixels, swap=False, reverse_y=d < 0, reverse_x=a < 0)
