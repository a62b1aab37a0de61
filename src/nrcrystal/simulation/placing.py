"""A state, made ready for the force and the boundary that it is about to meet."""

import warnings

import numpy as np

from nrcrystal.arrays import ComplexArray, TextArray
from nrcrystal.initial.state import State
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Flow
from nrcrystal.model.species import Species, keeps_its_own, species_at_work
from nrcrystal.simulation.run import Run

_CLEARANCE = 0.4  # from a wall, in mean distances between neighbours


def held_by(start: State, force: Force) -> State:
    """A pair comes to rest under the repulsion that it is about to feel."""
    held = force.repulsion_mode
    if start.relaxed_under is None or held is None or held.law == start.relaxed_under:
        return start
    from nrcrystal.initial.crystals import pair

    return pair(start.box, held.law)


def placed(start: State, cell: Cell) -> ComplexArray:
    """Its positions in this cell. They change only if it was made for another boundary."""
    positions, before = start.positions, start.past.boundary
    if before and before != cell.boundary:
        old = Cell.of(start.box, before, start.tilt)
        if sum(old.periodic) > sum(cell.periodic):  # unwrapped particles would be far outside
            positions = old.flipped.wrap(positions)
        elif sum(old.periodic) < sum(cell.periodic):
            warnings.warn(
                f"this state comes from a run with boundary = {before}, and now has boundary = "
                f"{cell.boundary}: its edges are joined. To go on as before, set boundary",
                stacklevel=3,
            )
    made_for_a_box = ("random", "polycrystal", "disc") if cell.periodic[0] else ("disc",)
    if cell.walls and start.kind.split()[0] in made_for_a_box:
        return _off_the_walls(positions, cell)
    return positions


def carried(start: State, positions: ComplexArray, run: Run) -> ComplexArray | None:
    """Return the velocities that a state hands to a run, which has `placed` it at `positions`."""
    if start.velocities is None:
        return None
    if not run.mass:
        warnings.warn(
            "this state has velocities, which overdamped particles do not keep. To go on with "
            "inertia, set mass",
            stacklevel=3,
        )
        return None
    if not start.past.boundary:  # the user has given them, for this very run
        return start.velocities
    before = Flow(start.past.shear_rate, start.past.stretch_rate)
    velocities = start.velocities + before.at(positions) - before.at(start.positions)
    return in_other_flow(velocities, positions, before, run)


def in_other_flow(
    velocities: ComplexArray, positions: ComplexArray, before: Flow, run: Run
) -> ComplexArray:
    """Return the velocities at the moment when the flow changes to that of this run.

    A particle's image in the cell above takes up the new flow at once. So in a periodic cell every
    particle must, or the crystal would tear at the seam. Elsewhere only friction speeds them up.
    """
    if not run.cell.periodic[1]:
        return velocities
    change = Flow(run.shear_rate - before.shear_rate, run.stretch_rate - before.stretch_rate)
    return velocities + change.at(positions)


def _off_the_walls(positions: ComplexArray, cell: Cell) -> ComplexArray:
    """Squeeze a state whose outermost particles happen to touch a wall."""
    half = cell.ly / 2 if cell.periodic[0] else cell.radius
    gap = float(cell.wall_gaps(positions)[0].min())
    clearance = min(_CLEARANCE * min(cell.spacing(len(positions)), 1), half / 2)
    if gap >= clearance:
        return positions
    share = 1 - (half - clearance) / (half - gap)
    warnings.warn(
        f"the initial state is squeezed by {100 * share:.2g} %, to keep it off the walls",
        stacklevel=4,
    )
    outwards = positions - cell.centre
    return positions - share * (1j * outwards.imag if cell.periodic[0] else outwards)


def species_for(
    start: State, given: Species | None, seed: int
) -> tuple[Species | None, TextArray | None]:
    """The species of a simulation, and the name of each particle's."""
    present = [] if start.species is None else np.unique(start.species).tolist()
    if start.past.sized and given is None:
        warnings.warn(
            "this state comes from a run whose species had sizes or mobilities or masses, and now "
            "all are 1. To go on as before, set species",
            stacklevel=3,
        )
    species = species_at_work(given, present)
    if species is None or keeps_its_own(given, present):
        return species, start.species
    return species, species.drawn(len(start.positions), seed)
