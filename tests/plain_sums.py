"""Forces, motion and stress in plain NumPy, for any boundary. Nothing here calls our kernels."""

from dataclasses import dataclass

import numpy as np
from helpers import hexagonal

STRESSES = ["stress_xx", "stress_xy", "stress_yx", "stress_yy"]
LATTICE, BOX = hexagonal(10, 10)


def shaking(positions, t):
    return 0.5 * np.sin(9 * t) * np.cos(2 * np.pi * positions[:, ::-1] / BOX[::-1])


# Each boundary and load, as arguments of `Simulation` and of `Plain`.
CASES = {
    "strip": {"boundary": "strip"},
    "channel": {"boundary": "channel"},
    "open": {"boundary": "open"},
    "dish": {"boundary": "dish"},
    "shear through a flip": {"shear_rate": -0.9},
    "stretch": {"stretch_rate": 0.1},
    "squeeze and shear": {"stretch_rate": -0.05, "shear_rate": 0.3},
    "loaded channel": {"boundary": "channel", "stretch_rate": -0.1, "shear_rate": 0.2},
    "loaded open": {"boundary": "open", "stretch_rate": 0.1, "shear_rate": 0.2},
    "sheared dish": {"boundary": "dish", "shear_rate": 0.3},
    "pins in a flow": {"pinned": np.arange(100) % 7 == 0, "shear_rate": 0.2},
    "field": {"external": shaking, "boundary": "strip"},
}


@dataclass
class Plain:
    """`modes` are (n, function of r, complex factor); the first is the repulsion.

    With `images`, each pair is summed over that many images to either side along x.
    In a mixture, a factor is an array (N, N) by receiver and source, and `sizes` are (N,).
    """

    modes: list
    box: tuple
    boundary: str = "periodic"
    cutoff: float = np.inf
    shear_rate: float = 0.0
    stretch_rate: float = 0.0
    pinned: object = None
    external: object = None
    images: int = 0
    sizes: object = 1.0
    mobilities: object = 1.0

    def cell(self, t):
        """Its height and tilt."""
        ly, rate = self.box[1], self.stretch_rate
        return ly * np.exp(rate * t), self.shear_rate * ly * (
            np.expm1(rate * t) / rate if rate else t
        )

    def separations(self, z, t):
        (ly, tilt), lx = self.cell(t), self.box[0]
        d = z[None, :] - z[:, None]
        if self.boundary == "periodic":
            d -= np.rint(d.imag / ly) * (tilt + 1j * ly)
        if self.boundary in ("periodic", "strip", "channel"):
            d -= lx * np.rint(d.real / lx)
        return d

    def pair_force(self, d, modes):
        """Between all pairs (N, N), or between each particle and its mirror image (N,)."""
        r = np.abs(d)
        felt = (r > 0) & (r <= self.cutoff)
        size = self.sizes if d.ndim == 1 else np.add.outer(self.sizes, self.sizes) / 2
        force, r, size = np.zeros_like(d), r[felt], np.broadcast_to(size, d.shape)[felt]
        for n, law, factor in modes:
            factor = np.broadcast_to(factor, d.shape)[felt]
            force[felt] += factor * law(r / size) / size * (d[felt] / r) ** n
        return force

    def forces(self, z, t):
        d, shifts = self.separations(z, t), range(-self.images, self.images + 1)
        total = sum(self.pair_force(d + m * self.box[0], self.modes).sum(axis=1) for m in shifts)
        mirrors = []
        if self.boundary == "channel":
            mirrors = [z.conj(), z.conj() + 2j * self.cell(t)[0]]
        if self.boundary == "dish":
            centre = complex(*self.box) / 2
            mirrors = [
                centre + (min(self.box) - abs(z - centre)) * np.exp(1j * np.angle(z - centre))
            ]
        total = total + sum(self.pair_force(mirror - z, self.modes[:1]) for mirror in mirrors)
        if self.external:
            total = total + self.external(np.column_stack([z.real, z.imag]), t) @ [1, 1j]
        return total

    def velocities(self, z, t):
        free = 1 if self.pinned is None else ~self.pinned
        return (
            free * self.mobilities * self.forces(z, t)
            + (self.shear_rate + 1j * self.stretch_rate) * z.imag
        )

    def moved(self, z, duration, steps):
        """By the classical Runge–Kutta method."""
        h = duration / steps
        for t in h * np.arange(steps):
            a = self.velocities(z, t)
            b = self.velocities(z + h / 2 * a, t + h / 2)
            c = self.velocities(z + h / 2 * b, t + h / 2)
            z = z + h / 6 * (a + 2 * b + 2 * c + self.velocities(z + h * c, t + h))
        return z

    def stress(self, z, t):
        """xx, xy, yx and yy."""
        d = self.separations(z, t)
        force = self.pair_force(d, self.modes)
        area = self.box[0] * self.cell(t)[0]
        if self.boundary == "dish":
            area = np.pi * min(self.box) ** 2 / 4
        parts = np.real, np.imag
        return np.array([np.sum(a(force) * b(d)) for a in parts for b in parts]) / (2 * area)
