"""The hexagonal lattice of unit spacing."""

import math
from typing import Literal

import numpy as np

from nrcrystal.arrays import ComplexArray

ROW_HEIGHT = math.sqrt(3) / 2
CELL_AREA = ROW_HEIGHT
RECIPROCAL_SPACING = 2 * math.pi / ROW_HEIGHT

Burgers = Literal[1, -1]  # along x
BURGERS: tuple[Burgers, Burgers] = (1, -1)  # the order of the pair's two cores in all results


def lattice_vectors(radius: float) -> ComplexArray:
    """Every lattice vector with 0 < |R| ≤ radius; one of the shortest lies along x."""
    span = np.arange(-math.ceil(radius / ROW_HEIGHT), math.ceil(radius / ROW_HEIGHT) + 1)
    i, j = np.meshgrid(span, span)
    squared = i * i + i * j + j * j
    return np.asarray((i + j * complex(0.5, ROW_HEIGHT))[(squared > 0) & (squared <= radius**2)])


def shell_radius(shell: int) -> float:
    """The distance of a shell of neighbours: 1, √3, 2, √7, … for shell 1, 2, 3, 4, …"""
    squared = np.rint(np.abs(lattice_vectors(3 * math.sqrt(shell) + 1)) ** 2)
    return math.sqrt(np.unique(squared)[shell - 1])
