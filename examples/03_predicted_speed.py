"""
A speed with no simulation
==========================

The line is predicted from the response of the crystal. The dots are simulated.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial, predict
from nrcrystal.model import paper_force, repulsion

crystal = initial.pair((47.6, 32.1))
phases = range(0, 361, 15)
forces = [repulsion(10) + paper_force(2, alpha) for alpha in phases]
predicted = predict(crystal, forces, duration=1).query("burgers == 1")
simulated = [Simulation(crystal, force).run(1).glide().speed[0] for force in forces[::4]]

plt.plot(phases, predicted.predicted_speed, label="predicted")
plt.plot(phases[::4], simulated, "o", label="simulated")
plt.xlabel("phase α in degrees")
plt.ylabel("glide speed")
plt.legend()
plt.show()
