"""Functions of a symmetric operator, applied to one vector, by Lanczos's method."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from nrcrystal.arrays import ComplexArray, FloatArray, dot
from nrcrystal.errors import InputError

Spectrum = Callable[[FloatArray], FloatArray]  # a function of the eigenvalues

_BATCH = 25  # steps between two tests of convergence
_SETTLED = 1e-4  # the weight of the last batch in a result, at which that has converged
_MOST_STEPS = 5000


class Modes(NamedTuple):
    """Rough eigenmodes: function(operator) start ≈ Σ function(value) × of_start × mode."""

    values: FloatArray
    vectors: FloatArray  # (steps, modes), in the basis
    of_start: FloatArray


class Lanczos:
    """Grows one basis from `start` (N,), as far as the functions asked for need it.

    The basis is kept in single precision, and is not made orthogonal again: rounding then repeats
    some eigenvalues, which delays convergence and does not spoil it.
    """

    def __init__(
        self, operator: Callable[[ComplexArray], ComplexArray], start: ComplexArray
    ) -> None:
        self._operator, self._size = operator, math.sqrt(dot(start, start))
        self._before: ComplexArray = np.zeros_like(start)
        self._next: ComplexArray = start / self._size
        self._batches: list[ComplexArray] = []
        self._diagonal: list[float] = []
        self._beside = [0.0]
        self._solved: dict[int, Modes] = {}

    def _grow(self) -> None:
        self._batches.append(batch := np.empty((_BATCH, len(self._next)), np.complex64))
        for step in range(_BATCH):
            vector = batch[step] = self._next
            rest = self._operator(vector) - self._beside[-1] * self._before
            self._diagonal.append(dot(vector, rest))
            rest -= self._diagonal[-1] * vector
            self._beside.append(math.sqrt(dot(rest, rest)))
            self._before, self._next = vector, np.asarray(rest / self._beside[-1])

    def modes_for(self, function: Spectrum) -> Modes:
        """Of the shortest basis that gives the function, so that earlier calls change no result."""
        batches = 1
        while batches * _BATCH < _MOST_STEPS:
            modes = self._modes((batches := math.ceil(1.3 * batches)) * _BATCH)
            with np.errstate(over="ignore", invalid="ignore"):
                weights = modes.vectors @ (function(modes.values) * modes.of_start)
                if np.linalg.norm(weights[-_BATCH:]) <= _SETTLED * np.linalg.norm(weights) < np.inf:
                    return modes
        raise InputError("the response does not converge for so long a run; shorten the duration")

    def _modes(self, steps: int) -> Modes:
        while len(self._diagonal) < steps:
            self._grow()
        if steps not in self._solved:
            values, vectors = eigh_tridiagonal(self._diagonal[:steps], self._beside[1:steps])
            self._solved[steps] = Modes(values, vectors, self._size * vectors[0])
        return self._solved[steps]

    def shares(self, modes: Modes, field: ComplexArray) -> ComplexArray:
        """Σ conj(mode) × field, for each mode. The real part is their scalar product."""
        batches = self._batches[: len(modes.values) // _BATCH]
        single = field.conj().astype(np.complex64)
        return np.asarray(
            np.concatenate([batch @ single for batch in batches]).conj() @ modes.vectors
        )

    def field(self, modes: Modes, shares: FloatArray) -> ComplexArray:
        """The sum of the modes, with these shares."""
        weights = (modes.vectors @ shares).reshape(-1, _BATCH)
        terms = (w @ batch for w, batch in zip(weights, self._batches, strict=False))
        return sum(terms, np.zeros_like(self._next))
