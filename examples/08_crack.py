"""
A crack
=======

A brittle crystal with a notch is stretched along y until it breaks.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import Morse, repulsion

start = initial.notch((30, 26), length=6)
force = repulsion(1, Morse(7))
Simulation(start, force, cutoff=2.5, stretch_rate=0.005).run(16, frame_interval=0.4).plot()
plt.show()
