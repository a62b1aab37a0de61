"""The warning for a law that still matters where it is cut."""

import numpy as np

from nrcrystal.model.functions import Function
from nrcrystal.model.interaction import Interaction


def slow_laws(pairs: Interaction) -> list[str]:
    """Only a `Power` is summed over periodic images, and for a slow law that matters."""
    if not pairs.cell.periodic[0]:
        return []
    r = pairs.cutoff * np.array([0.5, 1])
    return [
        f"the law {mode.law} falls as slowly as 1/r², and is cut at half the box; use a Power to "
        "sum it over all periodic images, or set a cutoff"
        for mode in pairs.force.modes
        if isinstance(mode.law, Function)
        and 0 < abs((values := mode.law(r))[0]) <= 4.01 * abs(values[1])
    ]
