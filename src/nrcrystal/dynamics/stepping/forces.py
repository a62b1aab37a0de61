"""The sum of a list of terms, within the compiled loop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nrcrystal.arrays import ComplexArray, FloatArray, IntArray
from nrcrystal.dynamics.handles import call_routine
from nrcrystal.dynamics.stepping.terms import Routine
from nrcrystal.jit import inline
from nrcrystal.model.flow import Flow, Strain


class Routines(NamedTuple):
    """The `Routine` of each of some terms. The caller must keep those alive."""

    codes: IntArray
    data: IntArray
    closest: FloatArray  # as each term has found it at its last call
    room: ComplexArray  # (N,), for the forces of one term

    @classmethod
    def of(cls, routines: Sequence[Routine], particles: int) -> "Routines":
        """Return them in a form that kernels can read."""
        return cls(
            codes=np.array([routine.code for routine in routines], np.int64),
            data=np.array([routine.data for routine in routines], np.int64),
            closest=np.full(len(routines), math.inf),
            room=np.empty(particles, complex),
        )


@inline
def add_to(totals: ComplexArray, vectors: ComplexArray) -> None:
    """Add the `vectors` to the `totals`."""
    for i in range(len(totals)):
        totals[i] += vectors[i]


@inline
def scale(vectors: ComplexArray, factors: FloatArray) -> None:
    """Multiply each vector by its factor. With no factors, they stay as they are."""
    for i in range(len(factors)):
        vectors[i] = complex(factors[i] * vectors[i].real, factors[i] * vectors[i].imag)


@inline
def add_flow(velocities: ComplexArray, positions: ComplexArray, flow: Flow) -> None:
    """Add the velocity that the medium has at each position."""
    if flow.shear_rate or flow.stretch_rate:
        for i in range(len(positions)):
            y = positions[i].imag
            velocities[i] += complex(flow.shear_rate * y, flow.stretch_rate * y)


@inline
def add_up(
    terms: Routines,
    positions: ComplexArray,
    time: float,
    strain: Strain,
    threads: int,
    total: ComplexArray,
) -> float:
    """Fill `total` (N,) with the sum of the terms. Return the least distance within a pair."""
    top = complex(strain.tilt, strain.height)
    least = math.inf
    for k in range(len(terms.codes)):
        forces = terms.room if k else total
        closest = call_routine(terms.codes[k], terms.data[k], positions, time, top, threads, forces)
        if k:
            add_to(total, forces)
        terms.closest[k] = closest
        least = min(least, closest)
    return least
