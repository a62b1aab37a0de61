"""The bonds between particles that touch, and the pieces of a sample that they hold together."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nrcrystal.arrays import BoolArray, ComplexArray, IntArray
from nrcrystal.defects.geometry.neighbours import Neighbours
from nrcrystal.model.cell import Cell

_ACROSS_A_VOID = 1.35  # spacings: about half way from the first shell of a crystal to the second


class Contacts(NamedTuple):
    """Each is (bonds,). A bond between two particles is listed for each of them."""

    own: IntArray
    other: IntArray
    vectors: ComplexArray  # from `own` to the nearest image of `other`

    @classmethod
    def of(cls, neighbours: Neighbours) -> "Contacts":
        """Return the Voronoi bonds, less those that span a void from one rim to another.

        In a periodic cell, such bonds join a cluster to other clusters and to its own images.
        """
        own = np.repeat(np.arange(len(neighbours.positions)), neighbours.counts)
        other = neighbours.cells.across
        vectors = neighbours.cells.bonds
        between_rims = neighbours.edge[own] & neighbours.edge[other]
        spanning = between_rims & (np.abs(vectors) > _ACROSS_A_VOID * neighbours.spacing)
        return cls(own[~spanning], other[~spanning], vectors[~spanning])

    def pieces(self, particles: int) -> IntArray:
        """Return the number of the piece (N,) that each particle belongs to."""
        return _components(self.own, self.other, particles)

    def in_endless_piece(self, positions: ComplexArray, cell: Cell) -> BoolArray:
        """Return whether each particle's piece (N,) is joined to its own periodic image.

        The cell is doubled along each side in turn. A piece is endless if that leaves a particle
        in one piece with its copy.
        """
        count = len(positions)
        endless = np.zeros(count, bool)
        to_image = positions[self.own] + self.vectors - positions[self.other]
        for cells_away in cell.fractions(to_image):
            in_copy = np.rint(cells_away).astype(int) % 2
            own = np.concatenate([self.own, self.own + count])
            other = np.concatenate(
                [self.other + count * in_copy, self.other + count * (1 - in_copy)]
            )
            pieces = _components(own, other, 2 * count)
            endless |= pieces[:count] == pieces[count:]
        return endless


def _components(ones: IntArray, others: IntArray, count: int) -> IntArray:
    links = sparse.coo_array((np.ones(len(ones), bool), (ones, others)), shape=(count, count))
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1])
