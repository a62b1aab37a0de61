"""
Grains of spinners
==================

Spinning particles start at random places, and form grains. Colours show their orientation.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import paper_force, repulsion

force = repulsion(0.5) + paper_force(1, alpha_deg=90)
simulation = Simulation(initial.random((47.6, 32.1)), force, temperature=0.002)
simulation.run(20, frame_interval=1).plot()
plt.show()
