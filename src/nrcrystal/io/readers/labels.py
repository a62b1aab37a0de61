"""Frames that a table names and does not number, as the Label column of ImageJ's results does.

A label is such as stack.tif:7, stack.tif:0007-0123-0456:slice_7, or movie:c:1/2 t:7/50 - movie.
"""

import itertools
import re

from nrcrystal.io.readers.common import Reading
from nrcrystal.io.readers.roles import Roles
from nrcrystal.io.readers.series import natural
from nrcrystal.io.text_tables import TextTable

_REGION = re.compile(r":(?:(\d{4,})-)?\d{4,}-\d{4,}(?:-\d+)?(?=:|$)")  # its slice, its y and its x
_FEWEST_EACH = 4  # rows; a label that has fewer names a particle, and not a frame


def image_of(label: str) -> str:
    """The label without the name of the region that was measured."""
    return _REGION.sub(lambda found: f":{found[1]}" if found[1] else "", label)


def frame_labels(reading: Reading, table: TextTable, roles: Roles) -> dict[str, int]:
    """The number of the frame that each label stands for. It is empty if frames have numbers."""
    if "frame" in roles:
        column = roles["frame"]
    elif "label" in table.names and "time" not in roles and "frame" not in reading.columns:
        column = table.names.index("label")
    else:
        return {}
    first = [cells[column] for cells in itertools.islice(table, 10)]
    if not first or not re.search(r"[:_]|[a-df-z]", first[-1].lower().removesuffix("nan")):
        return {}
    if "frame" in roles and "frame" not in reading.columns and not re.search(r"\d", first[-1]):
        return {}
    rows, labels = 0, dict[str, None]()
    for rows, cells in enumerate(table, 1):  # noqa: B007
        labels[image_of(cells[column])] = None
    if "frame" in roles:
        return _numbered(reading, list(labels))
    names_images = re.search(r":|\.(tiff?|png|jpe?g|bmp|avi)$|\d$", first[-1], re.IGNORECASE)
    if not names_images or not 1 < len(labels) <= rows / _FEWEST_EACH:
        return {}
    reading.note("each label is taken for a frame. If they are all one, say --columns frame=none")
    return _numbered(reading, list(labels))


def _numbered(reading: Reading, labels: list[str]) -> dict[str, int]:
    """By the one number in which the labels differ, or else in the order in which they come."""
    parts = [set(part) for part in zip(*map(natural, labels), strict=False)]
    changing = [k for k, part in enumerate(parts) if len(part) > 1]
    numbers = [natural(label)[changing[0]] for label in labels] if changing else []
    if len(set(numbers)) == len(labels) and all(str(n).endswith(".0") for n in numbers):
        return {label: int(number) for label, number in zip(labels, numbers, strict=True)}
    if len(labels) > 1:
        reading.note(
            "the frames' labels hold no one number, so they count in the order of the rows"
        )
    return {label: index for index, label in enumerate(labels)}
