"""One measure of how close a pair has come, for all species of a mixture.

The step follows the closest pair. But two small particles may be at ease at a distance at which two
large ones would collide. So each pair of species has a *gauge*, by which its distance is multiplied
before it is compared. Gauges make all cores equally stiff at the same distance.
"""

import functools

from nrcrystal.dynamics.stepping.stiffness import Gauged, PairStiffness, collision_distance
from nrcrystal.model import Force
from nrcrystal.model.interaction import Interaction

_OF_COLLISION = 1 / 300  # the stiffness at which cores are compared, over that of a collision
_NO_CORE = 1e3  # the gauge of pairs that can pass through each other


def gauged(pairs: Interaction) -> list[Gauged]:
    """For each force of `pairs.by_pair`."""
    if not pairs.is_mixed:
        return [Gauged(pairs.force)]
    return _gauged(tuple(pairs.by_pair))


def collision_of(pairs: Interaction, temperature: float) -> float:
    """The `collision_distance` of any pair, times its gauge."""
    return max(gauge * collision_distance(force, temperature) for force, gauge in gauged(pairs))


@functools.lru_cache(maxsize=8)
def _gauged(forces: tuple[Force, ...]) -> list[Gauged]:
    stiffnesses = [PairStiffness(Gauged(force)) for force in forces]
    collisions = [collision_distance(force, 0) for force in forces]
    colliding = [each(r) for each, r in zip(stiffnesses, collisions, strict=True) if r]
    # Bounded cores, such as those of tables, are compared where all of them are at their stiffest.
    bounded = [each(0) for each in stiffnesses if each(0)]
    level = _OF_COLLISION * min(colliding) if colliding else min(bounded, default=1.0) / 2
    cores = [each.distance_at(level) for each in stiffnesses]
    return [
        Gauged(force, min(max(cores) / core, _NO_CORE) if core else _NO_CORE)
        for force, core in zip(forces, cores, strict=True)
    ]
