"""
A law of your own
=================

Any function of r will do. Here a soft attraction gathers a gas into clusters.
"""

import matplotlib.pyplot as plt
import numpy as np

from nrcrystal import Simulation, initial
from nrcrystal.model import Force, Mode, repulsion


def attraction(r):
    return 2 * r * np.exp(-r * r)


force = repulsion(0.6) + Force([Mode(1, attraction)])
gas = initial.random((50, 36), particles=600)
Simulation(gas, force, cutoff=4).run(60, frame_interval=20).plot()
plt.show()
