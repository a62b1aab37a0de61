"""The force between particles of mean size s, which is F(R/s)/s."""

import functools
import warnings
from dataclasses import replace

from nrcrystal.model.forces import Mode
from nrcrystal.model.laws import (
    Cut,
    Exponential,
    Gaussian,
    Law,
    LennardJones,
    Power,
    Yukawa,
    as_law,
)
from nrcrystal.model.tabulated import Table


def sized(mode: Mode, size: float) -> Mode:
    if size == 1:
        return mode
    law, factor = _stretched(mode.law, size)
    return replace(mode, law=law, amplitude=mode.amplitude * factor)


@functools.lru_cache(maxsize=256)
def _stretched(law: Law, size: float) -> tuple[Law, float]:
    """A law and a factor, whose product is law(r / size) / size. A cutoff stays where it is."""
    match law:
        case Cut():
            whole, factor = _stretched(law.law, size)
            return Cut(whole, law.reach) if whole.reach > law.reach else whole, factor
        case Power():
            return law, size ** (law.decay - 1)
        case Gaussian():
            return Gaussian(size * law.width), 1 / size
        case Exponential():
            return Exponential(size * law.length), 1 / size
        case Yukawa():
            return Yukawa(size * law.length), size
        case LennardJones():
            return type(law)(size * law.sigma), 1.0
        case Table():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # if it is coarse, that has been said
                return Table(tuple(size * r for r in law.r), law.f, law.name), 1 / size
    return as_law(lambda r: law(r / size)), 1 / size
