"""What the dynamics cannot take. Both a sweep and a simulation ask before they start."""

from nrcrystal.errors import InputError
from nrcrystal.machine import memory_bytes
from nrcrystal.model import Box

LONGEST_SIDE = 2e6  # the near field resolves 2⁻³² of a side
_BYTES_EACH = 800  # for a particle, at the least


def check_overlaps(initial: str, closest: float, collision: float) -> None:
    """`closest` is the least distance in the initial state, and `collision` that of the forces."""
    if closest < collision:
        mend = (
            "set overlaps to separate, or check spacing and box"
            if initial.startswith("file ")
            else "there are too many particles for this repulsion: take fewer, or a shorter range"
        )
        raise InputError(
            f"particles of the initial state overlap: two are {closest:.2g} apart, and these "
            f"forces cannot be followed below {collision:.2g}; {mend}"
        )


def check_size(box: Box, particles: float, bytes_each: int = _BYTES_EACH) -> None:
    """Refuse a system that this machine cannot hold, or whose coordinates would be too coarse."""
    if max(box) > LONGEST_SIDE:
        raise InputError(
            f"box = {list(box)} has a side of over {LONGEST_SIDE:,.0f} spacings, where distances "
            "can no longer be resolved. Is it in another unit of length?"
        )
    if (needed := bytes_each * particles) > memory_bytes():
        raise InputError(
            f"{particles:,.0f} particles in box = {list(box)} need {needed / 1e9:,.0f} GB, and "
            f"this machine has {memory_bytes() / 1e9:,.0f}. Is the box in lattice spacings?"
        )
