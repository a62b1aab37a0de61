"""The frames of a run, as it makes them."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.model.flow import Strain

_PACKED = struct.Struct(f"=dQ{len(Strain._fields)}d")
STAMP_BYTES = _PACKED.size


class Stamp(NamedTuple):
    """All that is kept of a frame but its positions."""

    time: float
    draws: int  # of noise so far
    strain: Strain

    @classmethod
    def unpacked(cls, content: bytes | bytearray, start: int = 0) -> "Stamp":
        """Read the one that begins at this byte."""
        time, draws, *strain = _PACKED.unpack_from(content, start)
        return cls(time, draws, Strain(*strain))

    def packed(self) -> bytes:
        """Return it as `STAMP_BYTES` bytes."""
        return _PACKED.pack(self.time, self.draws, *self.strain)


class Store(ABC):
    """Keeps count of the frames and their stamps. A subclass says where the positions go.

    A frame counts only once it is written, so a full disk leaves the earlier ones in order.
    """

    def __init__(self) -> None:
        self._stamps = bytearray()  # packed, since a run may have a million frames

    @property
    def count(self) -> int:
        """The number of frames so far."""
        return len(self._stamps) // STAMP_BYTES

    def stamps(self) -> Iterator[Stamp]:
        """Yield that of each frame."""
        for frame in range(self.count):
            yield Stamp.unpacked(self._stamps, frame * STAMP_BYTES)

    def begin(self, first: Instant) -> Instant:
        """Take the first frame, unless it has some already. Returns where the run goes on."""
        self.append(first)
        return first

    def append(self, now: Instant) -> None:
        """Take the next frame."""
        stamp = Stamp(now.time, now.draws, now.strain)
        self._write(stamp, now)
        self._stamps += stamp.packed()

    @abstractmethod
    def _write(self, stamp: Stamp, now: Instant) -> None:
        """Put away the frame whose index is `count`."""
