"""A study's own radial laws."""

import functools

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.model.functions import Function
from nrcrystal.user_code.calls import Call, UserFunction

_TRIED_AT = np.array([0.8, 0.9, 1.0, 1.2, 1.5])  # distances


class OwnLaw(Function):
    """The values of a study's law, for one choice of its parameters.

    Results call it by its bare name. A digest of its values would not do for a run's name, since
    its last bits may differ between the nodes of a cluster.
    """

    def __init__(self, call: Call) -> None:
        _check_shape(call)
        super().__init__(call)
        self.call = call

    @property
    def digest(self) -> str:
        """It changes with the values of the law, however its code is arranged."""
        return self._digest[:12]

    def __repr__(self) -> str:
        return self.call.function.name


class NamedLaw(Function):
    """A study's law as a config names it. It has no values until a run gives its parameters."""

    def __init__(self, function: UserFunction) -> None:
        self.function = function
        self._digest = function.name

    def __repr__(self) -> str:
        return self.function.name


@functools.lru_cache(maxsize=4096)
def own_law(call: Call) -> OwnLaw:
    return OwnLaw(call)


def _check_shape(call: Call) -> None:
    try:
        values = call(_TRIED_AT.copy())
    except InputError:
        return  # it may take one number at a time. If not, `Function` tells how it fails.
    if values is None:
        raise call.error("returns nothing; a law must return f(r)")
    if np.asarray(values, object).shape not in ((), _TRIED_AT.shape):
        raise call.error(
            f"returns the shape {np.asarray(values, object).shape} for r of shape "
            f"{_TRIED_AT.shape}; a law must return one number for each distance"
        )
