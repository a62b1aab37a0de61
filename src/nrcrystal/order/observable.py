"""Something that is measured in a run. Our own measures and a study's own are the same kind."""

import math
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.fits import late_window
from nrcrystal.order.averages import mean_error

if TYPE_CHECKING:
    import xarray as xr


class Observable(NamedTuple):
    """A name, a unit, and a function that takes a run and returns a number or a `DataArray`."""

    name: str
    unit: str
    function: Callable[[Any], Any]
    meaning: str = ""

    def measure(self, run: Any) -> "xr.DataArray":
        """Call the function, and return its value as an array of real numbers with our unit.

        Raises a `TypeError` that says what is wrong with any other value.
        """
        import xarray as xr  # slow to import

        value = self.function(run)
        is_a_number = isinstance(value, Real | np.generic) or getattr(value, "shape", None) == ()
        if not (is_a_number or isinstance(value, xr.DataArray)):
            shape = f" of shape {value.shape}" if isinstance(value, np.ndarray) else ""
            raise TypeError(
                f"{self.name} returns {type(value).__name__}{shape}; it must return a real number "
                'or a DataArray, such as xarray.DataArray(values, {"time": run.positions.time})'
            )
        array = xr.DataArray(value).reset_coords(drop=True)
        if array.dtype.kind not in "fiub" or not array.size:
            kind = f"values of type {array.dtype}" if array.size else "an empty array"
            raise TypeError(f"{self.name} returns {kind}; it must return real numbers")
        array = array.astype(float).rename(self.name)
        unit = self.unit or array.attrs.get("units", "")
        array.attrs = {"units": unit, "long_name": self.meaning or self.name}
        return array


def late_mean(times: FloatArray, values: FloatArray, late_share: float) -> tuple[float, float]:
    """Return the mean of a series over the `late_share` of its time, and its standard error."""
    late = values[late_window(times, late_share)]
    if not np.isfinite(late).all():
        return math.nan, math.nan
    return float(late.mean()), mean_error(late)
