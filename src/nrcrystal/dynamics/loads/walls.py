"""Walls, which push a particle as its own mirror image would. They have no friction."""

import math

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.dynamics.gauges import gauged
from nrcrystal.dynamics.near.formulas import Terms, pair_force, whole_term
from nrcrystal.dynamics.near.lanes import DOUBLE_WIDTH, any_below, filled, load, store
from nrcrystal.dynamics.stepping.breakdown import place
from nrcrystal.dynamics.stepping.stiffness import Gauged, PairStiffness
from nrcrystal.dynamics.stepping.terms import Survey, Term
from nrcrystal.errors import InputError
from nrcrystal.jit import kernel
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_NO_PAIR = 1e9  # a distance at which nothing is felt


class Walls(Term):
    """The repulsion among the forces of `pairs` acts between each `free` particle and its images.

    `closest` is the least distance from a particle to its image: twice that to the wall, and
    negative if it has passed through. It counts times the `gauge` of the particles' species.
    """

    def __init__(self, pairs: Interaction, free: BoolArray, gauge: float = 1.0) -> None:
        self._gauge = gauge
        mode = pairs.force.repulsion_mode
        assert mode
        self._end = min(pairs.end_of(mode), _NO_PAIR / 2)
        self._term = whole_term(mode, pairs.end_of(mode), np.float64)
        self._stiffness, self._pinned = (
            PairStiffness(Gauged(Force((mode,)), gauge)),
            np.flatnonzero(~free),
        )

    def _distances(self, positions: ComplexArray, cell: Cell) -> tuple[FloatArray, ComplexArray]:
        """To each image, (walls, N); and the direction to it."""
        gaps, outwards = cell.wall_gaps(positions)
        gaps *= 2
        gaps[:, self._pinned] = _NO_PAIR
        return gaps, outwards

    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        distances, outwards = self._distances(positions, cell)
        self.closest = self._gauge * float(distances.min())
        pulls = _pulls(self._term, self._end, distances.ravel()).reshape(distances.shape)
        if cell.periodic[0]:
            return np.asarray(1j * (pulls[1] - pulls[0]))
        return np.asarray(pulls[0] * outwards[0])

    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        """An image moves as well, so a wall is twice as stiff as a fixed particle."""
        closest = self._gauge * float(self._distances(positions, cell)[0].min())
        return Survey(stiffest=2 * self._stiffness(closest), closest=closest)

    def crash(self, positions: ComplexArray, cell: Cell) -> str:
        who = int(self._distances(positions, cell)[0].min(axis=0).argmin())
        return (
            f"particle {who} at {place(positions[who], cell)} has reached a wall. The repulsion "
            "does not hold it back: make that stronger or steeper"
        )

    def check(self, positions: ComplexArray, cell: Cell, collision: float) -> None:
        """Refuse a start with particles outside a wall, or within `collision` of their images."""
        distances = self._distances(positions, cell)[0].min(axis=0)
        who, collision = int(distances.argmin()), collision / self._gauge
        check_inside(cell, distances[who] / 2, collision, int(np.sum(distances <= collision)), who)


def walls_for(pairs: Interaction, free: BoolArray) -> list[Walls]:
    """An image is of the particle's own species. So in a mixture, each has walls of its own."""
    if not pairs.species or not pairs.is_mixed:
        return [Walls(pairs, free)]
    alike = gauged(pairs)[:: len(pairs.species.kinds) + 1]
    return [
        Walls(pairs.under(*force.modes), free & pairs.mask(name), gauge)
        for name, (force, gauge) in zip(pairs.species.names, alike, strict=True)
    ]


def check_inside(cell: Cell, gap: float, collision: float, count: int, who: int) -> None:
    """Particle `who` has the least `gap` to a wall, of `count` that have too little."""
    if 2 * gap > collision:
        return
    walls = f"the channel's walls, at y = 0 and {cell.ly:g}"
    mend = "Take a taller box"
    if cell.boundary == "dish":
        walls = f"the dish's wall, of radius {cell.radius:g} round {place(cell.centre, cell)}"
        mend = (
            f"Start from a disc with a radius of {math.floor(10 * cell.radius - 5) / 10:g} or less"
        )
    where = f"{-gap:.3g} outside" if gap < 0 else f"only {gap:.2g} from"
    others = f", and {count - 1:,} more are outside or too near" if count > 1 else ""
    raise InputError(f"particle {who} is {where} {walls}{others}. {mend}")


@kernel
def _pulls(term: Terms, end: float, distances: FloatArray) -> FloatArray:
    """The force towards an image at each distance."""
    values = np.full(len(distances) + DOUBLE_WIDTH, _NO_PAIR)
    for k in range(len(distances)):
        values[k] = distances[k]
    for k in range(0, len(distances), DOUBLE_WIDTH):
        apart = load(values, k)
        pull = zero = filled(apart, 0.0)
        if any_below(apart, end):
            pull, _ = pair_force(term, end, apart, zero, zero)
        store(values, k, pull)
    return values[: len(distances)]
