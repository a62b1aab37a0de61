"""The continuous position of a dislocation's core.

The midpoint of a 5–7 pair moves in jumps of a spacing. The core is instead the zero of the local
Bragg amplitude Σ_j w(R_j − r) exp(iG·R_j), round which the lattice's phase winds once. Lengths
are in spacings here.
"""

import cmath
import math

import numpy as np

from nrcrystal.arrays import ComplexArray
from nrcrystal.defects.geometry.grid import square
from nrcrystal.jit import kernel
from nrcrystal.model.lattice import RECIPROCAL_SPACING

_WIDTH = 1.3  # of the Gaussian w
WINDOW = 8.5  # where w has died away, from anywhere that the core may be
_FELT = 6.5  # beyond which w is under 4e-6, and is left out


@kernel
def core_offset(offsets: ComplexArray, burgers: complex, furthest: float) -> complex:
    """The core, among particles at `offsets` from a first guess; zero if none is near enough.

    It is the mean of the zeros for the two shortest G with G·b = 2π, each by Newton's method.
    """
    core = 0j
    for turn in (math.pi / 6, -math.pi / 6):
        wavevector = RECIPROCAL_SPACING * burgers * cmath.exp(1j * turn)
        waves = np.zeros_like(offsets)  # each is worked out when it is first needed
        zero, move, cross = 0j, 1 + 0j, 0.0
        for _ in range(20):
            value = along_x = along_y = 0j
            for j, offset in enumerate(offsets):
                d = offset - zero
                squared = square(d)
                if squared > _FELT**2:
                    continue
                if waves[j] == 0:
                    waves[j] = cmath.rect(1.0, (wavevector.conjugate() * offset).real)
                term = waves[j] * math.exp(squared * (-0.5 / _WIDTH**2))
                value += term
                along_x, along_y = along_x + term * d.real, along_y + term * d.imag
            cross = (along_x.conjugate() * along_y).imag / _WIDTH**2
            move = complex((along_y.conjugate() * value).imag, (value.conjugate() * along_x).imag)
            move *= 1 / cross
            zero += move * min(1.0, 0.5 / abs(move))
            if not (abs(move) > 1e-7 and abs(zero) < furthest + 1):
                break
        if not (abs(move) <= 1e-7 and abs(zero) < furthest and cross > 0):
            return 0j  # the sign of `cross` tells this winding from an opposite neighbour's
        core += zero / 2
    return core


def core_gradient(offsets: ComplexArray, burgers: complex) -> ComplexArray:
    """How the core's x changes as each particle moves, for particles at `offsets` from the core.

    The amplitude stays zero at the core, so the change that a particle makes to it there must be
    undone by the amplitude's own slope.
    """
    gradient = np.zeros_like(offsets)
    for turn in (math.pi / 6, -math.pi / 6):
        wavevector = RECIPROCAL_SPACING * burgers * cmath.exp(1j * turn)
        waves, zero = np.exp(1j * (wavevector.conjugate() * offsets).real), 0j
        for _ in range(20):
            d = offsets - zero
            terms = waves * np.exp(-(np.abs(d) ** 2) / (2 * _WIDTH**2))
            slopes = np.array([terms @ d.real, terms @ d.imag]) / _WIDTH**2
            undo = -np.linalg.inv([slopes.real, slopes.imag])
            zero += complex(*undo @ [terms.sum().real, terms.sum().imag])
        for axis in 1, 1j:
            change = terms * (1j * (wavevector / axis).real - (d / axis).real / _WIDTH**2)
            gradient += axis * (undo[0] @ [change.real, change.imag]) / 2
    return gradient
