"""The history of the two dislocations of a simulated crystal."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, IntArray
from nrcrystal.defects.cell import Cell
from nrcrystal.defects.dislocations import find_dislocations
from nrcrystal.defects.neighbours import find_neighbours
from nrcrystal.model import Box

BURGERS = (1, -1)


class Pair(NamedTuple):
    """One frame. `status` is ok, melted, multiplied or annihilated."""

    status: str
    dislocations: int
    cores: ComplexArray  # (2,), in the order of BURGERS; NaN unless the status is ok


class History(NamedTuple):
    """Per frame, up to the one that has melted if there is one."""

    status: str
    dislocations: IntArray  # (frames,)
    cores: ComplexArray  # (frames, 2), unwrapped
    crystal: ComplexArray  # (frames,), the mean displacement of the particles


def find_pair(positions: ComplexArray, box: Box) -> Pair:
    """The cores with b = ±e_x. They are located against the box's axes, which never turn."""
    cell, lost = Cell(box.lx, 1j * box.ly), np.full(2, complex(math.nan, math.nan))
    neighbours = find_neighbours(positions, cell)
    if neighbours.phase != "hexagonal" or neighbours.edge.any():
        return Pair("melted", 0, lost)
    cores, burgers = find_dislocations(neighbours, cell, axis=1)
    order = np.argsort(-burgers.real)
    if len(cores) == 2 and np.allclose(burgers[order], BURGERS):
        return Pair("ok", 2, cores[order])
    return Pair("multiplied" if len(cores) >= 2 else "annihilated", len(cores), lost)


def follow_pair(frames: Iterable[ComplexArray], box: Box) -> History:
    """Follow the pair through frames of unwrapped positions.

    The status is the first thing that went wrong, except that melting overrules its own first
    signs. It is "undersampled" if a core moves so far in a frame that it cannot be unwrapped.
    """
    pairs, centres = [], []
    for positions in frames:
        pairs.append(find_pair(positions, box))
        centres.append(positions.mean())
        if pairs[-1].status == "melted":
            break
    crystal = np.array(centres) - centres[0]
    within = np.array([pair.cores for pair in pairs]) - crystal[:, None]
    moves = box.nearest_image(np.diff(within, axis=0))
    cores = np.cumsum([within[0], *moves], axis=0) + crystal[:, None]
    faults = [pair.status for pair in pairs if pair.status != "ok"]
    if (np.abs(moves.real) > box.lx / 4).any():
        faults.append("undersampled")
    status = "melted" if "melted" in faults else [*faults, "ok"][0]
    return History(status, np.array([pair.dislocations for pair in pairs]), cores, crystal)
