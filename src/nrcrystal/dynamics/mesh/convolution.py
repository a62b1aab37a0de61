"""The far force on one mesh: spread the particles, convolve by FFT, and gather the forces."""

import math

import numpy as np
from scipy import fft

from nrcrystal.arrays import ComplexArray, FloatArray
from nrcrystal.dynamics.mesh.images import lags
from nrcrystal.dynamics.mesh.response import Kernel
from nrcrystal.dynamics.mesh.splines import OVERHANG, gather, spread
from nrcrystal.dynamics.near.rows import TURN
from nrcrystal.jit import parallel_kernel, prange, thread_count
from nrcrystal.model.cell import Cell


class Convolution:
    """Call it with the positions of each group of particles, to get the forces on each.

    There is a kernel for each receiving group with each source; so just one, unless the species of
    a mixture differ from afar. If only the lowest `rows` can hold particles, the rest are skipped.

    With a `tilt`, they must lie between y = 0 and the mesh's height. The mesh stays a rectangle,
    and what leaves it at the top comes back at the bottom, shifted along x. For a wave along x,
    that shift is a phase. Once it is spread evenly over the rows, the wave repeats along y again.
    """

    def __init__(self, kernels: list[Kernel], tilt: float = 0.0, rows: int | None = None) -> None:
        lx, ly, nx, ny = self._grid = kernels[0].grid
        rows = ny + OVERHANG if tilt else rows or ny
        self._per_unit = complex(TURN / lx, TURN / (ly * (rows / ny)))
        self._density = np.empty((rows, nx), np.float32)
        responses = np.array([kernel.response(tilt) for kernel in kernels], np.complex64)
        groups = math.isqrt(len(kernels))
        self._responses = responses.reshape(groups, groups, *responses.shape[1:])
        self._twist: ComplexArray | None = None
        if tilt:
            lag = lags(2 * np.pi * fft.rfftfreq(nx, lx / nx), Cell.of((lx, ly), tilt=tilt))
            self._twist = np.exp(1j * np.outer(np.arange(rows) * ly / ny, lag)).astype(np.complex64)

    def __call__(
        self, groups: list[ComplexArray], self_forces: list[complex]
    ) -> list[ComplexArray]:
        """The `self_forces` are how the mesh makes a particle push itself, and are taken off."""
        spectra = [self._spectrum(positions) for positions in groups]
        forces = []
        for positions, responses, own in zip(groups, self._responses, self_forces, strict=True):
            spectrum = np.empty_like(responses[0])
            for source, response in enumerate(responses):
                _multiply(response, spectra[source], source > 0, spectrum)
            forces.append(gather(positions, self._per_unit, self._field(spectrum), own))
        return forces

    def _spectrum(self, positions: ComplexArray) -> ComplexArray:
        threads, ny = thread_count(), self._grid.ny
        spread(positions, self._per_unit, threads, self._density)
        waves = fft.rfft(self._density, workers=threads)
        if self._twist is not None:
            waves *= self._twist
            waves[:OVERHANG] += waves[ny:]
        return np.ascontiguousarray(fft.fft(waves, ny, axis=0, overwrite_x=True, workers=threads))

    def _field(self, spectrum: ComplexArray) -> FloatArray:
        threads, (rows, nx) = thread_count(), self._density.shape
        waves = fft.ifft(spectrum, axis=1, overwrite_x=True, workers=threads)
        if self._twist is not None:
            waves = _untwisted(waves, self._twist)
        return np.asarray(fft.irfft(waves[:, :rows], nx, workers=threads))


@parallel_kernel
def _multiply(
    response: ComplexArray, spectrum: ComplexArray, adding: bool, product: ComplexArray
) -> None:
    for row in prange(len(spectrum)):
        for axis in range(2):
            for column in range(spectrum.shape[1]):
                value = response[axis, row, column] * spectrum[row, column]
                product[axis, row, column] = product[axis, row, column] + value if adding else value


@parallel_kernel
def _untwisted(waves: ComplexArray, twist: ComplexArray) -> ComplexArray:
    """The waves (2, ny, nx/2 + 1) without their twist, and with the rows of the overhang."""
    result = np.empty((2, *twist.shape), np.complex64)
    for row in prange(len(twist)):
        for axis in range(2):
            own = waves[axis, np.int64(row) % waves.shape[1]]
            for column in range(len(own)):
                result[axis, row, column] = own[column] * twist[row, column].conjugate()
    return result
