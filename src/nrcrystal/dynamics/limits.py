"""What the dynamics cannot take. Both a sweep and a simulation ask before they start."""

from nrcrystal.errors import InputError
from nrcrystal.model import Box


def check_cutoff(cutoff: float | None, box: Box) -> None:
    if cutoff is not None and cutoff > box.cutoff:
        raise InputError(
            f"cutoff = {cutoff:g} passes half the shorter side of the box, {box.cutoff:g}; lower "
            "it, or leave it out"
        )


def check_overlaps(initial: str, closest: float, collision: float) -> None:
    """`closest` is the least distance in the initial state, and `collision` that of the forces."""
    if closest < collision:
        mend = (
            "set overlaps to separate, or check spacing and box"
            if initial.startswith("file")
            else "there are too many particles for this repulsion: take fewer, or a shorter range"
        )
        raise InputError(
            f"particles of the initial state overlap: two are {closest:.2g} apart, and these "
            f"forces cannot be followed below {collision:.2g}; {mend}"
        )
