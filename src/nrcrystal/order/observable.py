"""Something that is measured in a run. Our own measures and a study's own are the same kind."""

import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nrcrystal.arrays import FloatArray
from nrcrystal.defects.tracking.fits import late_window
from nrcrystal.order.averages import mean_error

if TYPE_CHECKING:
    import xarray as xr


class Observable(NamedTuple):
    """A name, a unit, and a function that takes a run and returns a number or an array.

    A study's own function takes a `Trajectory`, and its array is a `DataArray`. Ours share one pass
    over the frames, and do without xarray, which is slow to import. So they take a `MeasuredRun`,
    and `order/declare.py` fills in these for them:

    - `needs`: the classes of the tallies that must be fed first, and measures that it builds on.
    - `dimensions`: of its array. Each is the name of the measure that gives that axis.
    - `summary`: takes the run and a series against time, and returns its value in tables.
    - `allows`: the conditions under which it holds, from `model/allowed.py`; or None for any.
    - `applies`: tells whether a run has it at all. If it is None, every run does.
    - `returns`: the type that the function is annotated to return.
    """

    name: str
    unit: str
    function: Callable[[Any], Any]
    meaning: str = ""
    needs: tuple[Any, ...] = ()
    dimensions: tuple[str, ...] = ()
    summary: Callable[[Any, Any], Any] | None = None
    allows: Collection[str] | None = None
    applies: Callable[[Any], bool] | None = None
    returns: Any = float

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
        if isinstance(value, xr.DataArray):
            _check_dimensions(self.name, value)
        array = xr.DataArray(value).reset_coords(drop=True)
        if array.dtype.kind not in "fiub" or not array.size:
            kind = f"values of type {array.dtype}" if array.size else "an empty array"
            raise TypeError(f"{self.name} returns {kind}; it must return real numbers")
        array = array.astype(float).rename(self.name)
        # The array's own unit may be wrong, since xarray hands that of x on to x squared.
        array.attrs = {"units": self.unit, "long_name": self.meaning or self.name}
        return array


def _check_dimensions(name: str, array: "xr.DataArray") -> None:
    if len(set(array.dims)) < array.ndim:
        raise TypeError(f"{name} has the dimensions {array.dims}; give each a name of its own")
    for dimension, index in array.indexes.items():
        if index.nlevels > 1:
            raise TypeError(f"{name} has the stacked dimension {dimension}; call its unstack()")


def late_mean(times: FloatArray, values: FloatArray, late_share: float) -> tuple[float, float]:
    """Return the mean of a series over the `late_share` of its time, and its standard error."""
    late = values[late_window(times, late_share)]
    if not np.isfinite(late).all():
        return math.nan, math.nan
    return float(late.mean()), mean_error(late)
