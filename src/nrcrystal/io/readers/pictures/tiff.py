"""The pictures of a TIFF file, by the series, axes and orientation that it states."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nrcrystal.io.readers.common import Reading
from nrcrystal.io.readers.pictures.picture import (
    ORIENTATION_TAG,
    Picture,
    Pixels,
    chosen,
    chosen_colour,
    library,
    upright,
)
from nrcrystal.io.readers.pictures.tiff_times import stated_timing

# tifffile has a letter for each axis. Y, X and S are those of one picture: S is its colours.
_OF_A_PICTURE = "YXS"
_UNNAMED = "IQ"
_ARGUMENTS = {"C": "channel", "E": "channel", "Z": "z_slice", "R": "position", "M": "position"}


class _Stack(NamedTuple):
    """The pictures of a series that make a movie."""

    series: Any
    planes: list[int]  # for each time, the picture's place among all those of the series
    choices: dict[str, int]  # the channel, slice and position, of those axes that the series has


def tiff_pictures(reading: Reading) -> Iterator[Picture]:
    """Yield the pictures of the chosen channel, slice and position, in the order of time."""
    tifffile = library(reading, "tifffile")
    try:
        with tifffile.TiffFile(reading.path) as file:
            _check_whole(file)
            yield from _pictures(reading, file)
    except (struct.error, tifffile.TiffFileError) as error:
        raise EOFError(str(error)) from None


def _pictures(reading: Reading, file: Any) -> Iterator[Picture]:
    movies = _movies(reading, file)
    has_own_positions = len(movies) == 1 and set("RM") & set(movies[0][0].axes)
    movie = movies[0 if has_own_positions else chosen(reading, "position", len(movies))]
    stacks = [_stack(reading, file, series) for series in movie]
    choices = stacks[0].choices
    timing = stated_timing(
        reading,
        file,
        image=choices.get("position", file.series.index(movie[0])),
        channel=choices.get("channel", 0),
        z_slice=choices.get("z_slice", 0),
    )
    planes = [(stack.series, plane) for stack in stacks for plane in stack.planes]
    if not (file.is_ome or file.is_imagej) and len(stacks) > 1:
        planes.sort(key=_place_in_file)
    numbers = _present(reading, file, planes)
    for index, number in enumerate(numbers):
        pixels = None
        if index >= reading.skip:
            pixels = _pixels(reading, file, *planes[number])
            if "channel" not in choices:
                pixels = chosen_colour(reading, pixels)
        yield Picture(
            pixels,
            share=index / len(numbers),
            time=timing.times.get(number),
            number=number if len(planes) > 1 else None,
            interval=timing.interval,
        )


def _check_whole(file: Any) -> None:
    """Refuse a file that is cut. tifffile would read the pages that are left."""
    if not len(file.pages):
        raise EOFError("it has no pages")
    # Each page ends with the place of the next, and the last one with zero.
    file.filehandle.seek(file.pages.next_page_offset)
    if any(file.filehandle.read(file.tiff.offsetsize)):
        raise EOFError(f"it breaks off after page {len(file.pages)}")
    if file.is_imagej and not file.is_ome:
        stated = file.imagej_metadata.get("images", 1)
        if sum(series.size for series in file.series) < stated * file.pages[0].size:
            raise EOFError(f"it lacks some of its {stated} pictures")


def _movies(reading: Reading, file: Any) -> list[list[Any]]:
    """Return the movies of a file without its thumbnails, each as the series that make it up."""
    full = [series for series in file.series if not series.keyframe.is_reduced] or file.series
    if file.is_ome or any("T" in series.axes for series in full):
        return [[series] for series in full]
    # A program that writes one picture after another may begin a new series with each.
    by_shape: dict[tuple[int, ...], list[Any]] = {}
    for series in full:
        by_shape.setdefault(series.keyframe.shape, []).append(series)
    movies = list(by_shape.values())
    for movie in movies:
        if len(movie) > 1 and file.is_shaped and movie[0].size > movie[0].keyframe.size:
            reading.note("the file holds several stacks, which are read one after the other")
    return movies


def _stack(reading: Reading, file: Any, series: Any) -> _Stack:
    """Pick the pictures of one channel, slice and position out of a series."""
    sizes = _outer_axes(series)
    letters = [letter for letter, _ in sizes]
    time_axis = _time_axis(reading, file, letters)
    choices = {}
    places: list[int | slice] = []
    for axis, (letter, size) in enumerate(sizes):
        if axis == time_axis:
            places.append(slice(None))
            continue
        argument = _ARGUMENTS.get(letter, "channel" if "C" not in letters else "z_slice")
        if argument in choices:
            raise reading.error(f"it has too many axes ({series.axes}); save a stack with fewer")
        choices[argument] = chosen(reading, argument, size)
        places.append(choices[argument])
    if "z_slice" not in choices:
        chosen(reading, "z_slice", 1)
    shape = [size for _, size in sizes]
    planes = np.arange(math.prod(shape)).reshape(shape)[tuple(places)]
    return _Stack(series, np.ravel(planes).tolist(), choices)


def _outer_axes(series: Any) -> list[tuple[str, int]]:
    """Return the letter and the size of each axis along which a series has several pages."""
    axes = list(zip(series.axes, series.shape, strict=True))
    in_page = 1
    while axes and in_page < series.keyframe.size:
        in_page *= axes.pop()[1]
    return [(letter, size) for letter, size in axes if size > 1]


def _time_axis(reading: Reading, file: Any, letters: list[str]) -> int | None:
    """Return which axis is time, or None if the series has only one time."""
    for letter in "T" + _UNNAMED:
        if letter in letters:
            return letters.index(letter)
    # ImageJ calls the pictures of any plain stack slices. True ones have a distance between them.
    if "Z" not in letters or reading.camera.z_slice is not None:
        return None
    if not file.is_imagej or file.is_ome:
        return None
    about = file.imagej_metadata
    if not about.get("finterval"):
        if about.get("spacing", 1) != 1:
            return None
        reading.note(
            "the stack calls its pictures slices, as ImageJ does unless it is told otherwise. They "
            "are taken for times. If they are heights, choose one with --z-slice (z_slice in "
            "Python)"
        )
    return letters.index("Z")


def _place_in_file(plane: tuple[Any, int]) -> int:
    series, index = plane
    return int(series[0 if series.is_truncated else index].offset)


def _present(reading: Reading, file: Any, planes: list[tuple[Any, int]]) -> list[int]:
    """Return the numbers of the pictures that are there. OME may spread them over many files."""
    if not file.is_ome or planes[0][0].is_truncated:
        return list(range(len(planes)))
    for series in file.series:
        parents = {page.parent for page in series if page is not None}
        reading.done.update(_path(parent) for parent in parents)
    given = {path.resolve() for path in reading.files}
    numbers = []
    for number, (series, plane) in enumerate(planes):
        page = series[plane]
        if page is None or (len(given) > 1 and _path(page.parent) not in given):
            continue
        if _path(page.parent) not in given:
            reading.note("the file is one of a set, whose other files are read with it")
        numbers.append(number)
    if len(numbers) < len(planes):
        reading.note(
            f"{len(planes) - len(numbers):,} of the {len(planes):,} pictures that the file lists "
            "are not in the files that were given, and count as missing"
        )
    return numbers


def _path(file: Any) -> Path:
    return Path(file.filehandle.path).resolve()


def _pixels(reading: Reading, file: Any, series: Any, plane: int) -> Pixels:
    """Return one picture as a viewer shows it."""
    header = series.keyframe
    pixels = _stored(reading, file, series, plane).reshape(header.shape)
    if set(header.axes) - set(_OF_A_PICTURE):
        raise reading.error("each of its pages is a volume; save a stack with a page for each time")
    if "S" in header.axes:
        pixels = _colours(reading, file, header, np.moveaxis(pixels, header.axes.index("S"), -1))
    elif header.photometric.name == "PALETTE" and not file.is_imagej:  # ImageJ's only tints
        pixels = header.colormap.T[pixels] >> 8
    elif header.photometric.name == "MINISWHITE":
        pixels = -pixels if pixels.dtype.kind == "f" else ~pixels
    return upright(pixels, int(header.tags.valueof(ORIENTATION_TAG, 1)))


def _stored(reading: Reading, file: Any, series: Any, plane: int) -> Pixels:
    header = series.keyframe
    if series.is_truncated:  # a large stack may have one header, which all its pictures follow
        file.filehandle.seek(series.dataoffset + plane * header.nbytes)
        content = file.filehandle.read(header.nbytes)
        if len(content) < header.nbytes:
            raise EOFError(f"it breaks off in picture {plane}")
        return np.frombuffer(content, file.byteorder + header.dtype.char)
    if header.compression not in library(reading, "tifffile").TIFF.DECOMPRESSORS:
        library(reading, "imagecodecs")
        raise reading.error("its kind of compression cannot be read; save it uncompressed")
    page = series[plane]
    if page is None:
        raise EOFError(f"it lacks picture {plane}")
    handle = page.parent.filehandle
    was_closed = handle.closed  # as are the other files of a set
    handle.open()
    try:
        ends = np.add(page.dataoffsets, page.databytecounts)
        if header.compression != 1 and ends.max() > handle.size:
            raise EOFError(f"it breaks off in picture {plane}")
        return np.asarray(page.asarray())
    finally:
        if was_closed:
            handle.close()


def _colours(reading: Reading, file: Any, header: Any, pixels: Pixels) -> Pixels:
    """Return the colours of a picture that has several values a pixel, or its chosen channel."""
    if header.photometric.name in ("RGB", "YCBCR"):
        # tifffile saves a stack of three or four pictures as one in colour, unless it is told.
        is_doubtful = file.is_shaped and header.axes[0] == "S" and len(file.pages) == 1
        if is_doubtful and reading.camera.channel is None:
            reading.note(
                "the file calls its planes the colours of one picture, and they are read so. If "
                "they are times, save it with photometric='minisblack'"
            )
        return pixels[:, :, :3]
    opacities = sum(bool(kind) for kind in header.extrasamples)
    count = pixels.shape[2] - opacities
    chosen(reading, "channel", count)
    return pixels[:, :, :count]
