"""
Which waves grow
================

An n = 5 force is too strong for this repulsion. The waves in red grow, and break the crystal.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import TwoSlopeNorm

from nrcrystal import theory
from nrcrystal.model import paper_force, repulsion

axis = np.linspace(-4, 4, 60)
force = repulsion(4) + paper_force(5, alpha_deg=90)
print(theory.verdict(force), "below A_rep =", round(theory.least_repulsion(force.drive), 2))
rates = theory.growth_rates(force, axis + 1j * axis[:, None])[..., 0].real

plt.pcolormesh(axis, axis, rates, cmap="RdBu_r", norm=TwoSlopeNorm(0))
plt.colorbar(label="growth rate")
plt.gca().set(aspect=1, xlabel="$q_x$", ylabel="$q_y$")
plt.show()
