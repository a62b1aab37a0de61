"""One neighbour list, with all that belongs to it, and the rule for when to build the next.

A list holds the pairs within the cutoff and a *skin* beyond it. It is good until two particles may
have closed in by the width of that skin.
"""

from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import BoolArray, ComplexArray, FloatArray
from nrcrystal.dynamics.handles import Handle
from nrcrystal.dynamics.near.lists import Lists, list_runs
from nrcrystal.dynamics.near.mixing import Mixture
from nrcrystal.dynamics.near.rows import Blocks, Seats, Slots, deal, fill_slots
from nrcrystal.dynamics.near.torus import (
    Space,
    Torus,
    closed_by_flow,
    placed,
    seats_of,
    shift_of,
    torus_round,
    unit_of,
    with_ghosts,
)
from nrcrystal.jit import helper, inline, kernel

_FIRST_ROOM = 32  # runs in the list of one block


class ListSettings(NamedTuple):
    """What all the lists of one near field have in common."""

    space: Space
    cutoff: float
    skin: float
    mixture: Mixture  # with the kind of each particle
    stale: BoolArray  # (1,). Python sets it, to have the next call build a new list.


class NeighbourList(NamedTuple):
    settings: ListSettings
    torus: Torus
    seats: Seats
    slots: Slots  # as the last call has filled them
    listed: Slots  # as they were when the list was built
    blocks: Blocks
    lists: Lists
    runs: int  # in all lists together
    mixture: Mixture  # with the kind in each slot
    sums: FloatArray  # (2, slots): room for the sums along x and along y


@helper
def _of_slots(mixture: Mixture, seats: Seats) -> Mixture:
    """Return the mixture with the kind in each slot, and not that of each particle."""
    if not mixture.species:
        return mixture
    kinds = np.empty(len(seats.source), np.float32)
    for slot in range(len(kinds)):
        kinds[slot] = mixture.kinds[seats.source[slot]]
    return Mixture(mixture.species, kinds, mixture.gauges)


@helper
def _drop_ghosts(lists: Lists, blocks: Blocks, particles: int) -> int:
    """Empty the list of each block that has nothing but ghosts. Return the runs that are left."""
    runs = 0
    for block in range(len(blocks.slot)):
        slot = blocks.slot[block]
        for particle in blocks.particle[slot : slot + blocks.size[block]]:
            if particle < particles:
                break
        else:
            lists.lengths[block] = 0
        runs += lists.lengths[block]
    return runs


@kernel
def _build(
    settings: ListSettings, positions: ComplexArray, top: complex, room: int, threads: int
) -> NeighbourList:
    reach = settings.cutoff + settings.skin
    torus = torus_round(positions, settings.space, top, reach)
    needs_ghosts = settings.space.repeats_along_y and not torus.is_the_cell
    ghosts = with_ghosts(positions if needs_ghosts else positions[:0], top.imag, reach)
    points = placed(positions, ghosts, torus)
    unit = unit_of(torus, top)
    rows, blocks = deal(points, unit, torus.layers, reach)
    seats = seats_of(blocks.particle, ghosts)

    count = len(seats.source)
    slots = Slots(np.zeros(count, np.int32), np.zeros(count, np.int32), unit)
    fill_slots(positions, seats, shift_of(torus, top), slots, slots, threads)
    lists = list_runs(slots, rows, reach, room, threads)
    return NeighbourList(
        settings=settings,
        torus=torus,
        seats=seats,
        slots=slots,
        listed=Slots(slots.x.copy(), slots.y.copy(), unit),
        blocks=blocks,
        lists=lists,
        runs=_drop_ghosts(lists, blocks, len(positions)),
        mixture=_of_slots(settings.mixture, seats),
        sums=np.empty((2, count), np.float32),
    )


@inline
def refill(neighbours: NeighbourList, positions: ComplexArray, top: complex, threads: int) -> bool:
    """Fill the slots, and tell whether the list still has every pair within the cutoff."""
    settings = neighbours.settings
    if settings.stale[0]:
        return False
    torus = neighbours.torus
    slots = Slots(neighbours.slots.x, neighbours.slots.y, unit_of(torus, top))
    shift = shift_of(torus, top)
    closed = fill_slots(positions, neighbours.seats, shift, slots, neighbours.listed, threads)
    return closed + closed_by_flow(torus, top, settings.cutoff + settings.skin) < settings.skin


@helper
def rebuild(
    handle: Handle[NeighbourList], positions: ComplexArray, top: complex, threads: int
) -> None:
    """Replace the list by one for these positions, whose slots hold them."""
    settings = handle.content.settings
    room = handle.content.lists.runs.shape[1]
    handle.content = _build(settings, positions, top, room, threads)
    settings.stale[0] = False


def no_list_yet(settings: ListSettings, top: complex) -> Handle[NeighbourList]:
    """Return a handle that holds the stale list of a lone particle."""
    settings.stale[0] = True
    return _handle_of(_build(settings, np.zeros(1, complex), top, _FIRST_ROOM, 1))


@kernel
def _handle_of(neighbours: NeighbourList) -> Handle[NeighbourList]:
    return Handle(neighbours)


@kernel
def runs_in(handle: Handle[NeighbourList]) -> int:
    """Return the number of runs in all lists together."""
    return handle.content.runs
