"""The conditions of a run under which each of our analyses is known to hold.

A run's *conditions* are the names of its optional parameters that are not at their defaults, such
as "shear_rate". Its file and its frames carry them. An analysis refuses, by name, a condition that
is not in its list. So a new load gives no wrong number before someone has thought it through.
"""

from collections.abc import Collection, Iterable

_OF_THE_SAMPLE = frozenset(
    {"particles", "initial", "seed", "repulsion", "cutoff", "temperature", "species", "boundary"}
)
_FLOWS = frozenset({"shear_rate", "stretch_rate", "applied_stress"})
_INERTIA = frozenset({"mass", "friction"})

# Stresses are those within the sample. The pressure adds kT for each particle that is not pinned.
FOR_STRESS = _OF_THE_SAMPLE | _FLOWS | _INERTIA | {"pinned", "external"}
# Displacements, speeds and events. The flow of the medium is taken off, and no other motion.
FOR_MOTION = _OF_THE_SAMPLE | _FLOWS | _INERTIA | {"pinned", "external"}
# The speeds of a pair's cores, relative to the crystal round them.
FOR_GLIDE = _OF_THE_SAMPLE | _FLOWS | _INERTIA | {"pinned", "external"}
# Kinetic energy and power. They need the masses, the flow and all that exerts a force.
FOR_ENERGY = _OF_THE_SAMPLE | _FLOWS | _INERTIA | {"pinned", "external"}
# The curves that are drawn on a spectrum are those of a perfect crystal, with nothing else at work.
FOR_THEORY_OF_WAVES = (_OF_THE_SAMPLE - {"species"}) | _INERTIA
# `infer` fits pair forces and noise, in overdamped motion.
FOR_INFER = _OF_THE_SAMPLE
# Under these it fits the same, and says that it has left them out.
FOR_INFER_WITH_A_DOUBT = _FLOWS | {"pinned", "external"}


def not_allowed(conditions: Iterable[str], allowed: Collection[str]) -> str:
    """Return the conditions that are not `allowed`, for a message. It is empty if all are."""
    return " and ".join(name for name in conditions if name not in allowed)
