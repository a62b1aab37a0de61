"""TrackMate's XML: a whole session, or the tracks alone, as "Export tracks to XML" writes them."""

from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from nrcrystal.errors import InputError
from nrcrystal.io.readers.common import RawFrame, Reading
from nrcrystal.io.readers.sheets import read_rows
from nrcrystal.io.text import Lines

_OF_SPOTS = ["FRAME", "POSITION_T", "POSITION_X", "POSITION_Y", "POSITION_Z"]


def read_trackmate(reading: Reading) -> Iterator[RawFrame]:
    _, root = next(_elements(reading))
    if root.tag == "TrackMate":
        return read_rows(reading, _spots(reading), "TrackMate XML")
    if root.tag in ("Tracks", "root"):
        return read_rows(reading, _detections(reading, root), "TrackMate XML")
    raise reading.error(f"it is XML of the kind <{root.tag}>, and only TrackMate's is read")


def _elements(reading: Reading) -> Iterator[tuple[str, ElementTree.Element]]:
    """Each element as it starts, with the tag of its parent. Memory stays constant."""
    parser: Any = ElementTree.XMLPullParser(["start", "end"])
    parents = [ElementTree.Element("")]
    try:
        for text in Lines(reading.path, whole=False):
            parser.feed(text if len(parents) > 1 else text.lstrip())
            for event, element in parser.read_events():
                if event == "start":
                    yield parents[-1].tag, element
                    parents.append(element)
                else:
                    parents.pop()
                    del parents[-1][:]
        parser.close()
    except ElementTree.ParseError as error:
        raise reading.error(f"it is truncated or damaged ({error})") from None


def _spots(reading: Reading) -> Iterator[list[str]]:
    """The spots come before the tracks that link them, so the file is read twice."""
    track_of, track = {}, ""
    for parent, element in _elements(reading):
        if element.tag == "Track":
            track = element.get("TRACK_ID", element.get("name", ""))
        elif element.tag == "Edge" and parent == "Track":
            for end in "SPOT_SOURCE_ID", "SPOT_TARGET_ID":
                track_of[element.get(end)] = track
    names: list[str] = []
    for _, spot in _elements(reading):
        if spot.tag != "Spot":
            continue
        if not names:
            names = [name for name in _OF_SPOTS if name in spot.attrib]
            yield [*names, "TRACK_ID"]
        if spot.get("VISIBILITY", "1") in ("0", "0.0"):
            reading.note("the spots that TrackMate's filters hide are left out")
        else:
            yield [*(spot.get(name, "") for name in names), track_of.get(spot.get("ID"), "")]
    if not names:
        raise reading.error("it holds no spots")


def _detections(reading: Reading, root: ElementTree.Element) -> Iterator[list[Any]]:
    """Their t counts frames, and the root says how long one lasts."""
    yield ["frame", "time", "x", "y", "z", "track"]
    track = 0
    try:
        interval = float(root.get("frameInterval", 1)) or 1.0
        for _, element in _elements(reading):
            track += element.tag == "particle"
            if element.tag == "detection":
                frame, place = float(element.attrib["t"]), (element.get(a, "0") for a in "xyz")
                yield [frame, f"{frame * interval:.15g}", *place, track]
    except (KeyError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise reading.error(f"a detection has no usable time ({error})") from None
