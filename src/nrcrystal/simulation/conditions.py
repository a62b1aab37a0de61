"""The conditions of a run, and the states and cutoffs that go with them."""

import math
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from nrcrystal.arrays import BoolArray
from nrcrystal.dynamics.limits import LONGEST_SIDE
from nrcrystal.errors import InputError
from nrcrystal.model.interaction import Interaction
from nrcrystal.simulation.parameters import DECLARED, Parameters

_SHORTEST_CUT = 2.5  # spacings, below which we do not lower a cutoff by ourselves


def conditions_of(given: Parameters) -> tuple[str, ...]:
    """Name the optional parameters that are not at their defaults. See `model/allowed.py`."""
    optional = (name for name, each in DECLARED.items() if each.in_name == "if set")
    return tuple(name for name in optional if getattr(given, name) != DECLARED[name].default)


def check_state(kind: str, boundary: str) -> None:
    if kind == "dislocation" and boundary not in ("strip", "channel"):
        raise InputError(
            f"the state dislocation needs boundary = strip or channel, and not {boundary}. A "
            "periodic cell holds dislocations in pairs: see the state pair"
        )


def for_stretch(pairs: Interaction, given: Parameters) -> Interaction:
    """With a cutoff that still fits the cell, when the run has squeezed it for its `duration`."""
    cell, strain = pairs.cell, given.stretch_rate * given.duration
    height = cell.ly * math.exp(min(strain, 100))
    stretch = f"stretch_rate = {given.stretch_rate:g} for a duration of {given.duration:g}"
    if height > LONGEST_SIDE:
        raise InputError(
            f"{stretch} makes the cell over {LONGEST_SIDE:,.0f} spacings high; stretch it less"
        )
    if not cell.periodic[1] or height / 2 >= pairs.cutoff:
        return pairs
    reach = max((mode.law.reach for mode in pairs.force.modes), default=0.0)
    if height / 2 < (needed := min(reach, given.cutoff or _SHORTEST_CUT)):
        raise InputError(
            f"{stretch} leaves the cell {height:.3g} high, which is thinner than twice the cutoff "
            f"of {needed:.3g}; squeeze it less, or take a taller box"
        )
    return replace(pairs, cutoff=height / 2)


def lowered_cutoff(before: Interaction, after: Interaction) -> list[str]:
    """What the user should know about `for_stretch`."""
    if all(before.end_of(mode) == after.end_of(mode) for mode in before.force.modes):
        return []
    return [
        f"forces are cut at r = {after.cutoff:.4g} from here on, which is half the height that the "
        "squeezed cell ends with. To choose the distance yourself, set cutoff"
    ]


def pinned_mask(pinned: Any, particles: int, seed: int) -> BoolArray | None:
    """From a mask, or from a share that is drawn with the `seed`. None if no particle is pinned."""
    if pinned is None:
        return None
    if np.ndim(pinned) == 0:
        share = DECLARED["pinned"].checked("pinned", pinned)
        mask = np.random.default_rng([seed, 1]).permutation(particles) < round(share * particles)
        if share and not mask.any():
            warnings.warn(
                f"pinned = {share:g} is less than one particle; none is pinned", stacklevel=3
            )
    else:
        mask = np.asarray(pinned)
        if mask.shape != (particles,) or not np.isin(mask, [0, 1]).all():
            raise InputError(
                f"pinned has shape {mask.shape} and type {mask.dtype}; it must be a mask with True "
                f"or False for each of the {particles:,} particles, or else a share such as 0.05"
            )
    return mask.astype(bool) if mask.any() else None
