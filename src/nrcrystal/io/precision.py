"""The precision in which the frames of a run are stored.

Frames have single precision, which halves a file. But its error grows with the distance from the
origin. So from the first frame in which any particle is far away, they have double precision.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.model.particles import Particles

# In spacings. Up to here, single precision rounds a coordinate by 6e-5 at most.
_NEAR_ORIGIN = 2048.0


def needs_double(positions: ComplexArray) -> bool:
    """Return whether single precision would blur any of these positions (N,)."""
    furthest = max(np.abs(positions.real).max(), np.abs(positions.imag).max())
    return bool(furthest > _NEAR_ORIGIN)


def as_stored(frames: Iterable[Particles], double: bool) -> Iterator[Particles]:
    """Round the frames as a file would. With `double`, it has double precision from the start."""
    for vectors in frames:
        double = double or needs_double(vectors.positions)
        if double:
            yield vectors
        else:
            yield Particles(**{name: _rounded(array) for name, array in vectors.items()})


def _rounded(vectors: ComplexArray) -> ComplexArray:
    return vectors.astype(np.complex64).astype(complex)
