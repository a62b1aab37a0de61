"""
Hotter than the bath
====================

Spinners with a mass do work on each other. The less friction there is, the hotter they get.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import paper_force, repulsion

force = repulsion(1) + paper_force(1, alpha_deg=90)
for friction in 1, 0.2, 0.12:
    start = initial.perfect((20, 17.32))
    run = Simulation(start, force, temperature=0.001, mass=1, friction=friction).run(60, 1)
    order = run.order()
    plt.plot(order.time, order.kinetic_temperature / 0.001, label=f"friction {friction}")
plt.xlabel("time")
plt.ylabel("kinetic temperature over that of the bath")
plt.legend()
plt.show()
