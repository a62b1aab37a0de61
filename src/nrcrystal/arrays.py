"""Array types. A vector in the plane is a complex number, so N positions have shape (N,)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.floating[Any]]
ComplexArray = NDArray[np.complexfloating[Any, Any]]
IntArray = NDArray[np.integer[Any]]
TextArray = NDArray[np.str_]
BoolArray = NDArray[np.bool_]


def as_points(values: ArrayLike) -> ComplexArray | None:
    """Positions (N,) from an array (N, 2) or a complex one (N,); None from any other."""
    array = np.asarray(values)
    if array.ndim == 2 and array.shape[1] == 2 and not np.iscomplexobj(array):
        return np.asarray(array[:, 0] + 1j * array[:, 1], complex)
    return array.astype(complex) if array.ndim == 1 and np.iscomplexobj(array) else None


def as_vectors(vectors: ComplexArray) -> ComplexArray:
    """Return the array in the one form that kernels are compiled for. Mostly it has that form."""
    flags = vectors.flags
    is_plain = vectors.dtype == complex and flags.c_contiguous and flags.writeable
    return vectors if is_plain else np.array(vectors, complex)


def dot(a: ComplexArray, b: ComplexArray) -> float:
    """Σ a_i · b_i of two fields of vectors (N,)."""
    return float(np.einsum("i,i", a.view(float), b.view(float)))  # BLAS would round by thread
