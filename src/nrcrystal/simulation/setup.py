"""From the arguments of a `Simulation` to its integrator, with every check on the way."""

import warnings
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import TextArray
from nrcrystal.dynamics.limits import check_overlaps
from nrcrystal.dynamics.loads.external import FieldFault
from nrcrystal.dynamics.stepping.instant import Instant
from nrcrystal.dynamics.stepping.integrate import Integrator
from nrcrystal.dynamics.stepping.step import Stepping
from nrcrystal.errors import InputError, checked_integer, checked_number
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.model.flow import Strain
from nrcrystal.model.interaction import Interaction
from nrcrystal.model.particles import Particles
from nrcrystal.model.species import Species
from nrcrystal.simulation.loads.listed import check_loads, motion_of
from nrcrystal.simulation.loads.load import Supplied
from nrcrystal.simulation.run import Run
from nrcrystal.simulation.slow_laws import slow_laws

_SPREAD = 3  # times its size at the start of a run, from which a sample counts as flying apart


class Setup(NamedTuple):
    """All that moves the particles."""

    force: Force
    settings: Run
    supplied: Supplied
    default_cutoff: float  # it stays as the first cell had it, unless a squeeze lowers it
    species: Species | None = None
    names: TextArray | None = None  # of each particle's species

    def pairs(self, strain: Strain) -> Interaction:
        """The force that is at work, in the cell as it is at this `strain`."""
        cell = strain.of(self.settings.cell)
        force = Interaction.of(
            checked_force(self.force), cell, self.settings.cutoff, self.default_cutoff, self.species
        ).among(self.names)
        return force.under(*(mode for mode in force.force.modes if mode.amplitude))


class Start(NamedTuple):
    particles: Particles
    time: float
    draws: int
    strain: Strain


def start_up(setup: Setup, start: Start) -> tuple[Integrator, Instant]:
    """The integrator and its first instant, if all is well."""
    run = setup.settings
    pairs = setup.pairs(start.strain)
    check_loads(run, pairs)
    motion = motion_of(run, setup.supplied, pairs, start.particles.positions)
    stepping = Stepping(*(getattr(run, name) for name in Stepping._fields))
    integrator = Integrator(
        motion.terms,
        motion.mobility,
        pairs,
        stepping,
        flow=motion.flow,
        servo=motion.servo,
        mass=motion.mass,
        friction=motion.friction,
    )
    try:
        now = integrator.begin(*start)
    except FieldFault as fault:
        raise InputError(fault.cause) from None
    check_overlaps(run.initial, now.closest, integrator.collision)
    for doubt in slow_laws(pairs) + integrator.rule.doubts(now.survey):
        warnings.warn(doubt, stacklevel=4)
    return integrator, now


def spreading(first: Instant, last: Instant, cell: Cell) -> list[str]:
    """What the user should know, if a sample with free edges has flown apart between these two."""
    if cell.walls or cell.periodic[1]:
        return []
    carried = first.positions + last.strain.of(cell).flow_since(
        first.strain.of(cell), first.positions
    )
    axes = [np.imag] if cell.periodic[0] else [np.real, np.imag]
    before, after = (max(np.ptp(axis(z)) for axis in axes) + 1 for z in (carried, last.positions))
    if after < _SPREAD * before:
        return []
    return [
        f"the sample is flying apart: it has spread from a size of {before:.3g} to {after:.3g}. "
        "Only walls hold a sample together, or a law that attracts, such as lj or morse"
    ]


def checked_force(force: Force) -> Force:
    if not isinstance(force, Force):
        raise InputError(
            f"force = {force!r} must be a Force, such as repulsion(10) + paper_force(2). A "
            "function f of r becomes one as repulsion(A_rep, f) or Force([Mode(n, f)])"
        )
    for mode in force.modes:
        checked_integer("n of a mode", mode.n, -1000, 1000)
        checked_number("the amplitude of a mode", mode.amplitude, -np.inf)
        checked_number("alpha_deg of a mode", mode.alpha_deg, -np.inf)
    return force
