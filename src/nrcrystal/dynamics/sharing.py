"""How a loop is shared among threads.

Waking the threads takes a few microseconds, which is as long as a whole step of a small sample.
So a short loop runs in one part, with no threads, and a long one is cut into a part for each.
"""

import numpy as np

from nrcrystal.jit import inline

_WORTH_A_THREAD = 10_000  # nanoseconds


@inline
def parts_for(nanoseconds: int, threads: int) -> int:
    """Return into how many parts to cut a loop that takes about so long."""
    return max(1, min(threads, nanoseconds // _WORTH_A_THREAD))


@inline
def share_of(count: int, part: int, parts: int) -> slice:
    """Return which of `count` items belong to one of so many `parts`."""
    number = int(np.int64(part))  # `prange` counts without a sign
    return slice(number * count // parts, (number + 1) * count // parts)
