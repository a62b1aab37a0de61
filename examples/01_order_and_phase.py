"""
What n and α mean
=================

Each arrow is the force that the black particle puts on a neighbour at that place.
"""

import matplotlib.pyplot as plt
import numpy as np

from nrcrystal.model import paper_force

places = np.exp(2j * np.pi * np.arange(12) / 12)
modes = [(1, 180, "repels"), (1, 90, "spins"), (2, 0, "a dipole"), (2, 90, "turned"), (3, 0, "")]
figure, axes = plt.subplots(1, 5, figsize=(10, 2.3), layout="constrained")
for ax, (n, alpha, name) in zip(axes, modes, strict=True):
    force = paper_force(n, alpha)(-places)
    force /= abs(force)
    ax.plot(places.real, places.imag, "o", color="silver", zorder=0)
    ax.quiver(places.real, places.imag, force.real, force.imag, color="C3", scale=6.5, width=0.015)
    ax.plot(0, 0, "ko", markersize=11)
    ax.set(title=f"n = {n}, α = {alpha}°\n{name}", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect=1)
    ax.axis("off")
plt.show()
