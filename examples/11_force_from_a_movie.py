"""
The force in a movie
====================

We film a simulated liquid with a blurry camera, and find its force again.
"""

import matplotlib.pyplot as plt
import numpy as np

from nrcrystal import Simulation, infer, initial
from nrcrystal.model import Force, Gaussian, Mode, Power, repulsion

force = repulsion(0.6, Power(6)) + Force([Mode(2, Gaussian(0.7), alpha_deg=20)])
simulation = Simulation(initial.perfect((24, 20.8)), force, temperature=0.08, cutoff=2.5)
movie = simulation.run(15, frame_interval=0.05).positions.to_numpy()[50:]
movie += np.random.default_rng(0).normal(0, 0.02, movie.shape)

fit = infer(movie, frame_time=0.05, cutoff=2.5, box=(24, 20.8), progress=False)
print(fit)
fit.plot()
plt.show()
