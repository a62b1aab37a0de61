"""Whether a video file is as long as it says.

A decoder takes the end of a cut file for the end of the film. But AVI, MP4 and Matroska files
consist of parts that each begin with their own size, so a cut shows without any decoding.
"""

from pathlib import Path
from typing import BinaryIO

_UNKNOWN_AVI_SIZE = 0xFFFFFFFF  # left by a program that could not go back to fill it in
_MP4_PARTS = (b"mdat", b"moov", b"moof")  # those that hold the pictures and their index


def missing_bytes(path: Path) -> int:
    """Return how many bytes the file lacks, or 0 if it is whole or does not state its size."""
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(8)
        if start.startswith(b"RIFF"):
            end = _end_of_avi(file)
        elif start.endswith(b"ftyp"):
            end = _end_of_mp4(file, size)
        else:
            end = _end_of_matroska(file)
    return max(end - size, 0)


def _end_of_avi(file: BinaryIO) -> int:
    end = 0
    while True:
        file.seek(end + end % 2)  # each part begins at an even place
        header = file.read(8)
        length = int.from_bytes(header[4:], "little")
        if not header.startswith(b"RIFF") or length == _UNKNOWN_AVI_SIZE:
            return end
        end = file.tell() + length


def _end_of_mp4(file: BinaryIO, size: int) -> int:
    end = 0
    while end < size:
        file.seek(end)
        header = file.read(16)
        length = int.from_bytes(header[:4])
        if length == 1:  # the length of a large part follows its name
            length = int.from_bytes(header[8:])
        if length < 8:  # the part runs to the end of the file
            break
        if end + length > size and header[4:8] not in _MP4_PARTS:  # some phones append notes
            break
        end += length
    return end


def _end_of_matroska(file: BinaryIO) -> int:
    """Return the end of the second part, which follows the header and holds all else."""
    end = 0
    for _ in range(2):
        file.seek(end + 4)  # past the part's name
        first = file.read(1)
        # The zeros that the length begins with count its further bytes.
        further = 8 - int.from_bytes(first).bit_length()
        all_ones = 2 ** (7 * (further + 1)) - 1
        length = int.from_bytes(first + file.read(further)) & all_ones
        if length == all_ones:  # unknown, as in a live recording
            return 0
        end = file.tell() + length
    return end
