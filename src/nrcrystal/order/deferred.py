"""Values of an xarray variable that are computed when they are first read.

xarray's own lazy arrays print as "...", like those of a file that has not been loaded. Ours pass
for arrays in memory, so a dataset of them behaves as any other. Only this file knows how xarray
wraps such an array.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from xarray.core.indexing import MemoryCachedArray, NumpyIndexingAdapter


def deferred(compute: Callable[[], NDArray[Any]], like: ArrayLike) -> Any:
    """Return data for an `xarray.Variable`, with the shape and the type of the array `like`."""
    return MemoryCachedArray(_Deferred(compute, np.asarray(like)))  # type: ignore[no-untyped-call]


class _Deferred(NumpyIndexingAdapter):
    """Its base class does all by way of `array`, which is computed on its first use."""

    def __init__(self, compute: Callable[[], NDArray[Any]], blank: NDArray[Any]) -> None:
        self._compute: Callable[[], NDArray[Any]] | None = compute
        self._values = blank

    @property
    def array(self) -> NDArray[Any]:  # type: ignore[override]
        compute = self._compute
        if compute is not None:
            self._values = compute()
            self._compute = None  # which lets go of all that it holds
        return self._values

    @property
    def shape(self) -> tuple[int, ...]:
        return self._values.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._values.dtype

    def get_duck_array(self) -> NDArray[Any]:
        return self.array

    def __getitem__(self, indexer: Any) -> Any:
        """Defer a slice too, so that `order.isel(time=-1)` does not measure every series."""
        key = (*indexer.tuple, ...)
        if self._compute is None:
            return self._values[key]
        return _Deferred(lambda: self.array[key], self._values[key])

    def __reduce__(self) -> tuple[Any, ...]:
        """Give the values to a pickle or a deep copy, and not the means to compute them."""
        return NumpyIndexingAdapter, (self.array,)
