"""
Spinners in a dish
==================

In the bulk their forces cancel. At the wall they do not, and a current runs along it.
"""

import matplotlib.pyplot as plt
import numpy as np

from nrcrystal import Simulation, initial
from nrcrystal.model import paper_force, repulsion

start = initial.disc((20, 20), radius=9.5)
force = repulsion(0.3) + paper_force(1, alpha_deg=90)
positions = Simulation(start, force, boundary="dish").run(10, frame_interval=1).positions
(x, y), (vx, vy) = positions[-1].T, (positions[-1] - positions[-2]).T

plt.quiver(x, y, vx, vy, np.hypot(vx, vy), pivot="mid")
plt.colorbar(label="speed")
plt.gca().set(aspect=1, xlabel="x", ylabel="y")
plt.show()
