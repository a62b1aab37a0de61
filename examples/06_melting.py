"""
Melting
=======

One crystal is warmed step by step. Its order goes, and defects come.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import repulsion

simulation = Simulation(initial.perfect((20, 17.32)), repulsion(1))
temperatures, orders = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.08], []
for temperature in temperatures:
    simulation.temperature = temperature
    orders.append(simulation.run(15, frame_interval=1).order())

plt.plot(temperatures, [order.late_psi6_global for order in orders], "o-", label="order ψ6")
plt.plot(temperatures, [order.late_defect_share for order in orders], "s-", label="defects")
plt.xlabel("kT")
plt.legend()
plt.show()
