"""
A chases B
==========

A is pulled towards B, while B is pushed away from A. Clusters break off and swim.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import Exponential, Force, Mode, Morse, repulsion

pull = Force([Mode(1, Exponential(0.5), amplitude=6)])
force = repulsion(0.5, Morse(3)) + pull.on("A", "B") + (-1 * pull).on("B", "A")
species = {"A": {"share": 0.5}, "B": {"share": 0.5}}
start = initial.disc((40, 34.6), radius=9)
Simulation(start, force, cutoff=3.5, species=species).run(60, frame_interval=20).plot()
plt.show()
