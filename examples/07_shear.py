"""
A polycrystal under shear
=========================

The stress first rises as in a spring. Then the sample yields, and flows.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import repulsion

start = initial.polycrystal((36, 31.2), grains=5)
simulation = Simulation(start, repulsion(1), cutoff=4.8)
simulation.run(20, frame_interval=20)  # lets the grains' boundaries settle
simulation.shear_rate = 0.002
simulation.run(150, frame_interval=3).plot()
plt.show()
