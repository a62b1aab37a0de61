"""
Two dislocations that glide by themselves
=========================================

A dipolar force drives both cores to the right, with no stress from outside.
"""

import matplotlib.pyplot as plt

from nrcrystal import Simulation, initial
from nrcrystal.model import paper_force, repulsion

force = repulsion(10) + paper_force(2, alpha_deg=20)
run = Simulation(initial.pair((29.5, 20)), force).run(2)
print(run.glide()[["burgers", "speed"]])

figure, (picture, paths) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
run.plot(ax=picture)
for _, core in run.analyze().dislocations.groupby("track"):
    paths.plot(core.time, core.dx, label=f"b = {core.bx.mean():+.0f}")
paths.set(xlabel="time", ylabel="distance along x")
paths.legend()
plt.show()
