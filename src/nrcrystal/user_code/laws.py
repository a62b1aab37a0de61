"""A study's own radial laws."""

import functools
from typing import Any

import numpy as np

from nrcrystal.errors import InputError
from nrcrystal.model.functions import Function
from nrcrystal.user_code.calls import Call, UserFunction

_TRIED_AT = np.array([0.8, 0.9, 1.0, 1.2, 1.5])  # distances
# A law may raise an error where it is not defined. But these come from a mistake in its code.
_MISTAKES = (NameError, AttributeError, ImportError, TypeError)


class OwnLaw(Function):
    """The values of a study's law, for one choice of its parameters.

    Results call it by its bare name. A digest of its values would not do for a run's name, since
    its last bits may differ between the nodes of a cluster.
    """

    def __init__(self, call: Call) -> None:
        with np.errstate(all="ignore"):  # it need not be defined everywhere
            _check_shape(call)
            super().__init__(call)
            failure = _failure_at(call, 0.999 * self.core) if self.core else None
        if failure is not None and isinstance(failure.__context__, _MISTAKES):
            raise InputError(f"{failure} (for r below {self.core:.4g})")
        self.call = call
        self._failure = str(failure or "")

    def check_defined_at(self, closest: float) -> None:
        """Refuse a start whose `closest` particles are nearer than the law allows."""
        if self.core < closest * (1 - 1e-6):
            return
        cause = f" ({self._failure})" if self._failure else ""
        raise self.call.error(
            f"gives no finite number below r = {self.core:.4g}{cause}, but particles start as "
            f"close as {closest:.3g}"
        )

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
    if _mixes_distances(call, values):
        raise call.error(
            "gives other values for an array of distances than for each of them alone; use "
            "np.maximum, np.minimum and np.where, in place of np.max, np.min, np.any and np.all"
        )


def _mixes_distances(call: Call, values: Any) -> bool:
    """`values` is what it has returned for all distances at once. A constant mixes nothing."""
    try:
        together = np.asarray(values, complex)
        alone = [np.asarray(call(np.array([r])), complex).item() for r in _TRIED_AT]
    except (InputError, TypeError, ValueError):
        return False  # `Function` tells how it fails
    return not np.allclose(together, alone, rtol=1e-5, atol=1e-12, equal_nan=True)


def _failure_at(call: Call, r: float) -> InputError | None:
    """Return what the law raises at this distance, if it takes neither a number nor an array."""
    failures = []
    for argument in (np.float64(r), np.array([r])):
        try:
            call(argument)
        except InputError as failure:
            failures.append(failure)
        else:
            return None
    of_number, of_array = failures
    takes_only_arrays = isinstance(of_number.__context__, TypeError)
    return of_array if takes_only_arrays else of_number
