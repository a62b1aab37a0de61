"""The pair of a run, followed as its parameters ask."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.tracking.pair import History, follow_pair
from nrcrystal.io.course import Course
from nrcrystal.model.allowed import FOR_GLIDE, not_allowed

_COLD = 1e-5  # kT / A_rep, a thousandth of that at which defects begin to flicker


def pair_of(
    frames: Iterable[ComplexArray],
    course: Course,
    parameters: Mapping[str, Any],
    ending: str,
    began_as: str,
) -> History:
    """`ending` is the trajectory's own status. A breakdown overrules all but melting.

    `began_as` is the kind of state that this run, or the first of those it continues, started from.
    """
    noisy = parameters.get("temperature", 0) > _COLD * parameters.get("A_rep", 0)
    history = follow_pair(frames, course.cells, noisy, expected=began_as == "pair")
    unknown = not_allowed(course.conditions, FOR_GLIDE)
    if unknown and history.status != "no pair":
        unseen = np.full_like(history.cores, complex(np.nan, np.nan))
        return history._replace(status=f"not with {unknown}", cores=unseen)
    sound = ending in ("ok", "interrupted") or history.status == "melted"
    return history if sound else history._replace(status=ending)
