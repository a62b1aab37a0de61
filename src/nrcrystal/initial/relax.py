"""Relaxation of the starting crystal under the repulsion alone."""

from collections import deque

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray
from nrcrystal.dynamics.fast import FastSum
from nrcrystal.errors import InputError
from nrcrystal.initial.layout import PairLayout
from nrcrystal.model import Box, repulsion

_LONGEST_MOVE = 0.08  # in one iteration: short enough to stay in the basin of plain descent
_MEMORY, _ITERATIONS = 8, 500


class _Compliance:
    """Roughly the displacement that forces cause in a perfect crystal, by FFT over the sites.

    As a preconditioner it lets long waves relax as fast as short ones, so that the number of
    iterations hardly grows with the box.
    """

    def __init__(self, seed: PairLayout) -> None:
        self._sites, self._shape = seed.sites(), (seed.rows, seed.columns)
        ky = 2 * np.pi * fft.fftfreq(seed.rows, seed.box.ly / seed.rows)[:, None]
        kx = 2 * np.pi * fft.rfftfreq(seed.columns, seed.box.lx / seed.columns)
        squared = kx**2 + ky**2
        squared[0, 0] = np.inf
        across = 1 / (0.69 * squared) + 1 / 8
        excess = (1 / (7.6 * squared) + 1 / 25 - across) / squared  # of longitudinal waves
        matrix = [across + excess * kx**2, excess * kx * ky, across + excess * ky**2]
        self._xx, self._xy, self._yy = np.array(matrix, np.float32)

    def __call__(self, forces: ComplexArray) -> ComplexArray:
        grid = np.zeros((2, *self._shape), np.float32)
        grid[:, *self._sites] = forces.real, forces.imag
        x, y = fft.rfft2(grid)
        response = [self._xx * x + self._xy * y, self._xy * x + self._yy * y]
        along_x, along_y = fft.irfft2(response, self._shape)[:, *self._sites]
        return np.asarray(along_x + 1j * along_y, complex)


def _dot(a: ComplexArray, b: ComplexArray) -> float:
    return float(np.einsum("i,i", a.view(float), b.view(float)))  # BLAS would round by thread


def relaxed_crystal(box: Box) -> ComplexArray:
    """The positions (N,) of the box's crystal with its two dislocations, at rest.

    L-BFGS on the forces. The seed's mirror symmetry is kept, as steepest descent would keep it.
    """
    seed = PairLayout(box)
    positions, mirror, compliance = seed.positions(), seed.mirror(), _Compliance(seed)
    # Forces that jump have no exact state of rest.
    all_forces = FastSum(repulsion(1), box, "high", positions, smooth=True)
    settled = 2e-5 + 1e-7 * max(box)  # a few times the rounding of forces and of coordinates

    def symmetric(vectors: ComplexArray) -> ComplexArray:
        mirrored = (vectors - vectors[mirror].conj()) / 2
        return np.asarray(mirrored - mirrored.mean())

    history: deque[tuple[ComplexArray, ComplexArray, float]] = deque(maxlen=_MEMORY)
    forces = symmetric(all_forces(positions))
    for _ in range(_ITERATIONS):
        if np.abs(forces).max() < settled:
            return positions
        move, shares = forces.copy(), []
        for step, change, curvature in reversed(history):
            shares.append(_dot(step, move) / curvature)
            move -= shares[-1] * change
        move = symmetric(compliance(move))
        for step, change, curvature in history:
            move += (shares.pop() - _dot(change, move) / curvature) * step
        move *= min(1, _LONGEST_MOVE / np.abs(move).max())
        positions = positions + move
        previous, forces = forces, symmetric(all_forces(positions))
        change = previous - forces
        if (curvature := _dot(move, change)) > 0:
            history.append((move, change, curvature))
        else:
            history.clear()
    raise InputError(f"the crystal of box {list(box)} does not come to rest; try another size")
