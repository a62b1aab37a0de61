"""The colours of species."""

from collections.abc import Iterable

import numpy as np

from nrcrystal.arrays import TextArray
from nrcrystal.defects.frames import Frame
from nrcrystal.defects.geometry.neighbours import Neighbours

# The palette of Okabe and Ito, which people who are colour-blind can tell apart.
_COLOURS = "#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#999999"


def species_colours(names: Iterable[str]) -> dict[str, str]:
    return {name: _COLOURS[k % len(_COLOURS)] for k, name in enumerate(sorted(set(names)))}


def species_shown(frame: Frame, neighbours: Neighbours) -> TextArray | None:
    """The species of each of the `neighbours`; None if there is one, or too many to tell apart."""
    if frame.types is None:
        return None
    given = np.asarray(frame.types, str)
    if not 1 < len(set(given)) <= len(_COLOURS):
        return None
    names = np.empty(len(neighbours.positions), given.dtype)
    names[neighbours.index] = given
    return names
