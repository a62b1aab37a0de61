"""Walls, which push a particle as its own mirror image would. They have no friction."""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray, IntArray, as_vectors
from nrcrystal.dynamics.gauges import gauged
from nrcrystal.dynamics.handles import Handle, borrowed, routine_of
from nrcrystal.dynamics.near.formulas import Terms, pair_force, whole_term
from nrcrystal.dynamics.near.lanes import DOUBLE_WIDTH, filled, load, store
from nrcrystal.dynamics.stepping.breakdown import place
from nrcrystal.dynamics.stepping.stiffness import Gauged, PairStiffness
from nrcrystal.dynamics.stepping.terms import Routine, Survey, Term
from nrcrystal.errors import InputError
from nrcrystal.jit import inline, kernel
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.interaction import Interaction

_NO_PAIR = 1e9  # a distance at which nothing is felt


class _Mirrors(NamedTuple):
    """What the kernel knows of the walls."""

    term: Terms  # the repulsion,
    end: float  # and where it ends
    gauge: float
    free: IntArray  # the particles that feel it
    is_channel: bool  # if not, it is a dish
    lx: float


class Walls(Term):
    """The repulsion among the forces of `pairs` acts between each `free` particle and its images.

    `closest` is the least distance from a particle to its image: twice that to the wall, and
    negative if it has passed through. It counts times the `gauge` of the particles' species.
    """

    def __init__(self, pairs: Interaction, free: BoolArray, gauge: float = 1.0) -> None:
        self._gauge = gauge
        mode = pairs.force.repulsion_mode
        assert mode
        self._stiffness = PairStiffness(Gauged(Force((mode,)), gauge))
        self._pinned = np.flatnonzero(~free)
        self._mirrors = _handle_of(
            _Mirrors(
                term=whole_term(mode, pairs.end_of(mode), np.float64),
                end=float(min(pairs.end_of(mode), _NO_PAIR / 2)),
                gauge=float(gauge),
                free=np.flatnonzero(free),
                is_channel=bool(pairs.cell.periodic[0]),
                lx=float(pairs.cell.lx),
            )
        )

    def _distances(self, positions: ComplexArray, cell: Cell) -> FloatArray:
        """Return how far each particle (N,) is from its nearest image."""
        distances = 2 * cell.wall_gaps(positions)[0].min(axis=0)
        distances[self._pinned] = _NO_PAIR
        return np.asarray(distances)

    def __call__(self, positions: ComplexArray, time: float, cell: Cell) -> ComplexArray:
        forces = np.empty(len(positions), complex)
        top = complex(cell.b)
        self.closest = _fill_forces(self._mirrors, as_vectors(positions), 0.0, top, 1, forces)
        return forces

    def routine(self) -> Routine:
        return routine_of(_fill_forces, self._mirrors)

    def survey(self, positions: ComplexArray, time: float, cell: Cell) -> Survey:
        """An image moves as well, so a wall is twice as stiff as a fixed particle."""
        self(positions, time, cell)
        return Survey(stiffest=2 * self._stiffness(self.closest), closest=self.closest)

    def crash(self, positions: ComplexArray, cell: Cell) -> str:
        who = int(self._distances(positions, cell).argmin())
        return (
            f"particle {who} at {place(positions[who], cell)} has reached a wall. The repulsion "
            "does not hold it back: make that stronger or steeper"
        )

    def check(self, positions: ComplexArray, cell: Cell, collision: float) -> None:
        """Refuse a start with particles outside a wall, or within `collision` of their images."""
        distances = self._distances(positions, cell)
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
def _handle_of(mirrors: _Mirrors) -> Handle[_Mirrors]:
    return Handle(mirrors)


@inline
def _image(mirrors: _Mirrors, wall: int, position: complex, ly: float) -> tuple[float, complex]:
    """Return the distance to a particle's image in one wall, and the direction to it."""
    if mirrors.is_channel:
        return (2 * (ly - position.imag), 1j) if wall else (2 * position.imag, -1j)
    x = position.real - mirrors.lx / 2
    y = position.imag - ly / 2
    from_centre = math.sqrt(x * x + y * y)
    scale = 1 / max(from_centre, 1e-300)
    return min(mirrors.lx, ly) - 2 * from_centre, complex(x * scale, y * scale)


@kernel
def _fill_forces(
    handle: Handle[_Mirrors],
    positions: ComplexArray,
    time: float,
    top: complex,
    threads: int,
    forces: ComplexArray,
) -> float:
    mirrors = borrowed(handle)
    forces[:] = 0
    near = np.empty(len(positions), np.int64)  # the particles that feel one wall
    values = np.empty(len(positions) + DOUBLE_WIDTH)  # their distances, and then their pulls
    closest = _NO_PAIR
    for wall in range(2 if mirrors.is_channel else 1):
        count = 0
        for i in mirrors.free:
            distance, _ = _image(mirrors, wall, positions[i], top.imag)
            if distance < mirrors.end or distance < closest:
                closest = min(closest, distance)
                near[count] = i
                values[count] = distance
                count += 1
        _turn_into_pulls(mirrors, values, count)
        for k in range(count):
            _, outwards = _image(mirrors, wall, positions[near[k]], top.imag)
            forces[near[k]] += values[k] * outwards
    return float(mirrors.gauge * closest)


@inline
def _turn_into_pulls(mirrors: _Mirrors, values: FloatArray, count: int) -> None:
    """Replace so many distances by the force towards an image that is so far away."""
    for k in range(count, count + DOUBLE_WIDTH):
        values[k] = _NO_PAIR
    for k in range(0, count, DOUBLE_WIDTH):
        apart = load(values, k)
        zero = filled(apart, 0.0)
        pull, _ = pair_force(mirrors.term, mirrors.end, apart, zero, zero)
        store(values, k, pull)
