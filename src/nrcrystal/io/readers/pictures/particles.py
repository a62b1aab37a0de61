"""From one picture to the places of its particles, with a note on whatever may have been lost.

What is guessed from the first picture with particles holds for all, also in a series of files.
"""

import numpy as np
from scipy import ndimage

from nrcrystal.arrays import FloatArray
from nrcrystal.io.readers.common import Camera, Reading
from nrcrystal.io.readers.pictures import spots
from nrcrystal.io.readers.pictures.bad_pixels import fill_gaps, mend_outliers
from nrcrystal.io.readers.pictures.discs import centred, disc_diameter
from nrcrystal.io.readers.pictures.guesses import guess_diameter, seem_dark
from nrcrystal.io.readers.pictures.locate import THRESHOLD, Spots, locate
from nrcrystal.io.readers.pictures.picture import Pixels, library

_LEAST_SIDE = 20  # pixels
_WIDE = 0.72  # of the stated diameter: a narrower disc is located as well as any other spot
_BARELY = 1.25  # times the threshold: particles below this have fellows that fall short of it
_PLAINLY = 2  # times the threshold: a spot above this is certainly no noise
_GLARING = 8  # times the height of nine in ten particles: a spot above this is hardly one
_FEW = 0.02  # of the particles: so many in doubt are worth a note
_STRAY = 2  # spots: so little dirt is not
_MOST_LOST = 0.25  # of the first picture's particles, before a later one gets a note


def find_particles(reading: Reading, picture: Pixels) -> FloatArray:
    """Return the x and y of the particles, as (N, 2), in the pixels of the whole picture."""
    camera = reading.camera
    trackpy = library(reading, "trackpy")
    rows, columns = _window(reading, picture)
    pixels, grey_step = _grey(picture[rows, columns])
    gaps = fill_gaps(pixels, reading.note)
    mend_outliers(pixels, grey_step, camera.diameter, reading.note)
    mask = None if camera.mask is None else camera.mask[rows, columns]
    if not has_seen_particles(camera):
        _guess_looks(reading, pixels, mask)
    sizes = _sizes(camera)
    bright = -pixels if camera.dark else pixels

    region = mask
    if gaps is not None:
        clear = ~ndimage.maximum_filter(gaps, np.ceil(sizes).astype(int) + 4)
        region = clear if mask is None else clear & mask
    found = locate(
        trackpy,
        bright,
        sizes,
        disc_sizes=camera.disc_sizes,
        grey_step=grey_step,
        threshold=camera.threshold,
        region=region,
    )
    points = _fitted(reading, bright, found, sizes, region)

    _note_losses(reading, found)
    if camera.first is None or (len(points) and not has_seen_particles(camera)):
        camera.first = pixels, points
        _describe(reading, found)
    return np.asarray(points + np.array([columns.start, rows.start]))


def _window(reading: Reading, picture: Pixels) -> tuple[slice, slice]:
    """Return the rows and the columns that the crop keeps."""
    camera = reading.camera
    height, width = picture.shape[:2]
    if camera.mask is not None and camera.mask.shape != (height, width):
        raise reading.error(
            f"it is {width} × {height} pixels, but the mask is "
            f"{camera.mask.shape[1]} × {camera.mask.shape[0]}"
        )
    left, right, top, bottom = (
        max(round(edge), 0) for edge in camera.crop or (0, width, 0, height)
    )
    if min(min(right, width) - left, min(bottom, height) - top) < _LEAST_SIDE:
        raise reading.error(
            f"it has under {_LEAST_SIDE} pixels along a side, or the crop leaves so few"
        )
    window = slice(top, bottom), slice(left, right)
    if camera.mask is not None and not camera.mask[window].any():
        raise reading.error("the mask leaves nothing of it; particles are sought where it is white")
    return window


def _grey(picture: Pixels) -> tuple[Pixels, float]:
    """Return a grey copy in single precision, and the step between its levels, or 0 if none."""
    colours = np.moveaxis(np.atleast_3d(picture), 2, 0).astype(np.float32, order="C")
    pixels = colours[0] if len(colours) == 1 else colours.mean(axis=0)
    if picture.dtype.kind == "f":
        return pixels, 0.0
    if picture.dtype.kind == "b" or np.ptp(pixels) == 1:  # a picture of just black and white
        return pixels, 0.0
    return pixels, 1.0


def _guess_looks(reading: Reading, pixels: Pixels, mask: Pixels | None) -> None:
    """Guess the particles' size and shade unless the user has said them, and their kind."""
    camera = reading.camera
    if mask is not None:
        pixels = np.where(mask, pixels, pixels[mask].mean())
    if camera.diameter is None:
        camera.guessed.add("diameter")
        camera.diameter = guess_diameter(pixels, camera.aspect)
    if camera.diameter is None:
        raise reading.error(
            "the size of its particles cannot be guessed; give it as --diameter, in pixels"
        )
    sizes = _sizes(camera)
    if (sizes >= pixels.shape).any():
        raise reading.error(f"a particle of {camera.diameter:g} pixels does not fit into it")
    if camera.dark is None or "dark" in camera.guessed:
        camera.guessed.add("dark")
        camera.dark = seem_dark(pixels, sizes)
    of_discs = disc_diameter(-pixels if camera.dark else pixels, sizes)
    if of_discs and "diameter" in camera.guessed:
        camera.diameter = round(of_discs)
    camera.disc_sizes = None
    if of_discs and of_discs > _WIDE * camera.diameter:
        camera.disc_sizes = np.array([of_discs, of_discs * camera.aspect])


def _sizes(camera: Camera) -> FloatArray:
    """Return the particles' diameters along y and x."""
    assert camera.diameter is not None
    return np.array([camera.diameter, camera.diameter * camera.aspect], float)


def has_seen_particles(camera: Camera) -> bool:
    """Return whether all is settled, so that further pictures leave the camera as it is."""
    return camera.first is not None and len(camera.first[1]) > 0


def _fitted(
    reading: Reading, bright: Pixels, found: Spots, sizes: FloatArray, region: Pixels | None
) -> FloatArray:
    """Return the places, freed from their neighbours' light if the particles all look alike."""
    camera = reading.camera
    if not len(found.points):
        return found.points
    if camera.disc_sizes is not None:
        return centred(bright, found.points, sizes)
    if not has_seen_particles(camera):
        camera.profile = spots.common_profile(bright, found, sizes, region)
        if camera.profile is None:
            reading.note(
                "the particles do not all look alike, so each position is the centre of a "
                "spot's light. A close neighbour may shift that, and bias an inferred force"
            )
    if camera.profile is None:
        return found.points
    return spots.fitted(bright, found, sizes, camera.profile, region)


def _note_losses(reading: Reading, found: Spots) -> None:
    """Say so if there are signs that a picture has more particles than were found."""
    camera = reading.camera
    threshold = camera.threshold or THRESHOLD
    count = len(found.points)
    if not count:
        reading.note(
            f"in some pictures no spot is {threshold:g} times the noise, so they have no "
            "particles. If they should, check --diameter and the shade, or lower --threshold"
        )
        return
    if camera.first is not None and count < (1 - _MOST_LOST) * len(camera.first[1]):
        reading.note(
            f"some pictures have over {_MOST_LOST:.0%} fewer particles than the first. If they "
            "have not left, they have become fainter, as by bleaching or a loss of focus"
        )
    if np.mean(found.clearances < _BARELY * threshold) > _FEW:
        reading.note(
            f"some particles are barely {threshold:g} times the noise, so fainter ones are "
            "probably lost, or these are noise. Try another --threshold (threshold in Python)"
        )
    if found.heights.max() > _GLARING * np.quantile(found.heights, 0.9, method="lower"):
        reading.note(
            f"a few spots are over {_GLARING} times as strong as the others, and count as "
            "particles. If they are dirt or flaws of the camera, leave them out with --mask"
        )
    # A picture that equal spots explain is clean, so any further spot in it may be a particle.
    usual_dirt = max(_FEW * count, _STRAY) if camera.profile is None else 0
    if np.sum(found.doubtful > _PLAINLY * threshold) > usual_dirt:
        reading.note(
            "some spots stand clear of the noise, but are left out as dirt, since they are much "
            f"fainter than the particles. To keep them, say --threshold {threshold:g} or more "
            "(threshold in Python)"
        )


def _describe(reading: Reading, found: Spots) -> None:
    """Report what was sought, and which of that is a guess."""
    camera = reading.camera
    shade, other = ("dark", "bright") if camera.dark else ("bright", "dark")
    what = f"{shade} spots, {camera.diameter:g} pixels wide"
    if len(found.points):
        least = found.clearances.min()
        what += f" and {least:.0f} to {found.clearances.max():.0f} times the noise"
    reading.used(columns=f"{what}; x to the right and y downwards, in pixels")
    if "diameter" in camera.guessed:
        reading.note(
            f"the particles seem about {camera.diameter:g} pixels wide; to be sure, say --diameter"
        )
    if "dark" in camera.guessed and len(found.points):
        reading.note(f"the particles seem {shade}; if they are not, say --{other}")
