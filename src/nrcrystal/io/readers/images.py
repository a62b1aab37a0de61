"""Movies, stacks and single images, whose particles trackpy locates."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import fft, ndimage

from nrcrystal.arrays import FloatArray
from nrcrystal.errors import InputError
from nrcrystal.io.readers import spots
from nrcrystal.io.readers.common import RawFrame, Reading, extra

_OF_DISTANCE = 0.75  # a particle's diameter, over the distance to its neighbours
_FAINT = 0.35  # of a typical particle's brightness, below which a spot is noise
_KIND = "an image or a movie"

Pictures = Iterator[
    tuple[FloatArray, float, float | None]
]  # each with its share of the file, and time


def read_image(reading: Reading) -> Iterator[RawFrame]:
    return _located(reading, _from_pillow(reading), "images")


def read_tiff(reading: Reading) -> Iterator[RawFrame]:
    return _located(reading, _from_tiff(reading), "TIFF")


def read_video(reading: Reading) -> Iterator[RawFrame]:
    return _located(reading, _from_video(reading), "video")


def _from_pillow(reading: Reading) -> Pictures:
    from PIL import Image, ImageSequence

    with Image.open(reading.path) as image:
        count = getattr(image, "n_frames", 1)
        for index, page in enumerate(ImageSequence.Iterator(image)):
            yield np.asarray(page.convert("F")), index / count, None


def _from_tiff(reading: Reading) -> Pictures:
    with extra(reading, "tifffile", _KIND, "images").TiffFile(reading.path) as file:
        about, pages = file.imagej_metadata or {}, file.pages
        if about.get("channels", 1) > 1 or min(about.get("slices", 1), about.get("frames", 1)) > 1:
            raise reading.error("it has several channels or slices; save a stack with time alone")
        if about.get("images", len(pages)) != len(pages):  # ImageJ gives a large stack one header
            pages = file.asarray(out="memmap")
        if (expected := math.prod(file.series[0].shape) // file.pages[0].size) > len(pages):
            raise EOFError(f"it has {len(pages)} of its {expected} pages")
        for index, page in enumerate(pages):
            pixels = np.asarray(page.asarray() if hasattr(page, "asarray") else page, np.float32)
            if pixels.ndim == 3:  # colours, along the shortest axis
                pixels = np.moveaxis(pixels, np.argmin(pixels.shape), 0)[:3].mean(axis=0)
            interval = about.get("finterval")
            yield pixels, index / len(pages), index * interval if interval else None


def _from_video(reading: Reading) -> Pictures:
    import imageio_ffmpeg

    frames = imageio_ffmpeg.read_frames(f"file:{reading.path}", "gray", bits_per_pixel=8)
    about = next(frames)
    rate, (width, height) = about["fps"] or 1.0, about["size"]
    reading.used(time=f"in seconds, at the video's {rate:g} frames a second")
    reading.note(
        f"the video plays at {rate:g} frames a second, which gives the times. If it was filmed at "
        "another rate, set --frame-time"
    )
    index, expected = 0, max(about["duration"] * rate, 1)
    for index, content in enumerate(frames):
        pixels = np.frombuffer(content, np.uint8).reshape(height, width).astype(np.float32)
        yield pixels, min(index / expected, 1), index / rate
    if index + 2 < 0.9 * expected:
        raise EOFError(f"it has {index + 1} of about {expected:.0f} frames")


def _located(reading: Reading, pictures: Pictures, kind: str) -> Iterator[RawFrame]:
    """What is guessed from the first picture holds for all, also in the other files of a series."""
    trackpy, camera = extra(reading, "trackpy", _KIND, "images"), reading.camera
    reading.used(format=f"{kind}, through trackpy")
    for pixels, share, time in _readable(reading, pictures):
        left, right, top, bottom = (round(edge) for edge in camera.crop or (0, 2**31, 0, 2**31))
        pixels = pixels[max(top, 0) : bottom, max(left, 0) : right]
        if min(pixels.shape) < 20:
            raise reading.error("it has under 20 pixels along a side, or the crop leaves so few")
        if camera.diameter is None:
            camera.diameter = _guess_diameter(reading, pixels)
        sizes = camera.diameter * np.array([1, camera.aspect])  # along y and x
        if camera.dark is None:
            camera.dark = _seem_dark(pixels, sizes)
            shade, other = ("dark", "bright") if camera.dark else ("bright", "dark")
            reading.note(f"the particles seem {shade}; if they are not, say --{other}")
        bright = pixels.max() - pixels if camera.dark else pixels
        points = _locate(trackpy, reading, bright, sizes)
        if camera.first is None and len(points):
            camera.profile = spots.common_profile(bright, points, sizes)
            if camera.profile is None:
                reading.note(
                    "the particles do not all look alike, so each position is the centre of a "
                    "spot's light. A close neighbour may shift that, and bias an inferred force"
                )
        if camera.profile is not None and len(points):
            points = spots.fitted(bright, points, sizes, camera.profile)
        if camera.first is None:
            camera.first = pixels, points
            what = f"{'dark' if camera.dark else 'bright'} spots, {camera.diameter:g} pixels wide"
            reading.used(columns=f"{what}; x to the right and y downwards, in pixels")
        yield RawFrame(points + np.maximum([left, top], 0), share, time=time, located=True)


def _readable(reading: Reading, pictures: Pictures) -> Pictures:
    try:
        yield from pictures
    except InputError:
        raise
    except (OSError, RuntimeError, SyntaxError, EOFError, ValueError) as error:
        cause = str(error).strip().splitlines()[0] if str(error).strip() else type(error).__name__
        raise reading.error(
            f"it seems to be {_KIND}, but is damaged or truncated: {cause}"
        ) from None


def _locate(trackpy: Any, reading: Reading, bright: FloatArray, sizes: FloatArray) -> FloatArray:
    """(N, 2), as x and y."""
    camera, odd = reading.camera, tuple(max(2 * round(size / 2 - 0.499) + 1, 3) for size in sizes)
    if not np.ptp(bright):
        return np.zeros((0, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of an empty frame, which is counted later
        found = trackpy.locate(
            bright.astype(float), odd, separation=tuple(0.7 * sizes), percentile=30,
            noise_size=tuple(np.maximum(sizes / 10, 1)), characterize=False, engine="numba",
        )  # fmt: skip
    if camera.least_mass is None and len(found):
        # Half of all the light is in spots that are brighter than a typical particle.
        masses = np.sort(found.mass.to_numpy())
        camera.least_mass = _FAINT * float(
            masses[np.searchsorted(masses.cumsum(), masses.sum() / 2)]
        )
    return np.asarray(found.loc[found.mass > (camera.least_mass or 0), ["x", "y"]], float)


def _guess_diameter(reading: Reading, pixels: FloatArray) -> float:
    """From the first ring of its autocorrelation, which lies at the nearest neighbours."""
    even = pixels - ndimage.gaussian_filter(pixels, min(pixels.shape) / 12)
    correlation = fft.irfft2(np.abs(fft.rfft2(even)) ** 2, even.shape)
    dy, dx = (np.minimum(np.arange(n), n - np.arange(n)) for n in even.shape)
    rings = np.rint(np.hypot(dy[:, None], dx / reading.camera.aspect)).astype(int).ravel()
    profile = (np.bincount(rings, correlation.ravel()) / np.maximum(np.bincount(rings), 1))[
        : min(even.shape) // 4
    ]
    peaks = np.flatnonzero((profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])) + 1
    clear = [
        peak
        for peak in peaks
        if peak > 3 and profile[peak] - profile[:peak].min() > 0.03 * profile[1]
    ]
    if not clear:
        raise reading.error(
            "the size of its particles cannot be guessed; give it as --diameter, in pixels"
        )
    diameter = 2 * math.floor(_OF_DISTANCE * clear[0] / 2) + 1.0
    reading.note(f"the particles seem about {diameter:g} pixels wide; to be sure, say --diameter")
    return diameter


def _seem_dark(pixels: FloatArray, sizes: FloatArray) -> bool:
    """A particle makes one extreme of brightness, and the gaps make more of the other kind."""
    smooth = ndimage.gaussian_filter(pixels, sizes / 5)
    smooth -= ndimage.gaussian_filter(pixels, sizes)
    window, clear = np.maximum(sizes // 3, 3).astype(int), 0.3 * smooth.std()
    brightest, darkest = (
        np.sum((ndimage.maximum_filter(each, window) == each) & (each > clear))
        for each in (smooth, -smooth)
    )
    return bool(darkest < brightest)
