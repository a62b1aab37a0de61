"""The frames of a run in progress, and the state from which it can go on."""

import contextlib
import io
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from nrcrystal.dynamics.loads.servo import Held
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.terms import Survey
from nrcrystal.io.atomic import named_errors, write_at, write_bytes
from nrcrystal.io.precision import needs_double
from nrcrystal.model.flow import Flow, Strain
from nrcrystal.model.particles import Particles
from nrcrystal.progress import log
from nrcrystal.simulation.store import STAMP_BYTES, Stamp, Store

_TUPLES = {"survey": Survey, "strain": Strain, "flow": Flow, "held": Held}  # within an `Instant`


class Reached(NamedTuple):
    """The state after the last frame, and what it takes to read the frames back."""

    checksum: int  # of all frames
    state: Instant
    singles: int  # how many of those frames, from the first on, have single precision


class Checkpoint(Store):
    """Two files beside `stem`: the frames so far, and the state after the last that was saved.

    `identity` names all that the result depends on. The frames' file carries it in its name, so
    two processes that share the file write the same bytes to the same places, and need no lock.
    The state is saved every so many `seconds`. A frame is its `Stamp` and then its vectors,
    in the precision that `io/precision.py` explains. With `double`, none has single precision.
    """

    def __init__(self, stem: Path, identity: str, seconds: float, double: bool = False) -> None:
        super().__init__()
        self._double = double
        self._stem, self._identity, self._seconds = stem, identity, seconds
        self._state_path = stem.with_name(f"{stem.name}.state.npz")
        self._frames_path = stem.with_name(f"{stem.name}.{identity[:16]}.frames")
        self._saved = time.monotonic()
        self.reached: Reached | None = None

    def __enter__(self) -> Self:
        with named_errors(self._frames_path):
            self._stem.parent.mkdir(parents=True, exist_ok=True)
            self._file = os.open(self._frames_path, os.O_RDWR | os.O_CREAT, 0o666)
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._file)

    def begin(self, first: Instant) -> Instant:
        self._first = first.particles
        log.info(self._resume())
        return self.reached.state if self.reached else super().begin(first)

    def _resume(self) -> str:
        """Take up the saved state if it is sound, and say what was done."""
        if not self._state_path.exists():
            return "starting"
        try:
            with np.load(io.BytesIO(self._state_path.read_bytes())) as saved:
                if saved["identity"] != self._identity:
                    return "starting afresh: the checkpoint is from other parameters or code"
                fields = {name: saved[name] for name in Instant._fields if name != "particles"}
                fields |= {name: value.item() for name, value in fields.items() if not value.ndim}
                fields |= {name: kind(*fields[name].tolist()) for name, kind in _TUPLES.items()}
                fields["particles"] = Particles(**{name: saved[name] for name in self._first})
                frames, expected, singles = saved["counts"].tolist()
                reached = Reached(expected, Instant(**fields), singles)
        except Exception:  # a zip file checks its own content, and fails in many ways
            return "starting afresh: the checkpoint is damaged"
        checksum = 0
        stamps = bytearray()
        for frame in range(frames):
            content = self._read(frame, reached.singles)
            checksum = zlib.crc32(content, checksum)
            stamps += content[:STAMP_BYTES]
        if checksum != reached.checksum:
            return "starting afresh: the checkpoint's frames are damaged"
        self.reached = reached
        self._stamps = stamps
        return f"resuming from the checkpoint at frame {frames - 1}"

    def append(self, now: Instant) -> None:
        super().append(now)
        if self.count > 1 and time.monotonic() - self._saved >= self._seconds:
            self.save()

    def _write(self, stamp: Stamp, now: Instant) -> None:
        frame = self.count
        checksum, _, singles = self.reached or Reached(checksum=0, state=now, singles=0)
        if not self._double and singles == frame and not needs_double(now.positions):
            singles += 1
        vectors = np.array(list(now.particles.vectors.values()), _precision(frame, singles))
        content = stamp.packed() + vectors.tobytes()
        with named_errors(self._frames_path):
            write_at(self._file, content, self._start_of(frame, singles))
        self.reached = Reached(zlib.crc32(content, checksum), now, singles)

    def save(self) -> None:
        if not self.reached:
            return
        checksum, state, singles = self.reached
        with named_errors(self._frames_path):
            os.fsync(self._file)
        content, counts = io.BytesIO(), [self.count, checksum, singles]
        fields = state._asdict()
        fields |= fields.pop("particles")
        np.savez(content, identity=self._identity, counts=counts, **fields)
        write_bytes(self._state_path, content.getbuffer())
        self._saved = time.monotonic()

    def frames(self) -> Iterator[tuple[Particles, Stamp]]:
        """Read back the vectors of all frames."""
        names = list(self._first.vectors)
        singles = self.reached.singles if self.reached else 0
        for frame in range(self.count):
            content = self._read(frame, singles)
            values = np.frombuffer(content[STAMP_BYTES:], _precision(frame, singles))
            vectors = dict(zip(names, values.reshape(len(names), -1), strict=True))
            yield Particles(**vectors), Stamp.unpacked(content)

    def remove(self) -> None:
        """Delete the files of this run, whichever code wrote them."""
        for path in self._stem.parent.glob(f"{self._stem.name}.*"):
            with contextlib.suppress(OSError):
                path.unlink()

    def _start_of(self, frame: int, singles: int) -> int:
        """Return the byte at which a frame begins. A vector takes 8 bytes, or else 16."""
        doubles = max(frame - singles, 0)
        vectors = len(self._first.vectors) * len(self._first.positions)
        return frame * STAMP_BYTES + 8 * vectors * (frame + doubles)

    def _read(self, frame: int, singles: int) -> bytes:
        start = self._start_of(frame, singles)
        return os.pread(self._file, self._start_of(frame + 1, singles) - start, start)


def _precision(frame: int, singles: int) -> type[np.complexfloating]:
    return np.complex64 if frame < singles else np.complex128
