"""The laws of the study of inertia: see docs/inertia_study.md."""

import numpy as np

from nrcrystal import own


@own.law
def spring(r):
    """Return the push of a spring of unit length and stiffness between nearest neighbours.

    It stiffens when it is squeezed and fades out when it is stretched, so that a crystal which
    breaks up meets neither a collapse nor a jump of the force.
    """
    faded = np.clip((r - 1.2) / 0.4, 0, 1)
    return (r**-4.0 - 1) / 4 * (1 - 3 * faded**2 + 2 * faded**3)


@own.law
def soft_disk(r):
    """Return the push between two elastic disks of unit diameter, by Hertz's law."""
    return 30 * np.maximum(1 - r, 0) ** 1.5
