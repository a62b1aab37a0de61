"""The times that ImageJ and OME state in a TIFF file."""

import itertools
from typing import Any, NamedTuple
from xml.etree import ElementTree

from nrcrystal.io.readers.common import Reading

_NAMES_OF_SECONDS = ("s", "sec", "second", "seconds")


class Timing(NamedTuple):
    """What a file says about time. It may say nothing."""

    times: dict[int, float]  # by the number of the frame
    interval: float | None = None
    unit: str = "s"


def stated_timing(reading: Reading, file: Any, image: int, channel: int, z_slice: int) -> Timing:
    """Return the timing of one channel and slice of the file's `image`, and report its unit."""
    timing = Timing({})
    if file.is_ome:
        timing = _of_ome(reading, file.ome_metadata, image, channel, z_slice)
    if file.is_imagej and not (timing.times or timing.interval):
        about = file.imagej_metadata
        unit = str(about.get("tunit", "s")).replace("\\u00B5", "µ")
        timing = Timing({}, float(about.get("finterval", 0)) or None, unit)
    if timing.times or timing.interval:
        unit = "seconds" if timing.unit in _NAMES_OF_SECONDS else timing.unit
        source = "for each picture" if timing.times else f"a frame every {timing.interval:g}"
        reading.used(time=f"in {unit}, as the file states: {source}")
        if unit != "seconds":
            reading.note(f"times are in the file's unit, {unit}, and not in seconds")
    return timing


def _of_ome(reading: Reading, xml: str, image: int, channel: int, z_slice: int) -> Timing:
    """Prefer the time at which each plane was taken to the interval that was asked for."""
    images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels")
    if image >= len(images):
        return Timing({})
    pixels = images[image]
    times = {}
    units = set()
    for plane in pixels.findall("{*}Plane[@DeltaT]"):
        if int(plane.get("TheC", 0)) == channel and int(plane.get("TheZ", 0)) == z_slice:
            times[int(plane.get("TheT", 0))] = float(plane.attrib["DeltaT"])
            units.add(plane.get("DeltaTUnit", "s"))
    interval = float(pixels.get("TimeIncrement", 0)) or None
    count = int(pixels.get("SizeT", 1))
    is_whole = sorted(times) == list(range(count)) and len(units) == 1
    if is_whole and all(times[a] < times[b] for a, b in itertools.pairwise(range(count))):
        # A lone picture at time 0 says less than an interval does.
        if any(times.values()):
            return Timing(times, None, units.pop())
    elif any(times.values()):
        reading.note(
            "the times of the single pictures (DeltaT) are incomplete, out of order or in several "
            "units, and are not used"
        )
    return Timing({}, interval, pixels.get("TimeIncrementUnit", "s"))
