"""The frequencies that the theory expects, for the crystal that a run's frames show."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from nrcrystal.defects.geometry.neighbours import Neighbours, find_neighbours
from nrcrystal.errors import InputError
from nrcrystal.model.forces import Force
from nrcrystal.model.frames import Frame
from nrcrystal.model.laws import Cut
from nrcrystal.model.sizes import sized
from nrcrystal.theory import Lattice, growth_rates

# Between the first frame and the last, a crystal may turn and swell by so much.
_MOST_TURN_DEG, _MOST_SWELLING = 3.0, 0.02
_STRETCHED = 0.005  # the difference between two principal strains that is worth a note


class Dynamics(NamedTuple):
    """All that the theory needs to know of a run of one kind of particle."""

    force: Force
    mass: float
    friction: float


def with_theory(
    spectrum: xr.Dataset, dynamics: Dynamics, first: Frame, last: Frame, notes: list[str]
) -> xr.Dataset:
    """Add the theory's frequencies and rates of decay, or say in `theory` why there are none."""
    try:
        axis, stretch = _lattice_of(first, last)
        spacing = abs(axis)
        direction = cmath.rect(1, math.radians(spectrum.direction_deg))
        rates = growth_rates(
            _in_spacings(dynamics.force, spacing),
            spectrum.k.to_numpy() * direction * spacing,
            Lattice(orientation_deg=math.degrees(cmath.phase(axis))),
            mass=dynamics.mass,
            friction=dynamics.friction,
        )
    except InputError as error:
        return spectrum.assign_attrs(theory=f"none: {error}")
    rates = np.take_along_axis(rates, np.argsort(rates.imag), axis=-1)
    fastest = np.abs(rates.imag)[np.abs(rates.imag) > -rates.real].max(initial=0)
    if fastest * spectrum.frame_interval > math.pi:
        notes.append(
            f"the theory has waves up to ω = {fastest:.3g}, which these frames alias to wrong "
            f"frequencies. Set frame_interval below {math.pi / fastest:.2g}"
        )
    meant = f"a perfect crystal of spacing {spacing:.4g}"
    if stretch > _STRETCHED:
        meant += f"; this one is stretched by {stretch:.1%}"
    units = spectrum.omega.units
    frequency = {"units": units, "long_name": "angular frequency of the theory's wave"}
    decay = {"units": units, "long_name": "rate at which the theory's wave decays"}
    return spectrum.assign(
        theory_omega=(("k", "branch"), rates.imag, frequency),
        theory_decay=(("k", "branch"), -rates.real, decay),
    ).assign_attrs(theory=meant)


def _lattice_of(first: Frame, last: Frame) -> tuple[complex, float]:
    """Return a shortest vector of the crystal's lattice, and how much that is stretched."""
    before, after = (find_neighbours(frame.positions, frame.cell) for frame in (first, last))
    if not (before.axis and after.axis and after.well_ordered):
        raise InputError("the sample is not one hexagonal crystal from start to end")
    turn_deg = math.degrees(cmath.phase((after.axis / before.axis) ** 6)) / 6
    if abs(turn_deg) > _MOST_TURN_DEG or abs(after.spacing / before.spacing - 1) > _MOST_SWELLING:
        raise InputError("the crystal turns, swells or shrinks during the run")
    spacing = last.cell.spacing(len(last.positions)) if all(last.cell.periodic) else after.spacing
    return spacing * after.axis / abs(after.axis), _stretch(after, last)


def _stretch(neighbours: Neighbours, frame: Frame) -> float:
    """Return the difference between the two principal strains, from the bonds in the bulk."""
    owners = np.repeat(np.arange(len(neighbours.positions)), neighbours.counts)
    in_bulk = ~neighbours.edge[owners]
    if not in_bulk.any():
        return 0.0
    ends = neighbours.positions[neighbours.cells.across[in_bulk]]
    bonds = frame.cell.nearest_image(ends - neighbours.positions[owners[in_bulk]])
    return float(abs(np.sum(bonds**2)) / np.sum(np.abs(bonds) ** 2))


def _in_spacings(force: Force, spacing: float) -> Force:
    """Return F(spacing × R) / spacing. On the unit lattice it gives the rates of this crystal."""
    if abs(spacing - 1) < 1e-9:
        return force
    scaled = Force(())
    for mode in force.modes:
        if isinstance(mode.law, Cut):
            whole = sized(replace(mode, law=mode.law.law), 1 / spacing)
            scaled += Force((whole,)).cut(mode.law.reach / spacing)
        else:
            scaled += Force((sized(mode, 1 / spacing),))
    return spacing**-2 * scaled
