"""Estimates of how far a simulation may be from a prediction.

Each is put together from the sizes of what the prediction leaves out, for this very drive. Those
parts are unrelated, so their squares add. Their factors are fitted to simulations of random forces,
and never enter a prediction. `make bench ARGS=calibration` tries them on other forces.
"""

import math
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.model import Force
from nrcrystal.model.cell import Cell
from nrcrystal.theory.response.field import Fit, Mobility, Response, glider_speeds
from nrcrystal.theory.response.lag import Glider
from nrcrystal.theory.response.stall import Stalled
from nrcrystal.theory.response.trust import attracts, bond_stiffness

_WITHIN_A_CORE = 3.0  # spacings
_OF_ALL_TERMS = 0.003  # for the tolerances of the force sums, the steps and the response

# A wide core's speed. Each number multiplies the size of one thing that is left out.
_OF_IDLE = 8.0  # the idle forces change the core, on which the others then act
_OF_ACTIVE = 0.4
_OF_NEXT_ORDERS = 0.25
_OF_BARRIER = 0.5
_OF_ROUGH_REPULSION = 0.7
_OF_ROUGH_DRIVE = 0.3
_ROUGHEST = 3.0  # times the speed, beyond which roughness has pinned a core and can do no more
_OF_SETTLING = 0.35  # of the speed, since a run between edges does not start at rest
_LONGEST_SETTLING = 0.1  # spacings of glide, after which that start is forgotten
_OF_SPEEDING_UP = 0.3  # that start also shifts the time at which a core gets up to speed
_MOST_SPEEDING_UP = 0.035  # of the speed
_OF_NARROW_PAIR = 0.15  # of the speed, if the pair's law attracts
_OF_NARROW_GRADIENTS = 35.0  # a drive reshapes such a core far more than a wide one

# A narrow core's speed, between edges.
_OF_PUSH = 0.4
_OF_RIPPLE = 0.5
_BARRIER_DOUBT = 0.2  # as a share of its height
_FALL = 0.3  # spacings, for a core that starts on top of the barrier and may fall either way
_CREEP = 0.12  # spacings, for one that starts in a valley

# A stall stress.
_OF_WORK = 0.025
_OF_SWING = 0.6
_OF_PASSING = 4.5
_OF_STALL_NEXT_ORDERS = 0.3
_OF_STALL_ROUGH_REPULSION = 0.13
_OF_STALL_ROUGH_DRIVE = 3.0
_OF_OUTRUNNING = 0.25  # a core that outruns its far field meets less drag
_MOST_OUTRUNNING = 0.5  # of the stress

# Heat.
_HOTTEST = 0.6  # of the melting point
_OF_HEAT = 0.3  # of the peak speed, at the melting point
_STANDARD_DEVIATIONS = 3.0


class _Terms(NamedTuple):
    """The sizes of the terms in g · f, for the core that has the greater ones.

    The crystal is its own mirror image in x. So f has an active part, which the mirror reverses,
    and an idle part, which moves no core by itself.
    """

    all: float  # Σ |g| |f|
    active: float  # the same for the active part
    idle_force: float  # the greatest idle force on a particle of a core

    def second_order(self, stiffness: float) -> float:
        """Return the likely size of what the drive adds to g · f by changing the core's shape."""
        reshaping = math.hypot(_OF_IDLE * self.idle_force, _OF_ACTIVE * self.active)
        return self.active * reshaping / stiffness


def _terms(response: Response, weights: ComplexArray, drive: Force) -> _Terms:
    """Size up the sum of the `weights` (cores, N) times the drive's forces."""
    forces = response.forces(drive)
    idle = (forces - forces[response.crystal.layout.mirror()].conj()) / 2
    from_cores = response.held.cell.nearest_image(response.positions - response.cores[:, None])
    in_a_core = (np.abs(from_cores) < _WITHIN_A_CORE).any(axis=0)
    return _Terms(
        all=float(np.max(np.abs(weights) @ np.abs(forces))),
        active=float(np.max(np.abs(weights) @ np.abs(forces - idle))),
        idle_force=float(np.abs(idle[in_a_core]).max()),
    )


def _until_pinned(roughness: float, driven: float) -> float:
    """Return the `roughness` if that is small, and never more than a few times what is `driven`."""
    most = _ROUGHEST * driven
    return roughness * most / (roughness + most) if most else 0.0


class Speeds(NamedTuple):
    """Each is (fits, cores)."""

    whole: FloatArray
    linear: FloatArray
    next_orders: FloatArray  # what those add. The rest of the difference is the barrier's.


def speed_error(
    response: Response, mobility: Mobility, drive: Force, fit: Fit, speeds: Speeds
) -> float:
    """Estimate the error of the `speeds` in a cold crystal. `fit` is that of the whole run."""
    field = mobility.field(fit)
    terms = _terms(response, field, drive)
    stiffness = mobility.A_rep * bond_stiffness(response.held.force)
    speed = float(np.abs([speeds.whole, speeds.linear]).max())
    per_push = float(np.sum(field.conj() * response.gradients, axis=1).real.max())
    rough = per_push * mobility.A_rep * response.roughness(response.held.force)
    parts = [
        _OF_ALL_TERMS * terms.all,
        terms.second_order(stiffness),
        _OF_NEXT_ORDERS * np.abs(speeds.next_orders).max(),
        _OF_BARRIER * np.abs(speeds.whole - speeds.next_orders - speeds.linear).max(),
        _OF_ROUGH_REPULSION * _until_pinned(abs(rough), speed),
        _OF_ROUGH_DRIVE * per_push * response.roughness(drive),
    ]
    if response.held.cell.walls:
        parts.append(_OF_SETTLING * min(speed, _LONGEST_SETTLING / fit.times[-1]))
        change = float(np.ptp(speeds.whole))
        parts.append(min(_OF_SPEEDING_UP * change, _MOST_SPEEDING_UP * speed))
    if attracts(response.crystal.law):
        reshaping = _OF_NARROW_GRADIENTS * bond_stiffness(drive) / stiffness
        parts += [_OF_NARROW_PAIR * speed, min(reshaping, 1) * speed]
    return math.hypot(*parts)


def narrow_speed_error(
    response: Response, drive: Force, A_rep: float, glider: Glider, fits: list[Fit]
) -> float:
    """Estimate the error of a narrow core's speeds, in a cold crystal.

    Near its threshold a small doubt about the forces is a large one about the speed. So the core is
    followed again with more push and less barrier, and once more the other way round.
    """
    assert response.narrow_core
    terms = _terms(response, response.narrow_core.mode[None], drive)
    rough = A_rep * response.roughness(response.held.force)
    doubt = math.hypot(
        _OF_PUSH * glider.push,
        _OF_RIPPLE * abs(glider.ripple),
        terms.second_order(A_rep * bond_stiffness(response.held.force)),
        _OF_ROUGH_REPULSION * _until_pinned(rough, abs(glider.push)),
    )
    speeds = glider_speeds(glider, fits)
    changes = []
    for sign in 1, -1:
        other = glider._replace(
            push=glider.push + sign * math.copysign(doubt, speeds[0]),
            barrier=glider.barrier * (1 - sign * _BARRIER_DOUBT),
        )
        changes.append(np.nanmax(np.abs(glider_speeds(other, fits) - speeds)))
    settling = _FALL if glider.barrier < 0 else _CREEP
    return float(max(changes) + settling / (fits[0].times[-1] - fits[0].times[0]))


def stall_error(
    response: Response, drive: Force, A_rep: float, stalled: Stalled, next_orders: FloatArray
) -> float:
    """Estimate the error of both cores' stall stresses, in a cold crystal."""
    terms = _terms(response, response.crystal.glide.modes, drive)
    stress = float(np.abs(stalled.of_cores.real).max())
    stiffness = A_rep * bond_stiffness(response.held.force)
    outrunning = np.abs(stalled.speed.real).max() * response.held.cell.lx / stiffness
    rough = A_rep * response.roughness(response.held.force)
    return math.hypot(
        _OF_ALL_TERMS * terms.all,
        _OF_WORK * terms.active,
        _OF_SWING * np.abs(stalled.swing.real).max(),
        _jerkiness(response.held.cell) * np.ptp(stalled.stress.real) / 2,
        _OF_STALL_NEXT_ORDERS * np.abs(next_orders).max(),
        _OF_STALL_ROUGH_REPULSION * _until_pinned(rough, stress),
        _OF_STALL_ROUGH_DRIVE * response.roughness(drive),
        min(_OF_OUTRUNNING * outrunning, _MOST_OUTRUNNING) * stress,
    )


def _jerkiness(cell: Cell) -> float:
    """Return the share by which the cores' drag may grow, since they pass each other in jerks.

    Their pull dies away with the height h between them as kh exp(−kh), where k = 2π / Lx. It
    matters only to that part of the stall stress in which the two cores differ.
    """
    kh = max(math.pi * cell.ly / cell.lx, 1)
    return min(_OF_PASSING * kh * math.exp(-kh), 1)


def with_heat(cold: float, peak: float, scatter: float, heat: float) -> float:
    """Widen the error of a speed for heat. It is NaN if the crystal is too near to melting.

    `scatter` is the standard deviation that noise gives the speed of one run, and `heat` is kT over
    the melting point.
    """
    if heat >= _HOTTEST:
        return math.nan
    return cold + _STANDARD_DEVIATIONS * scatter + _OF_HEAT * heat * peak
