"""
Dislocations in your own data
=============================

The positions may be in any unit. These are pixels, on two grains that meet at 10°.
"""

import matplotlib.pyplot as plt
import numpy as np

from nrcrystal.defects import analyze

row, column = np.mgrid[-30:30, -30:30].reshape(2, -1)
lattice = 12 * (column + row % 2 / 2 + 1j * row * 3**0.5 / 2)
upper, lower = lattice * np.exp(0.087j) + 5j, lattice * np.exp(-0.087j) - 5j
points = np.concatenate([upper[upper.imag > 4], lower[lower.imag < -4]])
points = points[(abs(points.real) < 220) & (abs(points.imag) < 110)]

found = analyze([np.column_stack([points.real, points.imag])])
particles, cores = found.particles, found.dislocations
plt.scatter(particles.x, particles.y, 14, particles.psi6, cmap="cividis")
plt.colorbar(label="local order ψ6", shrink=0.5)
plt.quiver(cores.x, cores.y, cores.bx, cores.by, color="red", pivot="mid")
plt.gca().set(aspect=1, xlabel="x in pixels", ylabel="y in pixels")
plt.show()
